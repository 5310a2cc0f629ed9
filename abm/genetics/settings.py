"""A variant's genes: what is inherited, where it comes from, and who is sampled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

UNIQUE, EQUILIBRIUM, FOUNDERS = "unique", "equilibrium", "founders"
GENES_AT_ONCE = 16


class Frequencies(NamedTuple):
    """By (site, allele, gene). A gene has the last allele whose threshold its luck reaches.

    A locus is two genes, and the genes are filled out to a multiple of `GENES_AT_ONCE`.
    """

    thresholds: np.ndarray  # in 2³²
    alleles: np.ndarray


@dataclass(frozen=True)
class Sampling:
    """Animals whose genotypes are read, at some censuses."""

    size: np.ndarray  # by site
    among: np.ndarray  # by kind, whether it can be sampled
    years: frozenset[int]  # elapsed
    interval: int  # or 0
    cause: str | None  # of the removals that are sampled; None for the living
    shuffles: int
    statistic: Literal["fst", "g"]

    def is_due(self, year: int, last: int) -> bool:
        """Whether there is a sample after so many years. With none stated, it is at the last."""
        if not (self.years or self.interval):
            return year == last
        regular = self.interval > 0 and year % self.interval == 0 and (year > 0 or not self.cause)
        return regular or year in self.years


@dataclass(frozen=True)
class Genetics:
    """The `[genetics]` table, checked and with its formulas worked out."""

    locus_names: tuple[str, ...]
    mutation: float  # for each gamete and locus
    stepwise: bool
    haplotype: bool
    haplotype_mutation: float
    descent_loci: int
    founders: str | Frequencies
    newcomers: str | Frequencies
    fathers: Mapping[int, np.ndarray]  # by step with births, the weights by (site, kind)
    pedigree: bool
    samples: Sampling | None
    notes: tuple[str, ...]

    @property
    def loci(self) -> int:
        return len(self.locus_names)

    @property
    def packed(self) -> bool:
        """Whether the markers are many, and begin with so few alleles that a byte may hold one."""
        return self.loci > 3 and self.founders != UNIQUE

    @property
    def bytes_per_animal(self) -> int:
        """In the gene pool, its diary and the counts of its alleles, with spare room."""
        return (3 if self.packed else 30) * self.loci + 7 * self.descent_loci + 80


def frequencies(table: list[list[dict[int, float]]]) -> Frequencies:
    """From each allele's share, by site and locus."""
    cells, genes = max(len(shares) for site in table for shares in site), 2 * len(table[0])
    shape = len(table), cells, genes + -genes % GENES_AT_ONCE
    thresholds, alleles = np.zeros(shape, np.uint32), np.zeros(shape, np.int32)
    for site, locus in np.ndindex(len(table), len(table[0])):
        shares = {name: share for name, share in table[site][locus].items() if share}
        reached = np.cumsum([0, *shares.values()])
        own = site, slice(None), slice(2 * locus, 2 * locus + 2)
        cell = np.minimum(np.arange(cells), len(shares) - 1)[:, None]
        thresholds[own] = np.minimum(np.rint(reached / reached[-1] * 2**32), 2**32 - 1)[cell]
        alleles[own] = np.array(list(shares))[cell]
    return Frequencies(thresholds, alleles)
