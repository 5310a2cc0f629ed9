"""The samplers against SciPy's distributions."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from abm.random.sampling import binomial, pick, poisson
from abm.random.streams import Streams

DRAWS = 40_000


@njit
def binomials(stream, n, p):
    return np.array([binomial(stream, n, p) for _ in range(DRAWS)])


@njit
def poissons(stream, mean):
    return np.array([poisson(stream, mean) for _ in range(DRAWS)])


def stream():
    return Streams(1, [0]).keys("test")


def picks(counts, weights, wanted, draws=10_000):
    arguments = stream(), np.array(counts, float), np.array(weights, float), float(wanted), True
    return np.array([pick(*arguments) for _ in range(draws)])


def fit(values, law):
    edges = np.unique(law.ppf([0.001, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.998]))
    edges = edges[law.sf(edges) > 1e-4]
    expected = np.diff([0, *law.cdf(edges), 1]) * len(values)
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    return stats.chisquare(observed, expected).pvalue


@pytest.mark.parametrize(
    ("n", "p"), [(1, 0.3), (20, 0.9), (59, 0.5), (61, 0.5), (750, 0.2), (1e9, 1e-8), (1e12, 0.7)]
)
def test_binomial(n, p):
    assert fit(binomials(stream(), float(n), p), stats.binom(int(n), p)) > 1e-3


@pytest.mark.parametrize("mean", [0.1, 4, 29.9, 30, 1e4, 1e9])
def test_poisson(mean):
    assert fit(poissons(stream(), float(mean)), stats.poisson(mean)) > 1e-3


def test_the_fit_notices_a_small_error():
    assert fit(binomials(stream(), 750.0, 0.2), stats.binom(750, 0.2005)) < 1e-3


@pytest.mark.parametrize(("first", "rest", "wanted"), [(5, 9, 6), (400, 900, 500), (90, 70, 150)])
def test_equal_weights_pick_hypergeometrically(first, rest, wanted):
    taken = picks([first, rest - 2, 2], [2, 2, 2], wanted)
    assert (taken.sum(axis=1) == wanted).all()
    assert fit(taken[:, 0], stats.hypergeom(first + rest, first, wanted)) > 1e-3


@pytest.mark.parametrize(("first", "rest", "wanted"), [(8, 12, 9), (150, 300, 200)])
def test_unequal_weights_pick_by_wallenius_law(first, rest, wanted):
    taken = picks([first, rest, 50], [3, 1, 0], wanted)
    assert not taken[:, 2].any()
    assert fit(taken[:, 0], stats.nchypergeom_wallenius(first + rest, first, wanted, 3)) > 1e-3


def test_picking_among_a_trillion_has_the_right_moments():
    taken = picks([3e11, 7e11], [1, 1], 5e11, draws=2000)[:, 0]
    scores = (taken - 1.5e11) / np.sqrt(5e11 * 0.21 * 0.5)
    assert stats.kstest(scores, "norm").pvalue > 1e-3


def test_picking_more_than_there_are_takes_all_that_can_be_taken():
    assert picks([3, 4, 5], [1, 0, 2], 100, draws=1).tolist() == [[3, 0, 5]]


def test_streams_are_uniform_and_unrelated():
    first = Streams(1, range(200)).uniforms("a", 0, 100)
    assert stats.kstest(first.ravel(), "uniform").pvalue > 1e-3
    others = [
        Streams(2, range(200)).uniforms("a", 0, 100),
        Streams(1, range(1, 201)).uniforms("a", 0, 100),
        Streams(1, range(200)).uniforms("b", 0, 100),
        Streams(1, range(200)).uniforms("a", 1, 100),
    ]
    for other in others:
        assert not np.intersect1d(first[0], other[0]).size
        assert stats.pearsonr(first.ravel(), other.ravel()).pvalue > 1e-3
