"""Founders' genes at the equilibrium of drift, mutation and migration (Notohara 1990).

Each locus has its own tree, built backwards in years from one lineage for each founder's gene.
"""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from abm.compiling import compiled
from abm.random.sampling import binomial, poisson
from abm.random.streams import branch, uniform

# Moves of a lineage in the time that two take to merge. Beyond the most, F_ST is below 0.0001, and
# below the fewest it is above 0.999 without mutation. More extreme rates would only cost time.
_MOST_MOVES, _FEWEST_MOVES = 5e3, 1e-4
_ROOM = 100  # repeats below the shortest allele, and at most between one allele and the next


def equilibrium(
    sites: np.ndarray,
    merging_years: np.ndarray,
    migration: np.ndarray,
    mutation: float,
    key: int | np.uint64,
    loci: int = 1,
    copies: int = 2,
    stepwise: bool = True,
) -> np.ndarray:
    """Alleles by (founder, locus, copy), for founders at `sites`.

    At site i, two lineages merge once in `merging_years[i]`, which is 2 Ne T for nuclear genes. One
    was at site j a year before with the chance `migration[i, j]`. `mutation` is the rate a year,
    u / T. A mutant is a repeat longer or shorter if `stepwise`, and otherwise a new allele. Sites
    that no migration connects share no alleles.
    """
    genes = np.empty((len(sites), loci, copies), dtype=np.int32)
    if not len(sites):
        return genes
    years = np.asarray(merging_years, dtype=float)
    rates = _bounded(np.asarray(migration, dtype=float) * (1 - np.eye(len(years))), years)
    origins, basins = np.repeat(np.asarray(sites, dtype=np.int64), copies), _basins(rates)
    for locus in range(loci):
        stream = np.array([branch(np.uint64(key), locus)], dtype=np.uint64)
        parents, times = _tree(origins, 0.5 / years, rates.cumsum(axis=1), basins, stream)
        alleles = _mutated(parents, times, float(mutation), stepwise, stream)[: len(origins)]
        genes[:, locus] = (_packed(alleles) if stepwise else alleles).reshape(-1, copies)
    return genes


def _bounded(rates: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Both directions are slowed alike, so that lineages spend as long at each site."""
    moves = rates * years[:, None]
    excess = np.maximum(np.maximum(moves, moves.T) / _MOST_MOVES, 1)
    return np.where(moves < _FEWEST_MOVES, 0.0, rates / excess)


def _basins(rates: np.ndarray) -> np.ndarray:
    """By site, the number of its group of sites that lineages never leave, or else -1."""
    groups = connected_components(rates > 0, connection="strong")[1].astype(np.int64)
    leaving = ((rates > 0) & (groups[:, None] != groups)).any(axis=1)
    return np.where(np.isin(groups, groups[leaving]), -1, groups)


def _packed(lengths: np.ndarray) -> np.ndarray:
    """Lengths from `_ROOM` up, with gaps that mutation would never cross made no wider."""
    lengths = lengths - lengths.min()
    if lengths.max() > _ROOM:
        distinct, which = np.unique(lengths, return_inverse=True)
        lengths = np.minimum(np.diff(distinct, prepend=0), _ROOM).cumsum()[which]
    return lengths + _ROOM


@compiled()
def _finished(held: np.ndarray, basins: np.ndarray) -> bool:
    """Whether no two lineages can ever merge."""
    for i in range(len(held)):
        if held[i] > 1 or (held[i] and basins[i] < 0):
            return False
        for j in range(i):
            if held[i] and held[j] and basins[i] == basins[j]:
                return False
    return True


@compiled(error_model="numpy")
def _tree(
    origins: np.ndarray,
    half_rates: np.ndarray,
    moves: np.ndarray,
    basins: np.ndarray,
    stream: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's parent (-1 for a root) and age. Tips come first, and parents after their young.

    `moves` holds the running sums of each site's rates of migration.
    """
    sites, nodes = len(half_rates), len(origins)
    parents, times = np.full(2 * nodes, -1, dtype=np.int32), np.zeros(2 * nodes)
    lineages, held = np.empty((sites, nodes), dtype=np.int32), np.zeros(sites, dtype=np.int64)
    for node, site in enumerate(origins):
        lineages[site, held[site]] = node
        held[site] += 1
    running, left, now = np.empty(sites), nodes, 0.0
    while left > sites or (left > 1 and not _finished(held, basins)):
        total = 0.0
        for site in range(sites):
            total += held[site] * ((held[site] - 1) * half_rates[site] + moves[site, -1])
            running[site] = total
        now -= math.log(uniform(stream)) / total
        chosen, site = uniform(stream) * total, 0
        for other in range(sites - 1):
            site += running[other] < chosen
        which = int(uniform(stream) * held[site])
        one = lineages[site, which]
        held[site] -= 1
        lineages[site, which] = lineages[site, held[site]]
        # Where the draw fell within the site's share tells a move from a merger.
        within = (running[site] - chosen) / (held[site] + 1)
        if within < moves[site, -1]:
            to = 0
            while moves[site, to] <= within:
                to += 1
            lineages[to, held[to]] = one
            held[to] += 1
        elif held[site]:
            which = int(uniform(stream) * held[site])
            parents[one] = parents[lineages[site, which]] = nodes
            lineages[site, which], times[nodes] = nodes, now
            nodes, left = nodes + 1, left - 1
        else:  # only by rounding
            held[site] += 1
    return parents[:nodes], times[:nodes]


@compiled()
def _mutated(
    parents: np.ndarray, times: np.ndarray, rate: float, stepwise: bool, stream: np.ndarray
) -> np.ndarray:
    """Each node's allele. The branches are laid end to end, since few of them have a mutation."""
    alleles, new = np.empty(len(parents), dtype=np.int64), 0
    wait = -math.log(uniform(stream))
    for node in range(len(parents) - 1, -1, -1):
        parent = parents[node]
        if parent < 0:
            alleles[node] = new << 32 if stepwise else new
            new += 1
            continue
        alleles[node] = alleles[parent]
        wait -= rate * (times[parent] - times[node])
        if wait < 0:
            if stepwise:
                steps = 1 + poisson(stream, -wait)
                alleles[node] += int(2 * binomial(stream, steps, 0.5) - steps)
            else:
                alleles[node] = new
                new += 1
            wait = -math.log(uniform(stream))
    return alleles
