"""Diversity within samples of genotypes, and the difference between them.

Genotypes are integers by (animal, locus, copy). One with a negative copy is missing. `sites`
numbers each animal's sample from 0. A figure that the data cannot give is NaN.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from abm.compiling import compiled
from abm.random.streams import GOLDEN, uniform

Statistic = Literal["fst", "g"]
_AT_ONCE = 2_000_000  # numbers held for a block of shuffles
_TIE = 1e-10  # statistics this close differ only by rounding


class Diversity(NamedTuple):
    """Means over the loci that were typed, for each site and, last, for all sites together."""

    gene_diversity: np.ndarray  # the chance that two different genes differ (Nei 1978)
    heterozygosity: np.ndarray  # the share of animals whose two genes differ
    alleles: np.ndarray


class Difference(NamedTuple):
    """The outcome of a permutation test."""

    fst: float
    p_value: float


class Tally(NamedTuple):
    """Sums by (arrangement of the animals, locus, site and then all sites)."""

    typed: np.ndarray  # animals
    mixed: np.ndarray  # heterozygous animals
    alleles: np.ndarray
    squares: np.ndarray  # Σ O² over alleles, where O is an allele's count
    logs: np.ndarray  # Σ O ln O, if it was asked for
    copies: int

    def diversity(self) -> Diversity:
        """That of the first arrangement."""
        typed, genes = self.typed[0], self.copies * self.typed[0]
        return Diversity(
            _mean(_ratio(genes**2 - self.squares[0], genes * (genes - 1))),
            _mean(_ratio(self.mixed[0], typed * (self.copies > 1))),
            _mean(np.where(typed > 0, self.alleles[0], np.nan)),
        )

    def components(self) -> np.ndarray:
        """Weir & Cockerham's (1984) a, b and c, summed over alleles, as (3, arrangements, loci).

        They are 0 at a locus that was typed at one site only, or in one animal of each.
        """
        n, total, squares = self.typed[..., :-1], self.typed[..., -1], self.squares[..., -1] / 4
        r = (n > 0).sum(axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            m, nc = total / r, (total - (n**2).sum(axis=-1) / total) / (r - 1)
            within = (self.squares[..., :-1] / np.maximum(4 * n, 1)).sum(axis=-1)
            s2, h = (within - squares / total) / ((r - 1) * m), 2 * self.mixed[..., -1] / total
            x = 1 - squares / total**2 - s2 * (r - 1) / r
            a = m / nc * (s2 - (x - h / 4) / (m - 1))
            b = m / (m - 1) * (x - h * (2 * m - 1) / (4 * m))
        return np.where((r > 1) & (total > r) & (self.alleles[..., -1] > 1), [a, b, h / 2], 0.0)

    def fst(self) -> np.ndarray:
        """θ for each arrangement. Loci are summed before dividing, and it may be negative."""
        parts = self.components().sum(axis=-1)
        return _ratio(parts[0], parts.sum(axis=0))

    def g(self) -> np.ndarray:
        """2 Σ O ln(O/E) on the counts of alleles by site, summed over loci (Goudet et al. 1996)."""
        genes = self.copies * self.typed
        terms = self.logs - xlogy(genes, genes)
        return 2 * (terms[..., :-1].sum(axis=-1) - terms[..., -1]).sum(axis=-1)


def tally(genotypes: np.ndarray, sites: np.ndarray, count: int = 0) -> Tally:
    """The sums from which every figure follows, for at least `count` sites, in one pass."""
    order, starts = _grouped(sites, count)
    return _tally(genotypes, order[None], starts, logs=False)


def diversity(genotypes: np.ndarray, sites: np.ndarray, count: int = 0) -> Diversity:
    """Diversity at each of `count` sites and in all. Haplotypes have one copy."""
    return tally(genotypes, sites, count).diversity()


def fst(genotypes: np.ndarray, sites: np.ndarray) -> float:
    """Weir & Cockerham's θ among the sites."""
    return float(tally(genotypes, sites).fst()[0])


