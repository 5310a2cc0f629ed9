"""A variant's genes: what is inherited, where it comes from, and who is sampled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

UNIQUE, EQUILIBRIUM, FOUNDERS = "unique", "equilibrium", "founders"


class Frequencies(NamedTuple):
    """Walker's (1977) alias tables by (site, locus, cell): a cell is drawn, then one of its two."""

    chance: np.ndarray  # of the first, in 2³²
    alleles: np.ndarray  # with a last axis for the two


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
        return (3 if self.packed else 36) * self.loci + 6 * self.descent_loci + 80


def frequencies(table: list[list[dict[int, float]]]) -> Frequencies:
    """From each allele's share, by site and locus."""
    cells = max(len(shares) for site in table for shares in site)
    chance = np.ones((len(table), len(table[0]), cells))
    alleles = np.empty((*chance.shape, 2), dtype=np.int32)
    for site, locus in np.ndindex(*chance.shape[:2]):
        shares = table[site][locus]
        spare = cells - len(shares)
        names = [*shares, *[max(shares, key=shares.__getitem__)] * spare]
        left = [cells * share / sum(shares.values()) for share in shares.values()] + [0.0] * spare
        alleles[site, locus] = np.array(names)[:, None]
        small, large = ([i for i, x in enumerate(left) if (x < 1) == own] for own in (True, False))
        while small and large:
            cell, giver = small.pop(), large.pop()
            chance[site, locus, cell], alleles[site, locus, cell, 1] = left[cell], names[giver]
            left[giver] -= 1 - left[cell]
            (small if left[giver] < 1 else large).append(giver)
    return Frequencies(np.minimum(np.rint(chance * 2**32), 2**32 - 1).astype(np.uint32), alleles)
