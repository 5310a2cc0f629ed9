"""The diversity of all the living, at every census.

Few animals come or go in a year, so the counts of alleles are kept up rather than made afresh.
"""

import numpy as np

from abm.genetics.pool import GenePool
from abm.genetics.statistics import Tally, tally
from abm.genetics.store import AHEAD, RECORD, SIGN, SITE, Changes, send_for
from abm.kernels import inlined, kernel, uint64

ANIMALS, MIXED, ALLELES, SQUARES = range(4)  # sums by site; all but the first are over loci too
CELLS_PER_RECORD, FREE_CELLS = 4, 20_000  # for each locus; beyond these, counting afresh is better


class _Counts:
    """The alleles of the markers, or of the haplotypes, by (replicate, site, locus, allele)."""

    def __init__(self, pool: GenePool, name: str, loci: slice, sites: int) -> None:
        self._pool, self._name, self._loci, self._sites = pool, name, loci, sites
        self._table = np.zeros((0, 0, 0, 0), np.int32)
        self._sums = np.zeros((len(pool.store.used), sites + 1, 4), np.int64)

    def sums(self, changes: Changes) -> np.ndarray:
        """By (replicate, site and then all sites, sum), after these changes."""
        store, sums = self._pool.store, self._sums
        genes, ends = getattr(store, self._name), store.next_allele[:, self._loci].copy()
        if ends.max() > self._table.shape[3]:
            width = int(1.2 * ends.max()) + 16
            if self._sites * width > CELLS_PER_RECORD * genes.shape[1] + FREE_CELLS:
                self._table = np.zeros((0, 0, 0, 0), np.int32)
                return self._afresh(genes)
            self._table = np.zeros((len(genes), self._sites, genes.shape[2], width), np.int32)
            sums[:], changes = 0, self._everyone()
        pooled = np.empty(self._table.shape[3], np.int32)
        _count(genes.ravel(), genes.shape[3], changes, self._table, ends, pooled, sums)
        return sums.copy()

    def _everyone(self) -> Changes:
        store = self._pool.store
        counted = (np.arange(store.site.shape[1]) < store.used[:, None]) & (store.site >= 0)
        records = np.flatnonzero(counted)
        rows = np.stack([records, store.site[counted], np.ones_like(records)], 1, dtype=np.int32)
        return Changes(rows, np.cumsum([0, *counted.sum(axis=1)]), np.empty(0, np.int32))

    def _afresh(self, genes: np.ndarray) -> np.ndarray:
        store, sums = self._pool.store, np.zeros_like(self._sums)
        for r, used in enumerate(store.used):
            records = np.flatnonzero(store.site[r, :used] >= 0)
            found = tally(genes[r, records], store.site[r, records], self._sites)
            sums[r, :, ANIMALS] = found.typed[0, 0]
            sums[r, :, MIXED:] = np.sum([found.mixed, found.alleles, found.squares], axis=(1, 2)).T
        return sums


class GeneticCensus:
    """Keeps each year's sums, and gives the figures that follow from them."""

    def __init__(self, pool: GenePool, sites: int) -> None:
        self._pool, self._counts = pool, [_Counts(pool, "markers", slice(-1), sites)]
        if pool.genetics.haplotype:
            self._counts.append(_Counts(pool, "haplotype", slice(-1, None), sites))
        self._identical = np.zeros((len(pool.store.used), sites + 1), np.int64)
        self._years: list[list[np.ndarray]] = []

    def take(self, changes: Changes) -> None:
        """Enter a census, given the pool's changes since the last."""
        _count_identical(self._pool.store.identical.ravel(), changes, self._identical)
        self._years.append([self._identical.copy(), *(own.sums(changes) for own in self._counts)])

    def figures(self, distinct: bool) -> dict[str, np.ndarray]:
        """By (year, replicate, site and then all sites). NaN where there are too few animals.

        Diversity is the chance that two genes differ: 1 − Σp², or with `distinct`, that for two
        that are not one and the same (Nei 1978).
        """
        genetics = self._pool.genetics
        identical, markers, *maternal = (
            np.array(own, float) for own in zip(*self._years, strict=True)
        )
        animals = markers[..., ANIMALS]
        mixed, alleles, squares = np.moveaxis(markers[..., MIXED:], -1, 0) / genetics.loci
        # F_ST's sums are linear in these, so their means stand for one locus.
        parts = (x.reshape(-1, 1, x.shape[-1]) for x in (animals, mixed, alleles, squares, squares))
        fst = np.full(animals.shape, np.nan)
        fst[..., -1] = Tally(*parts, copies=2).fst().reshape(animals.shape[:2])  # type: ignore[misc, arg-type]
        some = np.where(animals > 0, animals, np.nan)
        found = {
            "gene_diversity": _diversity(2 * animals, squares, distinct),
            "heterozygosity": mixed / some,
            "alleles": alleles + 0 * some,
            "inbreeding": identical / genetics.descent_loci / some,
            "fst": fst,
        }
        for sums in maternal:
            found["haplotype_diversity"] = _diversity(animals, sums[..., SQUARES], distinct)
        return found


