"""Where a batch's genomes are kept, and the kernels that fill and free their records.

Beside its markers, an animal has descent loci, whose genes are labelled by the founder's gene that
each is a copy of. The share of those loci at which its two labels match is its inbreeding.
"""

from typing import NamedTuple

import numpy as np

from abm.genetics.settings import Frequencies
from abm.intrinsics import prefetch
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import GOLDEN, branch, mix, uniform

# In place of a site. A record is uncounted if it is new, or kept for a dead sire.
FREE, UNCOUNTED = -1, -2
RECORD, SITE, SIGN = range(3)  # the columns of `Changes.rows`
LABELS = 1 << 16
AHEAD = 6  # so many animals on, memory is sent for


class Store(NamedTuple):
    """Records by (replicate, record), and then what each replicate has one of."""

    markers: np.ndarray  # then by (locus, copy)
    haplotype: np.ndarray  # the same, with one copy of one locus or of none
    descent: np.ndarray  # then by (copy, locus)
    identical: np.ndarray  # the descent loci whose two labels match
    lowest: np.ndarray  # then by `inbreeding` event, the matching label that it ranks lowest
    site: np.ndarray  # at the last census
    seen: np.ndarray  # at this one
    free: np.ndarray  # a stack of records
    freed: np.ndarray  # its height
    used: np.ndarray  # the records that have ever been taken
    unrelated: np.ndarray  # the founders and newcomers so far
    next_allele: np.ndarray  # by locus, and last for the haplotype
    key: np.ndarray
    stream: np.ndarray


BY_RECORD = Store._fields[:8]


class Roster(NamedTuple):
    """An engine's living animals. Replicate r has the rows from `start[r]`, numbered from 0."""

    start: np.ndarray
    edges: np.ndarray  # by (replicate, state), where it begins in `order`; and one more to end
    order: np.ndarray  # each replicate's rows, by state
    genome: np.ndarray  # by row


class Changes(NamedTuple):
    """Animals that have joined a site (sign 1) or left one (−1), with records through the batch."""

    rows: np.ndarray
    edges: np.ndarray  # by replicate, where its rows begin; and one more to end
    scratch: np.ndarray


@inlined
def take_record(store: Store, r: int) -> int:
    if store.freed[r]:
        store.freed[r] -= 1
        record = store.free[r, store.freed[r]]
    else:
        record = store.used[r]
        store.used[r] += 1
    store.site[r, record], store.seen[r, record] = UNCOUNTED, FREE
    return record  # type: ignore[no-any-return]


@kernel
def admit(store: Store, replicates: np.ndarray, records: np.ndarray, keys: np.ndarray) -> None:
    """Give records to animals that are related to no other, and label their descent.

    A locus's three keys shuffle the 16-bit numbers, so that labels look random and yet those of
    65,536 genes differ. `keys` is scratch for them.
    """
    keyed = -1, -1
    for i in range(len(replicates)):
        r = replicates[i]
        record = records[i] = take_record(store, r)
        gene, store.identical[r, record] = 2 * store.unrelated[r], 0
        if keyed != (r, gene >> 16):
            keyed, key = (r, gene >> 16), branch(store.key[r], gene >> 16)
            for locus in range(keys.shape[1]):
                for k in range(3):
                    keys[k, locus] = mix(key + uint64(locus) * GOLDEN) >> uint64(16 * k)
        for copy in range(2):
            labels = store.descent[r, record, copy]
            for locus in range(len(labels)):
                label = np.uint16(gene + copy)
                for k in range(3):
                    label = np.uint16((label + keys[k, locus]) * np.uint16(0x9E35))
                    label = np.uint16(label ^ label >> np.uint16(7))
                labels[locus] = label
        store.unrelated[r] += 1


@kernel
def make_unique(
    genes: np.ndarray, next_allele: np.ndarray, replicates: np.ndarray, records: np.ndarray
) -> None:
    """Give these animals alleles that no other has."""
    for i in range(len(records)):
        for locus in range(genes.shape[2]):
            for copy in range(genes.shape[3]):
                genes[replicates[i], records[i], locus, copy] = next_allele[replicates[i], locus]
                next_allele[replicates[i], locus] += 1


@kernel
def draw_alleles(
    store: Store, table: Frequencies, replicates: np.ndarray, records: np.ndarray, sites: np.ndarray
) -> None:
    """Give these animals alleles from their sites' frequencies."""
    loci, cells = table.chance.shape[1:]
    for i in range(len(records)):
        r = replicates[i]
        stream, genes = store.stream[r : r + 1], store.markers[r, records[i]]
        chance, alleles = table.chance[sites[i]], table.alleles[sites[i]]
        for locus in range(loci):
            for copy in range(2):
                luck = uniform(stream) * cells
                cell = np.int64(luck)
                second = luck - cell >= chance[locus, uint64(cell)]
                genes[locus, copy] = alleles[locus, uint64(cell), uint64(second)]


@inlined
def send_for(values: np.ndarray, begin: int, count: int) -> None:
    """Start to fetch an animal's genes from a flat array, or the first of very many."""
    line = 64 // values.itemsize
    for i in range(0, min(count, 16 * line) + line - 1, line):
        prefetch(values, begin + min(i, count - 1))


@kernel
def take_stock(store: Store, roster: Roster, kinds: int, changes: Changes) -> None:
    """Free the records of the dead, and list who has come, gone or moved since the last census."""
    found, room = uint64(0), store.site.shape[1]
    for r in range(len(roster.edges)):
        site, seen, free, freed = store.site[r], store.seen[r], store.free[r], store.freed[r]
        order, genome = roster.order[roster.start[r] :], roster.genome[roster.start[r] :]
        ends = roster.edges[r, ::kinds]
        for place in range(len(ends) - 1):
            for i in range(ends[place], ends[place + 1]):
                seen[uint64(genome[uint64(order[uint64(i)])])] = place
        # Each is written to a list, which moves on only for those that belong. That saves a branch.
        differ = uint64(0)
        for record in range(store.used[r]):
            changes.scratch[differ] = record
            differ += uint64(site[record] != seen[record])
        for k in range(differ):
            record = uint64(changes.scratch[k])
            for place, sign in ((site[record], -1), (seen[record], 1)):
                changes.rows[found, RECORD], changes.rows[found, SITE] = r * room + record, place
                changes.rows[found, SIGN] = sign
                found += uint64(place >= 0)
            site[record], free[uint64(freed)] = seen[record], record
            freed += seen[record] == FREE
        for record in range(store.used[r]):
            seen[record] = FREE
        store.freed[r], changes.edges[r + 1] = freed, found
