"""Keeping up the counts of alleles, and their sums, as animals join a site or leave it.

Of some `rows`, the animals are the first and every `each` after it. `sign` is −1 if they leave.
"""

import numpy as np

from abm.genetics.lines import BYTES, equal, line_of, load, load_widened, save, where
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
from abm.intrinsics import few_turns, ones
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
        few_turns()
        found += identical[uint64(rows[uint64(i)])]
    sums[IDENTICAL] += sign * found
    sums[ANIMALS] += sign * (len(rows) // each)


@inlined
def count_packed(
    alleles: Alleles, r: int, site: int, rows: np.ndarray, each: int, sign: int, scratch: np.ndarray
) -> None:
    """The sums that rest on the counts are left to `add_up`."""
    packed, counts, (low, high) = alleles.packed[r], alleles.counts[r], alleles.span[r]
    for first in range(0, packed.shape[1] if counts.shape[1] else 0, PACKED_LOCI):
        mixed = _gather(packed, 2 * first, rows, each, scratch[0])
        alleles.sums[r, site, MIXED] += sign * mixed
        _tally(scratch[0, : len(rows) // each], low, high, sign, scratch[1])
        for place in _places(site, len(counts)):
            _enter_tally(scratch[1], first, sign, counts[place, low:high])


@inlined
def add_up(alleles: Alleles, r: int) -> None:
    """Bring the sums of packed alleles up to date."""
    counts, (low, high) = alleles.counts[r], alleles.span[r]
    for place in range(len(counts) if alleles.packed.shape[2] and counts.shape[1] else 0):
        own, found, squares = counts[place, low:high], 0, 0
        flat = own.flat
        for cell in range(own.size):
            found, squares = found + (flat[cell] > 0), squares + np.int64(flat[cell]) * flat[cell]
        alleles.sums[r, place, ALLELES], alleles.sums[r, place, SQUARES] = found, squares


@inlined
def count_plain(
    alleles: Alleles, r: int, site: int, rows: np.ndarray, each: int, sign: int
) -> None:
    plain, counts = alleles.plain[r], alleles.counts[r]
    for place in _places(site, len(counts) if plain.shape[1] and counts.shape[1] else 0):
        _enter_each(plain, rows, each, sign, counts[place], alleles.sums[r, place])


@inlined
def _places(site: int, places: int) -> range:
    """A site's own place in the counts, and the last, which is for all together."""
    return range(site, places, max(places - 1 - site, 1))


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
def _tally(lines: np.ndarray, low: int, high: int, sign: int, tally: np.ndarray) -> None:
    """For each code from `low`, a line of its copies at each locus, as 16-bit numbers."""
    one = line_of(np.uint8, sign * sign)  # were it a constant, LLVM would take an extra step
    for code in range(low, high, 4):
        a = b = c = d = line_of(np.uint8, 0)
        for i in range(0, lines.size, BYTES):
            own = load(np.uint8, lines, i)
            a, b = where(equal(own, code), a + one, a), where(equal(own, code + 1), b + one, b)
            c, d = where(equal(own, code + 2), c + one, c), where(equal(own, code + 3), d + one, d)
        for k, found in enumerate((a, b, c, d)):
            pairs = line_of(np.uint16, found)
            save(tally, (code - low + k) * BYTES, (pairs >> 8) + (pairs & 0xFF))


@inlined
def _enter_tally(tally: np.ndarray, first: int, sign: int, counts: np.ndarray) -> None:
    for code in range(len(counts)):
        few_turns()
        for half in range(2):
            cell = code * counts.shape[1] + first + half * PACKED_LOCI // 2
            change = load_widened(tally, code * BYTES + half * BYTES // 2) * sign
            save(counts, cell, load(np.uint32, counts, cell) + change)


@inlined
def _enter_each(
    plain: np.ndarray, rows: np.ndarray, each: int, sign: int, counts: np.ndarray, sums: np.ndarray
) -> None:
    mixed = alleles = squares = 0
    for i in range(0, len(rows), each):
        row = uint64(rows[uint64(i)])
        for locus in range(plain.shape[1]):
            few_turns()
            mixed += plain[row, locus, 0] != plain[row, locus, uint64(plain.shape[2] - 1)]
            for copy in range(2):
                if copy < plain.shape[2]:
                    old = counts[uint64(plain[row, locus, copy]), locus]
                    counts[uint64(plain[row, locus, copy]), locus] = old + sign
                    alleles, squares = alleles + (2 * old + sign == 1), squares + 2 * old + sign
    sums[MIXED] += sign * mixed
    sums[ALLELES] += sign * alleles
    sums[SQUARES] += sign * squares
