"""The kernel that makes the genes of young from their parents'."""

import math

import numpy as np

from abm.genetics.lanes import BLOCK, inherit, matching
from abm.genetics.store import AHEAD, Store, send_for, take_record
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import GOLDEN, mix, uniform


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

    `markers` and `descent` are the store's, flat. A marker's two alleles are one 64-bit word.
    """
    born, room, loci = family.shape[1], store.site.shape[1], store.markers.shape[2]
    for i in range(born):
        family[3, i] = take_record(store, uint64(family[0, i]))
    unchanged, labels = (1 - mutation[0]) ** (2 * loci), 2 * store.descent.shape[3]
    for i in range(born):
        later = uint64(min(i + AHEAD, born - 1))
        for member in range(1, 4):
            record = family[0, later] * room + family[member, later]
            send_for(markers, record * loci, loci)
            send_for(descent, record * labels, labels)
        r, young = uint64(family[0, i]), uint64(family[3, i])
        first = family[0, i] * room
        records = first + family[1, i], first + family[2, i], first + family[3, i]
        counter = _pass_markers(markers, records, loci, store.stream[r])
        store.stream[r] = _pass_labels(descent, records, labels >> 1, counter)
        for event in range(max(store.lowest.shape[2], 1)):
            mask = np.uint16(event * 40503)  # the golden ratio keeps events apart
            same, lowest = matching(descent, records[2] * labels, labels >> 1, mask)
            store.identical[r, young] = same
            if store.lowest.shape[2]:
                store.lowest[r, young, event] = lowest
        stream = store.stream[r:]
        if unchanged < 1:
            luck = uniform(stream)
            if luck > unchanged:
                _mutate(store, r, young, luck, mutation[0], stepwise)
        if store.haplotype.shape[2]:
            store.haplotype[r, young, 0, 0] = store.haplotype[r, family[1, i], 0, 0]
            if uniform(stream) < mutation[1]:
                store.haplotype[r, young, 0, 0] = store.next_allele[r, loci]
                store.next_allele[r, loci] += 1


@inlined
def _pass_markers(
    markers: np.ndarray, records: tuple[int, int, int], loci: int, counter: np.uint64
) -> np.uint64:
    """One of each parent's two alleles at every locus, by Mendel's rules."""
    mother, father, young = records[0] * loci, records[1] * loci, records[2] * loci
    half = uint64(32)
    for first in range(0, loci, 32):
        counter += GOLDEN
        bits = mix(counter)
        for j in range(min(32, loci - first)):
            own = bits >> uint64(j)
            egg = markers[uint64(mother + first + j)] >> (own & uint64(1)) * half
            sperm = markers[uint64(father + first + j)] >> (own >> half & uint64(1)) * half
            markers[uint64(young + first + j)] = egg & uint64(0xFFFFFFFF) | sperm << half
    return counter


@inlined
def _pass_labels(
    descent: np.ndarray, records: tuple[int, int, int], loci: int, counter: np.uint64
) -> np.uint64:
    """The same for descent loci."""
    mother, father, young = records[0] * 2 * loci, records[1] * 2 * loci, records[2] * 2 * loci
    for first in range(0, loci, BLOCK):
        later = counter + GOLDEN + GOLDEN
        luck = mix(counter + GOLDEN), mix(later), mix(later + GOLDEN), mix(later + GOLDEN + GOLDEN)
        family, counter = (mother + first, father + first, young + first), later + GOLDEN + GOLDEN
        inherit(descent, family, loci, min(BLOCK, loci - first), luck)
    return counter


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
