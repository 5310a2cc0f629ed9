"""Where a batch's genomes are kept, and the kernels that fill and free their records.

Beside its markers, an animal has descent loci, whose genes are labelled by the founder's gene that
each is a copy of. The share of those loci at which its two labels match is its inbreeding.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.genetics.lanes import LANES, inherit, lowest_matching, matching
from abm.genetics.settings import Frequencies
from abm.intrinsics import prefetch
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import GOLDEN, branch, mix, uniform

FREE, UNCOUNTED = (
    -1,
    -2,
)  # in place of a site. A record is uncounted if new, or kept for a dead sire
LABELS = 1 << 16
AHEAD = 6  # so many animals on, memory is sent for


class Store(NamedTuple):
    """Records by (replicate, record), and then what each replicate has one of."""

    markers: np.ndarray  # then by (locus, copy)
    haplotype: np.ndarray  # the same, with one copy of one locus or of none
    descent: np.ndarray  # then by (copy, locus)
    identical: np.ndarray  # the descent loci whose two labels match
    lowest: (
        np.ndarray
    )  # then by `inbreeding` event: of the matching labels, as that event ranks them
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


@inlined
def _take_record(store: Store, r: int) -> int:
    if store.freed[r]:
        store.freed[r] -= 1
        record = store.free[r, store.freed[r]]
    else:
        record = store.used[r]
        store.used[r] += 1
    store.site[r, record], store.seen[r, record] = UNCOUNTED, FREE
    return record  # type: ignore[no-any-return]


@kernel
def admit(store: Store, replicates: np.ndarray, records: np.ndarray) -> None:
    """Give records to animals that are related to no other, and label their descent."""
    for i in range(len(replicates)):
        r = replicates[i]
        record = records[i] = _take_record(store, r)
        store.identical[r, record] = 0
        for copy in range(2):
            gene, labels = uint64(2 * store.unrelated[r] + copy), store.descent[r, record, copy]
            key = branch(store.key[r], gene >> uint64(16))
            for locus in range(len(labels)):
                labels[locus] = _label(gene, mix(key + uint64(locus) * GOLDEN))
        store.unrelated[r] += 1


@inlined
def _label(gene: np.uint64, key: np.uint64) -> np.uint64:
    """Each key shuffles the 16-bit numbers, so labels look random and yet 65,536 genes' differ."""
    for shift in (0, 16, 32):
        gene = (gene + (key >> uint64(shift))) * uint64(0x9E35) & uint64(0xFFFF)
        gene ^= gene >> uint64(7)
    return gene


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


@kernel
def conceive(
    store: Store,
    markers: np.ndarray,
    descent: np.ndarray,
    family: np.ndarray,
    mutation: tuple[float, float],
    stepwise: bool,
) -> None:
    """Fill in the last of `family`'s rows: replicate, mother, father and young.

    `markers` and `descent` are the store's, as 64-bit words: a locus, or four labels.
    """
    born, loci = family.shape[1], markers.shape[2]
    for i in range(born):
        family[3, i] = _take_record(store, family[0, i])
    unchanged = (1 - mutation[0]) ** (2 * loci)
    for i in range(born):
        later = min(i + AHEAD, born - 1)
        for member in range(1, 4):
            send_for(markers[family[0, later], family[member, later]], 8)
            send_for(descent[family[0, later], family[member, later]], 8)
        r, mother, father, young = family[0, i], family[1, i], family[2, i], family[3, i]
        stream = store.stream[r : r + 1]
        _pass_markers(markers[r, mother], markers[r, father], markers[r, young], stream)
        _pass_labels(store, r, mother, father, young, stream)
        luck = uniform(stream)
        if luck > unchanged:
            _mutate(store, r, young, luck, mutation[0], stepwise)
        if store.haplotype.shape[2]:
            store.haplotype[r, young, 0, 0] = store.haplotype[r, mother, 0, 0]
            if uniform(stream) < mutation[1]:
                store.haplotype[r, young, 0, 0] = store.next_allele[r, loci]
                store.next_allele[r, loci] += 1


