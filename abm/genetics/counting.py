"""Keeping up the counts of alleles, and their sums, as animals join a site or leave it.

Of some `rows`, the animals are the first and every `each` after it. `sign` is −1 if they leave.
"""

import numpy as np

from abm.genetics.lines import BYTES, equal, line_of, load, save, where
from abm.genetics.store import (
    ALLELES,
    ANIMALS,
    IDENTICAL,
    MIXED,
    PACKED_LOCI,
    SQUARES,
    Alleles,
    in_lines,
)
from abm.intrinsics import ones
from abm.kernels import inlined, uint64

AT_ONCE = 255  # animals, so that a byte can count their copies of an allele


def make_scratch() -> np.ndarray:
    """Lines for some animals' packed markers, and for how many of them have each code."""
    return in_lines((2, AT_ONCE + 4, BYTES), np.uint8)


@inlined
def count_identical(
    identical: np.ndarray, rows: np.ndarray, each: int, sign: int, sums: np.ndarray
) -> None:
    found = 0
    for i in range(0, len(rows), each):
        found += identical[uint64(rows[uint64(i)])]
    sums[IDENTICAL] += sign * found
    sums[ANIMALS] += sign * (len(rows) // each)


@inlined
def count(
    alleles: Alleles, r: int, site: int, rows: np.ndarray, each: int, sign: int, scratch: np.ndarray
) -> None:
    packed, plain = alleles.packed[r], alleles.plain[r]
    counts, sums, (low, high) = alleles.counts[r], alleles.sums[r], alleles.span[r]
    if not counts.shape[1]:
        return
    places = range(site, len(counts), max(len(counts) - 1 - site, 1))  # its own, and all together
    for first in range(0, packed.shape[1], PACKED_LOCI):
        mixed = _gather(packed, 2 * first, rows, each, scratch[0])
        sums[site, MIXED] += sign * mixed
        _tally(scratch[0, : len(rows) // each], low, high, scratch[1])
        for place in places:
            _enter_tally(scratch[1], first, sign, counts[place, low:high], sums[place])
    if plain.shape[1]:
        for place in places:
            _enter_each(plain, rows, each, sign, counts[place], sums[place])


@inlined
def _gather(packed: np.ndarray, first: int, rows: np.ndarray, each: int, lines: np.ndarray) -> int:
    """Copy a line of each animal's markers. Return the number of loci whose two alleles differ."""
    mixed = to = 0
    for i in range(0, len(rows), each):
        own = load(np.uint16, packed, rows[uint64(i)] * 2 * packed.shape[1] + first)
        save(lines, to, own)
        mixed, to = mixed + PACKED_LOCI - ones(equal(own >> 8, own & 0xFF)), to + BYTES
    return mixed


@inlined
def _tally(lines: np.ndarray, low: int, high: int, tally: np.ndarray) -> None:
    """For each code from `low`, a line of how many of these have it at each gene."""
    for code in range(low, high, 4):
        a = b = c = d = line_of(np.uint8, 0)
        for i in range(0, lines.size, BYTES):
            own = load(np.uint8, lines, i)
            a, b = where(equal(own, code), a + 1, a), where(equal(own, code + 1), b + 1, b)
            c, d = where(equal(own, code + 2), c + 1, c), where(equal(own, code + 3), d + 1, d)
        for k, found in enumerate((a, b, c, d)):
            save(tally, (code - low + k) * BYTES, found)


@inlined
def _enter_tally(
    tally: np.ndarray, first: int, sign: int, counts: np.ndarray, sums: np.ndarray
) -> None:
    alleles = squares = 0
    for code in range(len(counts)):
        for locus in range(PACKED_LOCI):
            change = np.int32(sign * (tally[code, 2 * locus] + tally[code, 2 * locus + 1]))
            old = counts[code, uint64(first + locus)]
            counts[code, uint64(first + locus)] = new = np.int32(old + change)
            alleles += (new > 0) - (old > 0)
            squares += change * np.int32(old + new)
    sums[ALLELES] += alleles
    sums[SQUARES] += squares


@inlined
def _enter_each(
    plain: np.ndarray, rows: np.ndarray, each: int, sign: int, counts: np.ndarray, sums: np.ndarray
) -> None:
    mixed = alleles = squares = 0
    last = uint64(plain.shape[2] - 1)
    for i in range(0, len(rows), each):
        own = plain[uint64(rows[uint64(i)])]
        for locus in range(len(own)):
            mixed += own[locus, 0] != own[locus, last]
            for copy in range(own.shape[1]):
                old = counts[uint64(own[locus, copy]), locus]
                counts[uint64(own[locus, copy]), locus] = old + sign
                alleles, squares = alleles + (2 * old + sign == 1), squares + 2 * old + sign
    sums[MIXED] += sign * mixed
    sums[ALLELES] += sign * alleles
    sums[SQUARES] += sign * squares
