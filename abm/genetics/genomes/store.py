"""Where a batch's genes are kept, by (replicate, row): an animal's row is its engine's.

Beside its markers, an animal has descent loci, whose genes are labelled by the founder's gene that
each is a copy of. Its inbreeding is its parents' kinship: of all the pairs of a mother's gene and a
father's at one locus, the share whose labels match. Its own two genes would give only one pair
in four.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.genetics.genomes.lines import BYTES

LABELS = 1 << 16
PAIRS = 4  # of a mother's gene and a father's, at a locus
LABELLED_LOCI, PACKED_LOCI = BYTES // 4, BYTES // 2  # in a line
PACKED_CODES = 256
NEVER = 2.0**62  # genes to wait for a mutation
AT_ONCE = 255  # animals, so that a byte can count their copies of an allele
AHEAD = 16  # so many animals on, memory is sent for
# Sums by site. Only the last two are kept for all sites together.
SUMS = 5
ANIMALS, MATCHES, MIXED, ALLELES, SQUARES = range(SUMS)


class Alleles(NamedTuple):
    """The markers or the haplotypes, and how many of each there are. A gene is held as a code."""

    packed: np.ndarray  # by (replicate, row, locus, copy), a byte each, in lines filled out with 0
    plain: np.ndarray  # the same for any codes. One of the two has no loci
    base: np.ndarray  # by locus, an allele less its code. No code is below 1
    fresh: np.ndarray  # by (replicate, locus), a code above all that there have been
    span: np.ndarray  # by replicate, the lowest code of any locus, and the highest of `fresh`
    counts: np.ndarray  # by (replicate, site, code, locus); with no codes if they are not kept
    sums: np.ndarray  # by (replicate, site and then all, sum), over the loci
    censuses: np.ndarray  # `sums` at each
    spacing: float  # of mutations: 1 / their hazard for each gene that is copied
    stepwise: bool
    luck: np.ndarray  # by replicate, the stream of mutations
    wait: np.ndarray  # and the genes to be copied before the next


class Descent(NamedTuple):
    labels: np.ndarray  # by (replicate, row, locus, copy)
    matches: np.ndarray  # the pairs of its parents' genes whose labels match
    lowest: np.ndarray  # then by `inbreeding` event, its lowest rank for a label with two copies
    unrelated: np.ndarray  # by replicate, the founders and newcomers so far
    key: np.ndarray  # that their labels come from


class Roster(NamedTuple):
    """An engine's living animals."""

    start: np.ndarray  # by replicate, where it begins in `order`
    edges: np.ndarray  # by (replicate, state), where it begins from there; and one more to end
    order: np.ndarray  # each replicate's rows, by state

    def last(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The replicates and rows of the last so many in each (replicate, state)."""
        numbers, ends = counts.astype(np.int64), self.start[: len(counts), None] + self.edges[:, 1:]
        shifts = (ends.ravel() - numbers.cumsum()).repeat(numbers.ravel())
        places = np.arange(len(shifts)) + shifts
        return np.arange(len(counts)).repeat(numbers.sum(axis=1)), self.order[places]

    def by_replicate(self) -> list[np.ndarray]:
        """For each, a row of rows and a row of states."""
        states = np.arange(self.edges.shape[1] - 1)
        return [
            np.stack([self.order[first : first + edges[-1]], states.repeat(np.diff(edges))])
            for first, edges in zip(self.start, self.edges, strict=False)
        ]


def in_lines(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array of zeros that begins where a line of the processor's cache does."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + BYTES, np.uint8)
    return memory[-memory.ctypes.data % BYTES :][:size].view(dtype).reshape(shape)


def with_rows(old: np.ndarray, rows: int) -> np.ndarray:
    """A copy of an array by (replicate, row), with more rows."""
    new = in_lines((len(old), rows, *old.shape[2:]), old.dtype)
    new[:, : old.shape[1]] = old
    return new