@inlined
def send_for(values: np.ndarray, per_line: int) -> None:
    """Start to fetch an animal's genes, or the first of very many."""
    for i in range(0, min(len(values), 16 * per_line), per_line):
        prefetch(values, i)
    prefetch(values, len(values) - 1)


@inlined
def _bits(stream: np.ndarray) -> np.uint64:
    stream[0] += GOLDEN
    return mix(stream[0])  # type: ignore[no-any-return]


@inlined
def _pass_markers(
    mother: np.ndarray, father: np.ndarray, young: np.ndarray, stream: np.ndarray
) -> None:
    """One of each parent's two alleles at every locus, by Mendel's rules."""
    half = uint64(32)
    for first in range(0, len(young), 32):
        bits = _bits(stream)
        for j in range(min(32, len(young) - first)):
            locus, own = uint64(first + j), bits >> uint64(j)
            egg = mother[locus] >> (own & uint64(1)) * half & uint64(0xFFFFFFFF)
            sperm = father[locus] >> (own >> half & uint64(1)) * half
            young[locus] = egg | sperm << half


@inlined
def _pass_labels(
    store: Store, r: int, mother: int, father: int, young: int, stream: np.ndarray
) -> None:
    """The same for descent loci. Note all that inbreeding needs of them, while they are at hand."""
    labels, own, same = store.descent[r], store.descent[r, young], 0
    for first in range(0, own.shape[1], LANES):
        inherit(labels[mother], labels[father], own, first, _bits(stream))
        same += matching(own, first)
    store.identical[r, young] = same
    for event in range(store.lowest.shape[2]):
        mask, lowest = np.uint16(event * 40503), LABELS - 1  # the golden ratio keeps events apart
        for first in range(0, own.shape[1], LANES):
            lowest = min(lowest, lowest_matching(own, first, mask))
        store.lowest[r, young, event] = lowest


@inlined
def _mutate(store: Store, r: int, young: int, luck: float, chance: float, stepwise: bool) -> None:
    """Go from one mutant gene to the next by geometric waits. `luck` gives the first."""
    genes, stream, gene = store.markers[r, young], store.stream[r : r + 1], -1.0
    while True:
        gene += 1 + np.floor(math.log(luck) / math.log1p(-chance))
        if gene >= 2 * len(genes):
            return
        locus, copy = divmod(int(gene), 2)
        allele = store.next_allele[r, locus]
        if stepwise:
            allele = genes[locus, copy] + (1 if uniform(stream) < 0.5 else -1)
        genes[locus, copy] = max(allele, 0)
        store.next_allele[r, locus] = max(store.next_allele[r, locus], allele + 1)
        luck = uniform(stream)


@kernel
def take_stock(store: Store, roster: Roster, kinds: int, changes: np.ndarray) -> int:
    """Free the records of the dead, and list who has come, gone or moved since the last census.

    `changes` gets rows of replicate, record, former site and site. Returns how many.
    """
    found = uint64(0)
    for r in range(len(roster.edges)):
        site, seen, first = store.site[r], store.seen[r], found
        order, genome = roster.order[roster.start[r] :], roster.genome[roster.start[r] :]
        ends = roster.edges[r, ::kinds]
        for place in range(len(ends) - 1):
            for i in range(ends[place], ends[place + 1]):
                seen[uint64(genome[uint64(order[uint64(i)])])] = place
        for record in range(store.used[r]):
            changes[found, 1] = record
            found += uint64(site[record] != seen[record])
        for k in range(first, found):
            record = uint64(changes[k, 1])
            changes[k, 0], changes[k, 2], changes[k, 3] = r, site[record], seen[record]
            site[record] = seen[record]
            store.free[r, store.freed[r]] = record
            store.freed[r] += seen[record] == FREE
        for record in range(store.used[r]):
            seen[record] = FREE
    return np.int64(found)  # type: ignore[return-value]
