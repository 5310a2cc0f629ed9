"""The kernel that reads a diary: it gives the young their genes, and keeps the counts up.

It takes one replicate at a time through all the years that are written. So that replicate's genes
stay in the processor's cache, as a whole batch's could not.
"""

import math

import numpy as np

from abm.diary import (
    BORN,
    CENSUSES,
    COUNTED,
    HEADING,
    JOINED,
    LENGTH,
    READ,
    SITE,
    WHAT,
    WRITTEN,
    Diary,
)
from abm.genetics.counting import AT_ONCE, count, count_identical
from abm.genetics.lines import BYTES, Line, equal, least, lesser, line_of, load, save, where
from abm.genetics.store import (
    AHEAD,
    LABELLED_LOCI,
    NEVER,
    PACKED_CODES,
    PACKED_LOCI,
    Alleles,
    Descent,
    send_for,
)
from abm.intrinsics import copy, ones
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import GOLDEN, mix, uniform

Family = tuple[int, int, int]  # the rows of a young, its mother and its father


@kernel
def read_diary(
    diary: Diary,
    markers: Alleles,
    haplotypes: Alleles,
    descent: Descent,
    streams: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    """Return whether all is read. If not, a mutant might have had no room."""
    finished = True
    for r in range(len(streams)):
        entries, marks = diary.entries[r], diary.marks[r]
        while True:
            entry, ended = entries[marks[READ] :], marks[READ] == marks[WRITTEN]
            while marks[COUNTED] < (diary.censuses[0] if ended else entry[CENSUSES]):
                for own in (markers, haplotypes):
                    copy(own.sums[r], 0, own.censuses[marks[COUNTED], r], 0, own.sums[r].size)
                marks[COUNTED] += 1
            if ended:
                marks[READ] = marks[WRITTEN] = 0
                break
            what, site, length = entry[WHAT], entry[SITE], entry[LENGTH]
            each, sign = (3, JOINED) if what == BORN else (1, np.int64(what))
            rows = entry[HEADING : HEADING + min(length, AT_ONCE * each)]
            if what == BORN:
                rows = rows[: _conceive(markers, haplotypes, descent, r, rows, streams)]
                if not len(rows):
                    finished = False
                    break
            count_identical(descent.identical[r], rows, each, sign, markers.sums[r, site])
            for own in (markers, haplotypes):
                count(own, r, site, rows, each, sign, scratch)
            rest, censuses = entry[len(rows) :], entry[CENSUSES]
            if len(rows) < length:  # the heading moves on to those that are left
                rest[WHAT], rest[SITE] = what, site
                rest[LENGTH], rest[CENSUSES] = length - len(rows), censuses
            marks[READ] += len(rows) + HEADING * (len(rows) == length)
    return finished


@inlined
def _conceive(
    markers: Alleles,
    haplotypes: Alleles,
    descent: Descent,
    r: int,
    rows: np.ndarray,
    streams: np.ndarray,
) -> int:
    """Return how many of the rows are done with."""
    packed, plain, maternal = markers.packed[r], markers.plain[r], haplotypes.plain[r]
    labels, identical, lowest = descent.labels[r], descent.identical[r], descent.lowest[r]
    counter, genes, done = streams[r], 2 * len(markers.base), 0
    wait, maternal_wait = markers.wait[r], haplotypes.wait[r]
    while done < len(rows):
        later = uint64(min(done + 3 * AHEAD, len(rows) - 3))
        for member in range(3):
            row = rows[later + uint64(member)]
            send_for(packed, row)
            send_for(plain, row)
            send_for(labels, row)
        here = uint64(done)
        family = rows[here], rows[here + uint64(1)], rows[here + uint64(2)]
        young = uint64(family[0])
        if wait < genes and _is_full(markers, r):
            break
        if maternal.shape[1]:
            if not maternal_wait and _is_full(haplotypes, r):
                break
            maternal[young, 0, 0] = maternal[uint64(family[1]), 0, 0]
            if not maternal_wait:
                maternal_wait = _mutate(haplotypes, r, family[0], 0)
            maternal_wait -= 1
        counter = _pass_plain(plain, family, _pass_packed(packed, family, counter))
        while wait < genes:
            wait = _mutate(markers, r, family[0], wait)
        counter, identical[young] = _pass_labels(labels, family, counter)
        for event in range(lowest.shape[1]):
            lowest[young, event] = _lowest_match(labels, family[0], event)
        wait, done = wait - genes, done + 3
    streams[r], markers.wait[r], haplotypes.wait[r] = counter, wait, maternal_wait
    return done


@inlined
def _crossed(mother: Line, father: Line, eggs: np.uint64, sperm: np.uint64, half: int) -> Line:
    """Mendel's rules. A lane is a locus, half for each copy; a set bit passes on the second."""
    low = (1 << half) - 1
    egg = where(eggs, mother >> half, mother & low)
    return egg | where(sperm, father & ~low, father << half)


@inlined
def _pass_packed(genes: np.ndarray, family: Family, counter: np.uint64) -> np.uint64:
    size = 2 * genes.shape[1]
    for i in range(0, size, BYTES):
        counter += GOLDEN
        bits = mix(counter)
        mother = load(np.uint16, genes, family[1] * size + i)
        father = load(np.uint16, genes, family[2] * size + i)
        save(genes, family[0] * size + i, _crossed(mother, father, bits, bits >> uint64(32), 8))
    return counter


@inlined
def _pass_plain(genes: np.ndarray, family: Family, counter: np.uint64) -> np.uint64:
    """It uses its luck as `_pass_packed` does, so that packing changes no result."""
    young, mother, father = uint64(family[0]), uint64(family[1]), uint64(family[2])
    for first in range(0, genes.shape[1], PACKED_LOCI):
        counter += GOLDEN
        bits = mix(counter)
        for locus in range(uint64(first), uint64(min(first + PACKED_LOCI, genes.shape[1]))):
            genes[young, locus, 0] = genes[mother, locus, bits & uint64(1)]
            genes[young, locus, 1] = genes[father, locus, bits >> uint64(32) & uint64(1)]
            bits >>= uint64(1)
    return counter


@inlined
def _pass_labels(labels: np.ndarray, family: Family, counter: np.uint64) -> tuple[np.uint64, int]:
    """Also return the number of loci at which the young's two labels match."""
    size, identical, bits = 2 * labels.shape[1], 0, uint64(0)
    for i in range(0, size, 2 * LABELLED_LOCI):
        if not i & 2 * LABELLED_LOCI:  # a word serves two lines
            counter += GOLDEN
            bits = mix(counter)
        mother = load(np.uint32, labels, family[1] * size + i)
        father = load(np.uint32, labels, family[2] * size + i)
        own = _crossed(mother, father, bits, bits >> uint64(16), 16)
        save(labels, family[0] * size + i, own)
        identical, bits = identical + ones(equal(own >> 16, own & 0xFFFF)), bits >> uint64(32)
    return counter, identical


@inlined
def _lowest_match(labels: np.ndarray, row: int, event: int) -> int:
    """The lowest rank that an event gives to a label with two copies, or else the highest rank."""
    size, lowest = 2 * labels.shape[1], line_of(np.uint32, 0xFFFF)
    mask = event * 40503 & 0xFFFF  # the golden ratio keeps events apart
    for i in range(row * size, (row + 1) * size, 2 * LABELLED_LOCI):
        own = load(np.uint32, labels, i)
        lowest = where(equal(own >> 16, own & 0xFFFF), lesser(lowest, own >> 16 ^ mask), lowest)
    return least(lowest)  # type: ignore[no-any-return]


@inlined
def _is_full(alleles: Alleles, r: int) -> bool:
    """Whether one young's mutants could have codes for which there is no place."""
    codes = alleles.counts.shape[2] or (PACKED_CODES if alleles.packed.shape[2] else NEVER)
    return alleles.span[r, 1] + 2 > codes or alleles.span[r, 0] <= alleles.stepwise  # type: ignore[no-any-return]


@inlined
def _mutate(alleles: Alleles, r: int, row: int, gene: int) -> int:
    """Change a gene. Return the next that will mutate, counting on from this animal's."""
    locus, own, luck = uint64(gene >> 1), uint64(gene & 1), alleles.luck[r:]
    packed, plain, code = alleles.packed[r, row], alleles.plain[r, row], alleles.fresh[r, locus]
    if alleles.stepwise:
        code = np.int64(packed[locus, own] if len(packed) else plain[locus, own])
        code = max(code + 2 * (uniform(luck) < 0.5) - 1, -alleles.base[locus])
    if len(packed):
        packed[locus, own] = code
    else:
        plain[locus, own] = code
    alleles.fresh[r, locus] = max(alleles.fresh[r, locus], code + 1)
    alleles.span[r, 0] = min(alleles.span[r, 0], code)
    alleles.span[r, 1] = max(alleles.span[r, 1], code + 1)
    return gene + 1 + int(min(-math.log(uniform(luck)) * alleles.spacing, NEVER))
