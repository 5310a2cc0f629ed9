"""The diversity of all the living, at every census.

Few animals come or go in a year, so the counts of alleles are kept up rather than made afresh.
"""

from collections.abc import Callable

import numpy as np

from abm.genetics.genomes.store import ALLELES, ANIMALS, MATCHES, MIXED, PAIRS, SQUARES, Roster
from abm.genetics.pool import GenePool
from abm.genetics.statistics import Tally


def take(pool: GenePool, roster: Callable[[], Roster]) -> None:
    """Mark a census in the pool's diary. Only alleles that are too many to count need more."""
    if any(loci.afresh for loci in pool.loci):
        pool.catch_up()
        for r, (rows, states) in enumerate(roster().by_replicate()):
            for loci in (loci for loci in pool.loci if loci.afresh):
                loci.count_afresh(r, rows, states // pool.kinds)
    pool.diary.censuses[0] += 1


def figures(pool: GenePool, distinct: bool) -> dict[str, np.ndarray]:
    """By (year, replicate, site and then all sites). NaN where there are too few animals.

    Diversity is the chance that two genes differ: 1 − Σp², or with `distinct`, that for two that
    are not one and the same (Nei 1978).
    """
    pool.catch_up()
    genetics, years = pool.genetics, pool.diary.censuses[0]
    markers, maternal = (_for_all_sites(loci.held.censuses[:years]) for loci in pool.loci)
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
        "inbreeding": markers[..., MATCHES] / (PAIRS * genetics.descent_loci) / some,
        "fst": fst,
    }
    if genetics.haplotype:
        found["haplotype_diversity"] = _diversity(animals, maternal[..., SQUARES], distinct)
    return found


def _for_all_sites(censuses: np.ndarray) -> np.ndarray:
    sums, additive = censuses.astype(float), slice(ALLELES if censuses.shape[2] > 2 else None)
    sums[:, :, -1, additive] = sums[:, :, :-1, additive].sum(axis=2)
    return sums


def _diversity(genes: np.ndarray, squares: np.ndarray, distinct: bool) -> np.ndarray:
    pairs = genes * (genes - distinct)
    return (genes**2 - squares) / np.where(pairs > 0, pairs, np.nan)
