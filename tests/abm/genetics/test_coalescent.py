"""The founders' equilibrium, against the closed forms of coalescent theory."""

import numpy as np
import pytest

from abm.genetics.coalescent import equilibrium
from abm.genetics.statistics import tally

NE, T, U = 1584, 27.6, 0.002


def alike(one, other):
    """The share of loci at which two genes are the same allele, give or take 4 standard errors."""
    share = (one == other).mean()
    return pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / len(one)))


@pytest.mark.parametrize(
    ("stepwise", "identity"), [(True, (1 + 8 * NE * U) ** -0.5), (False, 1 / (1 + 4 * NE * U))]
)
def test_one_site_has_the_diversity_of_theory(stepwise, identity):
    genes = equilibrium(np.zeros(10), [2 * NE * T], [[0]], U / T, 1, 5000, stepwise=stepwise)
    assert identity == alike(genes[0, :, 0], genes[7, :, 1])
    assert genes.min() >= 0


def test_unequal_sites_match_the_equations_for_two_lineages():
    (a, b), (m, n), u = 1 / np.array([200, 1000]), (0.004, 0.0005), 0.0005
    # The chances of merging before a mutation, from both at one site, apart, and both at the other.
    equations = [
        [a + 2 * m + 2 * u, -2 * m, 0],
        [-n, m + n + 2 * u, -m],
        [0, -2 * n, b + 2 * n + 2 * u],
    ]
    expected = np.linalg.solve(equations, [a, 0, b])
    sites = np.repeat([0, 1], 5)
    genes = equilibrium(sites, [200, 1000], [[0, m], [n, 0]], u, 2, 6000, 1, False)[:, :, 0]
    assert list(expected) == [alike(genes[i], genes[j]) for i, j in ((0, 1), (2, 7), (8, 9))]


@pytest.mark.parametrize(("dispersal", "expected"), [(5e-6, 0.0944), (5e-4, 0.00528)])
def test_two_whale_stocks_have_the_fst_of_the_recursion(dispersal, expected):
    sites, loci = np.repeat([0, 1], 150), 600
    genes = equilibrium(sites, [2 * NE * T] * 2, np.full((2, 2), dispersal), U / T, 3, loci)
    parts = tally(genes, sites).components()[:, 0]
    between, whole = parts[0], parts.sum(axis=0)
    error = (between - expected * whole).std() / whole.mean() / np.sqrt(loci)
    assert between.sum() / whole.sum() == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize("stepwise", [True, False])
def test_unconnected_sites_share_no_alleles(stepwise):
    migration = np.zeros((4, 4))
    migration[0, 1] = migration[1, 0] = migration[3, 2] = 0.1
    migration[1, 2] = 1e-15
    sites = np.repeat([0, 1, 3], 10)
    genes = equilibrium(sites, [100] * 4, migration, 0.01, 4, 20, stepwise=stepwise)
    assert not any(set(own[:20].flat) & set(own[20:].flat) for own in genes.transpose(1, 0, 2))
    assert genes.max() < 1000