def _diversity(genes: np.ndarray, squares: np.ndarray, distinct: bool) -> np.ndarray:
    pairs = genes * (genes - distinct)
    return (genes**2 - squares) / np.where(pairs > 0, pairs, np.nan)


@kernel
def _count_identical(identical: np.ndarray, changes: Changes, sums: np.ndarray) -> None:
    for r in range(len(sums)):
        for k in range(uint64(changes.edges[r]), uint64(changes.edges[r + 1])):
            own = changes.rows[k, SIGN] * np.int64(identical[uint64(changes.rows[k, RECORD])])
            sums[r, uint64(changes.rows[k, SITE])] += own
        sums[r, -1] = sums[r, :-1].sum()


@kernel
def _count(
    genes: np.ndarray,
    copies: int,
    changes: Changes,
    table: np.ndarray,
    ends: np.ndarray,
    pooled: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Bring the table and its sums up to date. `genes` are flat."""
    sites, loci, rows = table.shape[1], table.shape[2], changes.rows
    for r in range(len(table)):
        for k in range(uint64(changes.edges[r]), uint64(changes.edges[r + 1])):
            if loci > 1:
                later = uint64(min(np.int64(k) + AHEAD, changes.edges[-1] - 1))
                send_for(genes, rows[later, RECORD] * loci * copies, loci * copies)
            site, sign, mixed = uint64(rows[k, SITE]), rows[k, SIGN], 0
            own, gene = table[r, site], uint64(rows[k, RECORD] * loci * copies)
            if copies == 1:  # a haplotype
                own[0, uint64(genes[gene])] += sign
            for locus in range(loci * (copies - 1)):
                one, other = genes[gene + uint64(2 * locus)], genes[gene + uint64(2 * locus + 1)]
                own[locus, uint64(one)] += sign
                own[locus, uint64(other)] += sign
                mixed += one != other
            sums[r, site, ANIMALS] += sign
            sums[r, site, MIXED] += sign * mixed
        for place in range(sites + 1):
            sums[r, place, ALLELES] = sums[r, place, SQUARES] = 0
        for locus in range(loci):
            whole = pooled[: ends[r, locus] if sites > 1 else 0]
            for allele in range(len(whole)):
                whole[allele] = 0
            for place in range(sites):
                counts = table[r, place, locus]
                for allele in range(len(whole)):
                    whole[allele] += counts[allele]
                _add_up(counts[: ends[r, locus]], sums[r, place])
            _add_up(whole, sums[r, sites])
        for column in range(4 if sites == 1 else ALLELES):
            sums[r, sites, column] = sums[r, :sites, column].sum()


@inlined
def _add_up(counts: np.ndarray, sums: np.ndarray) -> None:
    alleles = squares = 0
    for allele in range(len(counts)):
        alleles += counts[allele] > 0
        squares += np.int64(counts[allele]) * counts[allele]
    sums[ALLELES] += alleles
    sums[SQUARES] += squares
