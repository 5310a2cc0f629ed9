"""Tests of a count's mean and variance whose false-alarm rate needs no normal approximation.

A count X, with exact mean μ and SD σ, becomes the angle a = (X − μ) / max(σ, 1). Near the mean,
sin a follows X − μ and 1 − cos a follows (X − μ)², so they test the mean and the variance almost
as sharply. But they are bounded, and the generating function gives their own means and variances
exactly. Inequalities for bounded sums then hold for any sample size and any skew.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc, logsumexp

CERTAIN = 1e-12  # a count with less variance than this has only one possible value
_BOUND = 2.0  # on the distance of a sine or a cosine from its mean
_BETS = 2 ** -np.arange(-1, 12, 0.5)


class Law(NamedTuple):
    """What some counts should be. `waves` holds E exp(i a) and E exp(2i a)."""

    mean: np.ndarray
    variance: np.ndarray
    waves: np.ndarray


class Sums(NamedTuple):
    """All that the tests need of a sample. The sums of two samples add."""

    observed: np.ndarray
    expected: np.ndarray
    squares: np.ndarray  # of the distances from the expected
    variance: np.ndarray
    sines: np.ndarray  # less their means
    sine_variance: np.ndarray
    cosines: np.ndarray  # likewise, and negated, so that too wide a spread is positive
    cosine_variance: np.ndarray


def marks(variance: np.ndarray) -> np.ndarray:
    """The two values of u at which E (1 − u)^X gives a law's waves, on a new first axis."""
    return -np.expm1(np.multiply.outer([1j, 2j], _frequency(variance)))


def law_of(mean: np.ndarray, variance: np.ndarray, logs: np.ndarray) -> Law:
    """The law of counts, given log E (1 − u)^X at the `marks` of their variance."""
    centre = np.multiply.outer([1j, 2j], mean * _frequency(variance))
    return Law(mean, variance, np.exp(logs - centre))


def sums(counts: np.ndarray, law: Law) -> np.ndarray:
    """The fields of `Sums` on a new first axis, for a sample along the counts' last axis."""
    distance = counts - law.mean
    angle, (once, twice) = distance * _frequency(law.variance), law.waves
    uncertain = law.variance >= CERTAIN
    terms = Sums(
        observed=counts,
        expected=law.mean,
        squares=distance**2,
        variance=law.variance,
        sines=uncertain * (np.sin(angle) - once.imag),
        sine_variance=uncertain * np.maximum((1 - twice.real) / 2 - once.imag**2, 0),
        cosines=uncertain * (once.real - np.cos(angle)),
        cosine_variance=uncertain * np.maximum((1 + twice.real) / 2 - once.real**2, 0),
    )
    return np.array([np.broadcast_to(term, counts.shape).sum(axis=-1) for term in terms])


def bennett(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A two-sided p-value for a sum of independent terms, from Bennett's inequality."""
    variance = np.maximum(variance, CERTAIN)
    size = _BOUND * np.abs(total) / variance
    return np.minimum(2 * np.exp(-variance / _BOUND**2 * ((1 + size) * np.log1p(size) - size)), 1)


def freedman(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A two-sided p-value for a martingale, whose summed variance is itself a matter of chance.

    For each bet b, exp(b S − V (e^2|b| − 1 − 2|b|) / 4) has a mean of 1 at most (Freedman 1975). So
    has their average, which by Markov's inequality exceeds 1/p with a chance of p at most.
    """
    bets = np.concatenate([_BETS, -_BETS])
    cost = (np.expm1(_BOUND * np.abs(bets)) - _BOUND * np.abs(bets)) / _BOUND**2
    gains = np.multiply.outer(total, bets) - np.multiply.outer(variance, cost)
    return np.exp(np.minimum(np.log(len(bets)) - logsumexp(gains, axis=-1), 0))


def binomial(count: np.ndarray, trials: int, chance: np.ndarray) -> np.ndarray:
    """An exact two-sided p-value: twice the smaller tail."""
    count = count.astype(np.int64)
    upper = np.where(count > 0, bdtrc(np.maximum(count - 1, 0), trials, chance), 1.0)
    return np.minimum(2 * np.minimum(bdtr(count, trials, chance), upper), 1)


def _frequency(variance: np.ndarray) -> np.ndarray:
    return 1 / np.sqrt(np.maximum(variance, 1))