def permutation_test(
    genotypes: np.ndarray,
    sites: np.ndarray,
    key: int | np.uint64,
    shuffles: int = 199,
    statistic: Statistic = "fst",
) -> Difference:
    """θ, and how often shuffling whole animals among the sites gives as large a statistic.

    The observed arrangement counts as one of the shuffles, so that the test keeps its stated rate.
    """
    order, starts = _grouped(sites, 0)
    by_g = statistic == "g"
    score = Tally.g if by_g else Tally.fst
    observed = _tally(genotypes, order[None], starts, by_g)
    theta, seen = float(observed.fst()[0]), score(observed)[0]
    if np.isnan(theta):
        return Difference(theta, np.nan)
    stream, as_large = np.array([key], dtype=np.uint64), 1
    block = max(_AT_ONCE // (len(order) + 5 * genotypes.shape[1] * len(starts)), 1)
    for done in range(0, shuffles, block):
        orders = _shuffled(order, min(block, shuffles - done), stream)
        scores = score(_tally(genotypes, orders, starts, by_g))
        as_large += int((~(scores < seen - _TIE * max(abs(seen), 1))).sum())
    return Difference(theta, as_large / (shuffles + 1))


def _grouped(sites: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The animals in order of site, and where each site starts."""
    sites = np.asarray(sites, dtype=np.int64)
    sizes = np.bincount(sites, minlength=count)
    small = sites.astype(np.min_scalar_type(len(sizes)))  # which NumPy sorts in linear time
    return np.argsort(small, kind="stable"), np.concatenate([[0], np.cumsum(sizes)])


def _tally(genotypes: np.ndarray, orders: np.ndarray, starts: np.ndarray, logs: bool) -> Tally:
    counts = np.arange(genotypes.shape[2] * len(genotypes) + 1.0 if logs else 0.0)
    sums = _sums(np.ascontiguousarray(genotypes), orders, starts, xlogy(counts, counts))
    return Tally(sums[0], sums[1], sums[2], sums[3], sums[4], genotypes.shape[2])


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def _mean(by_locus: np.ndarray) -> np.ndarray:
    return _ratio(np.nansum(by_locus, axis=0), (~np.isnan(by_locus)).sum(axis=0))


@compiled()
def _shuffled(order: np.ndarray, count: int, stream: np.ndarray) -> np.ndarray:
    orders = np.empty((count, len(order)), dtype=np.int64)
    for row in range(count):
        for i in range(len(order)):
            j = int(uniform(stream) * (i + 1))
            orders[row, i] = orders[row, j]
            orders[row, j] = order[i]
    return orders


@compiled()
def _recode(genotypes: np.ndarray, locus: int, codes: np.ndarray, table: np.ndarray) -> int:
    """Number a locus's alleles from 1, with 0 for missing, and return how many there are.

    `table` is an empty hash table of (allele, code, the cell of the code of this number).
    """
    found, last, mask = 0, genotypes.shape[2] - 1, len(table) - 1
    for i in range(len(genotypes)):
        codes[i, 0] = codes[i, 1] = 0
        if min(genotypes[i, locus, 0], genotypes[i, locus, last]) < 0:
            continue
        for copy in range(last + 1):
            allele = genotypes[i, locus, copy]
            cell = np.int64((np.uint64(allele) * GOLDEN) >> np.uint64(32)) & mask
            while table[cell, 1] and table[cell, 0] != allele:
                cell = (cell + 1) & mask
            if not table[cell, 1]:
                table[found, 2] = cell
                found += 1
                table[cell, 0], table[cell, 1] = allele, found
            codes[i, copy] = table[cell, 1]
    for code in range(found):
        table[table[code, 2], 1] = 0
    return found


@compiled(inline="always")
def _enter(sums: np.ndarray, count: int, logs: np.ndarray) -> None:
    sums[2] += count > 0
    sums[3] += count * count
    if len(logs):
        sums[4] += logs[count]


@compiled()
def _sums(
    genotypes: np.ndarray, orders: np.ndarray, starts: np.ndarray, logs: np.ndarray
) -> np.ndarray:
    """The arrays of a `Tally`. Each row of `orders` is cut into sites at `starts`."""
    (animals, loci, copies), sites, cells = genotypes.shape, len(starts) - 1, 2
    while cells < 3 * animals:
        cells *= 2
    sums = np.zeros((len(orders), loci, sites + 1, 5))
    codes, table = np.empty((animals, 2), dtype=np.uint32), np.zeros((cells, 3), dtype=np.int64)
    counts, pooled = np.zeros(2 * animals + 1, np.int64), np.zeros(2 * animals + 1, np.int64)
    for locus in range(loci):
        alleles = _recode(genotypes, locus, codes, table)
        for row in range(len(orders)):
            whole = sums[row, locus, sites]
            for site in range(sites):
                own, members = sums[row, locus, site], orders[row, starts[site] : starts[site + 1]]
                mixed = 0
                for i in members:
                    one, other = codes[np.uint64(i), 0], codes[np.uint64(i), 1]
                    counts[one] += 1
                    counts[other] += 1
                    mixed += one != other
                own[0], own[1], counts[0] = (2 * len(members) - counts[0]) / copies, mixed, 0
                whole[0], whole[1] = whole[0] + own[0], whole[1] + mixed
                # Visit the alleles or the genes, whichever are fewer.
                few = alleles <= 2 * len(members)
                for k in range(alleles if few else 2 * len(members)):
                    code = k + 1 if few else codes[members[k >> 1], k & 1]
                    _enter(own, counts[code], logs)
                    pooled[code] += counts[code]
                    counts[code] = 0
            for code in range(1, alleles + 1):
                _enter(whole, pooled[code], logs)
                pooled[code] = 0
    return sums.transpose(3, 0, 1, 2)
