"""Tests of a count's mean and variance whose false-alarm rate needs no normal approximation.

A count X, with exact mean μ and SD σ, becomes a = (X − μ) / max(σ, 1). The generating function
gives E exp(c a) exactly for any c, and two kinds of test follow.

- Near the mean, sin a follows X − μ and 1 − cos a follows (X − μ)². They are bounded, so
  inequalities for bounded sums hold at any skew. These find a small error in many counts.
- exp(c a) / E exp(c a) is a fair bet, and by Markov's inequality a product of such bets exceeds
  1/p with a chance of p at most. These find a large error in a few counts.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc, logsumexp

CERTAIN = 1e-12  # a count with less variance than this has only one possible value
LEAST = 1e-9  # rounding swamps smaller factors of a generating function. Raising them is safe.
_STAKES = (1.0, -1.0, 0.4, -0.4)
_EXPONENTS = (1j, 2j, *_STAKES)
_BOUND = 2.0  # on the distance of a sine or a cosine from its mean
_RATES = 2 ** -np.arange(-1, 12, 0.5)

Bound = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Law(NamedTuple):
    """What some counts should be. `cumulants` holds log E exp(c a) for each c that is used."""

    mean: np.ndarray
    variance: np.ndarray
    cumulants: list[np.ndarray]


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
    far_above: np.ndarray  # the log winnings of a bet that counts lie there
    far_below: np.ndarray
    above: np.ndarray
    below: np.ndarray
    far_either_way: np.ndarray

    def p_of_mean(self, bound: Bound) -> np.ndarray:
        bets = [self.far_above, self.far_below, self.above, self.below]
        return _either(bound(self.sines, self.sine_variance), _markov(np.stack(bets, axis=-1)))

    def p_of_variance(self, bound: Bound) -> np.ndarray:
        bet = _markov(self.far_either_way[..., None])
        return _either(bound(self.cosines, self.cosine_variance), bet)


def marks(variance: np.ndarray) -> list[np.ndarray]:
    """The values of u at which `law_of` needs the generating function E (1 − u)^X."""
    return [-np.expm1(c * _scale(variance)) for c in _EXPONENTS]


def law_of(mean: np.ndarray, variance: np.ndarray, logs: Sequence[np.ndarray]) -> Law:
    """The law of counts, given log E (1 − u)^X at the `marks` of their variance."""
    centred = [log - c * mean * _scale(variance) for c, log in zip(_EXPONENTS, logs, strict=True)]
    # A heavy tail can overflow. The bet on it then counts as lost.
    bets = [np.where(np.isfinite(log), log.real, np.inf) for log in centred[2:]]
    return Law(mean, variance, [*centred[:2], *bets])


def sums(counts: np.ndarray, law: Law) -> np.ndarray:
    """The fields of `Sums` on a new first axis, for a sample along the counts' last axis."""
    distance = counts - law.mean
    angle, once, twice = distance * _scale(law.variance), *np.exp(law.cumulants[:2])
    bets = [c * angle - fair for c, fair in zip(_STAKES, law.cumulants[2:], strict=True)]
    evidence = [
        np.sin(angle) - once.imag,
        np.maximum((1 - twice.real) / 2 - once.imag**2, 0),
        once.real - np.cos(angle),
        np.maximum((1 + twice.real) / 2 - once.real**2, 0),
        *bets,
        np.logaddexp(*bets[:2]) - np.log(2),
    ]
    uncertain = law.variance >= CERTAIN
    terms = [counts, law.mean, distance**2, law.variance]
    terms += [np.where(uncertain, term, 0) for term in evidence]
    return np.array([np.broadcast_to(term, counts.shape).sum(axis=-1) for term in terms])


def bennett(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A two-sided p-value for a sum of independent terms, from Bennett's inequality."""
    variance = np.maximum(variance, CERTAIN)
    size = _BOUND * np.abs(total) / variance
    return np.minimum(2 * np.exp(-variance / _BOUND**2 * ((1 + size) * np.log1p(size) - size)), 1)


def freedman(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A two-sided p-value for a martingale, whose summed variance is itself a matter of chance.

    For each rate b, exp(b S − V (e^2|b| − 1 − 2|b|) / 4) has a mean of 1 at most (Freedman 1975).
    """
    rates = np.concatenate([_RATES, -_RATES])
    cost = (np.expm1(_BOUND * np.abs(rates)) - _BOUND * np.abs(rates)) / _BOUND**2
    return _markov(np.multiply.outer(total, rates) - np.multiply.outer(variance, cost))


def binomial(count: np.ndarray, trials: int, chance: np.ndarray) -> np.ndarray:
    """An exact two-sided p-value: twice the smaller tail."""
    count = count.astype(np.int64)
    upper = np.where(count > 0, bdtrc(np.maximum(count - 1, 0), trials, chance), 1.0)
    return _either(bdtr(count, trials, chance), upper)


def _markov(winnings: np.ndarray) -> np.ndarray:
    """The p-value of a stake shared among fair bets, whose log winnings are on the last axis."""
    return np.exp(np.minimum(np.log(winnings.shape[-1]) - logsumexp(winnings, axis=-1), 0))


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.minimum(2 * np.minimum(first, second), 1)


def _scale(variance: np.ndarray) -> np.ndarray:
    return 1 / np.sqrt(np.maximum(variance, 1))
