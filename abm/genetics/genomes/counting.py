"""Keeping up the counts of alleles, and their sums, as animals join a site or leave it.

Of some `rows`, the animals are the first and every `each` after it. `sign` is −1 if they leave.
"""

import numpy as np

from abm.genetics.genomes.lines import BYTES, equal, line_of, load, load_widened, save, total, where
from abm.genetics.genomes.store import (
    ALLELES,
    ANIMALS,
    AT_ONCE,
    MATCHES,
    MIXED,
    PACKED_LOCI,
    SQUARES,
    Alleles,
    in_lines,
)
from abm.genetics.genomes.waiting import FATHER, YOUNG, Waiting, send_for_labels
from abm.intrinsics import few_turns, ones, prefetch
from abm.kernels import inlined, uint64

CELLS = BYTES // 4  # counts in a line. The number of codes is a multiple of it
Later = tuple[np.ndarray, np.ndarray, np.ndarray]  # some rows; a replicate's markers and labels


def make_scratch() -> np.ndarray:
    """Lines for some animals' packed markers, and for how many of them have each code."""
    return in_lines((2, AT_ONCE + 4, BYTES), np.uint8)


@inlined
def count_matches(
    matches: np.ndarray, rows: np.ndarray, each: int, sign: int, sums: np.ndarray
) -> None:
    found = 0
    for i in range(0, len(rows), each):
        few_turns()
        found += matches[uint64(rows[uint64(i)])]
    sums[MATCHES] += sign * found
    sums[ANIMALS] += sign * (len(rows) // each)


@inlined
def count_packed(
    alleles: Alleles,
    r: int,
    site: int,
    rows: np.ndarray,
    each: int,
    sign: int,
    scratch: np.ndarray,
    later: Later,
) -> None:
    packed, counts, (low, high) = alleles.packed[r], alleles.counts[r], alleles.span[r]
    for first in range(0, packed.shape[1] if counts.shape[1] else 0, PACKED_LOCI):
        mixed = _gather(packed, 2 * first, rows, each, scratch[0])
        alleles.sums[r, site, MIXED] += sign * mixed
        _tally(scratch[0, : len(rows) // each], low, high, sign, scratch[1], later)
        _enter_tally(scratch[1], first, sign, counts[site, low:high])


@inlined
def count_plain(
    alleles: Alleles, r: int, site: int, rows: np.ndarray, each: int, sign: int, waiting: Waiting
) -> None:
    plain, counts, mixed = alleles.plain[r], alleles.counts[r, site], 0
    loci, copies = plain.shape[1] if len(counts) else 0, plain.shape[2]
    for i in range(0, len(rows) if loci and copies == 1 else 0, each):
        counts[plain[rows[i], 0, 0], 0] += sign
    genes, cells = plain.flat, counts.flat
    for i in range(len(rows) // each if loci and copies == 2 else 0):
        send_for_labels(waiting, i, YOUNG)
        send_for_labels(waiting, i, FATHER)
        first = uint64(rows[uint64(i * each)] * 2 * loci)
        for locus in range(loci):
            few_turns()
            one, other = genes[first + uint64(2 * locus)], genes[first + uint64(2 * locus + 1)]
            cells[uint64(one * loci + locus)] += sign
            cells[uint64(other * loci + locus)] += sign
            mixed += one != other
    alleles.sums[r, site, MIXED] += sign * mixed


@inlined
def add_up(counts: np.ndarray, span: np.ndarray, sums: np.ndarray) -> None:
    """Bring up to date the sums that rest on one replicate's counts, if those are kept."""
    sites, size = len(counts), counts.shape[1] * counts.shape[2]
    begin, end = span[0] * counts.shape[2] & -CELLS, span[1] * counts.shape[2]
    for place in range(sites + (sites > 1) if size else 0):
        found, squares = 0, line_of(np.uint64, 0)
        first, last = (place * size, (place + 1) * size) if place < sites else (0, sites * size)
        for cell in range(begin, end, CELLS):
            own, other = load(np.uint32, counts, first + cell), first + size
            while other < last:
                few_turns()
                own, other = own + load(np.uint32, counts, other + cell), other + size
            pairs = line_of(np.uint64, own)
            low, high = pairs & 0xFFFFFFFF, pairs >> 32
            found, squares = found + CELLS - ones(equal(own, 0)), squares + low * low + high * high
        sums[place, ALLELES], sums[place, SQUARES] = found, total(squares)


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
def _tally(
    lines: np.ndarray, low: int, high: int, sign: int, tally: np.ndarray, later: Later
) -> None:
    """For each code from `low`, a line of its copies at each locus, as 16-bit numbers.

    This leaves the memory idle, so it sends for the genes that will be wanted `later`.
    """
    (rows, packed, labels), turn = later, 0
    one = line_of(np.uint8, sign * sign)  # were it a constant, LLVM would take an extra step
    for code in range(low, high, 4):
        a = b = c = d = line_of(np.uint8, 0)
        for i in range(0, lines.size, BYTES):
            row, turn = rows[uint64(min(turn, len(rows) - 1))], turn + 1
            prefetch(packed, row * 2 * packed.shape[1])
            prefetch(labels, row * 2 * labels.shape[1])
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
