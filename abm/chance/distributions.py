"""Distributions with a given mean and SD, drawn by transforming standard normal scores.

Scores are easy to correlate. `score_correlation` finds the correlation that they need for the
transformed values to have the one that was asked for.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from abm.chance.binomial import binomial_quantiles

RANGES = ("uniform", "loguniform")  # these are given by their ends, and have no SD to state
_SMALLEST_SIZE = 0.01  # of a beta or Dirichlet: nearly all its draws are then at the ends


@dataclass(frozen=True)
class Law:
    """How one parameter varies about its mean, within `low` and `high`."""

    name: str  # bernoulli, beta, binomial, lognormal, gamma, normal, or one of the RANGES
    sd: Any  # a number, or one for each mean
    low: float
    high: float

    def widest(self, mean: Any) -> Any:
        """The SD that a distribution within the range cannot reach with this mean."""
        return np.sqrt(np.maximum((mean - self.low) * (self.high - mean), 0))

    def value(self, mean: Any, score: np.ndarray) -> np.ndarray:
        """The quantile for each score, cut off at the range."""
        return np.clip(self.uncut(mean, score), self.low, self.high)

    def uncut(self, mean: Any, score: np.ndarray) -> np.ndarray:
        """The quantiles. A mean that leaves the distribution no room does not vary."""
        low, width = self.low, self.high - self.low
        if self.name == "uniform":
            return low + width * special.ndtr(score)
        if self.name == "loguniform":
            return low * (self.high / low) ** special.ndtr(score)
        if self.name == "bernoulli":
            return low + width * (special.ndtr(-score) * width < mean - low)
        if self.name == "normal" or not np.any(self.sd):
            return mean + self.sd * score
        above = np.subtract(mean, low)  # NumPy's 0 can be divided by
        with np.errstate(all="ignore"):
            if self.name == "lognormal":
                variance = np.log1p((self.sd / above) ** 2)
                drawn = above * np.exp(np.sqrt(variance) * score - variance / 2)
            elif self.name == "gamma":
                shape = (above / self.sd) ** 2
                drawn = above * special.gammaincinv(shape, special.ndtr(score)) / shape
            elif self.name == "binomial":
                trials = self.trials(mean)
                drawn = width * (binomial_quantiles(trials, above / width, score) / trials)
            else:
                drawn = width * special.betaincinv(*self.shapes(mean), special.ndtr(score))
        return np.where(self._has_room(mean) & (self.sd > 0), low + drawn, mean)

    def shapes(self, mean: Any) -> tuple[Any, Any]:
        """A beta distribution's two parameters."""
        size = np.maximum((self.widest(mean) / self.sd) ** 2 - 1, _SMALLEST_SIZE)
        share = np.divide(mean - self.low, self.high - self.low)
        return size * share, size * (1 - share)

    def trials(self, mean: Any) -> Any:
        """The number of trials whose share of successes comes nearest to the SD, as in Vortex."""
        return np.clip(np.floor((self.widest(mean) / self.sd) ** 2 + 0.5), 1, 1e12)

    def spread(self, mean: Any) -> Any:
        """The SD that the uncut quantiles can have with this mean."""
        if self.name in ("beta", "binomial"):
            return np.minimum(self.sd, self.widest(mean) / math.sqrt(1 + _SMALLEST_SIZE))
        return self.sd * (self.name == "normal" or self._has_room(mean))

    def _has_room(self, mean: Any) -> Any:
        return (mean > self.low) & (self.name in ("lognormal", "gamma") or mean < self.high)


def dirichlet_size(shares: np.ndarray, sd: Any) -> np.ndarray:
    """The sum of the parameters that gives the most variable part this SD."""
    variance = np.maximum(np.square(sd), 1e-12)[..., None]
    widest = (shares * (1 - shares)).max(axis=-1, keepdims=True)
    return np.maximum(widest / variance - 1, _SMALLEST_SIZE)


def dirichlet(shares: np.ndarray, sd: Any, scores: np.ndarray) -> np.ndarray:
    """Shares along the last axis, drawn so that the most variable part has this SD."""
    shapes = np.maximum(dirichlet_size(shares, sd) * shares, 1e-300)
    chances = special.ndtr(scores)
    parts = special.gammaincinv(shapes, chances)
    with np.errstate(all="ignore"):
        # A small shape's quantile underflows, but its logarithm is that of the first term.
        small = (np.log(chances) + special.gammaln(shapes + 1)) / shapes
        logs = np.where(shares > 0, np.where(parts > 1e-200, np.log(parts), small), -np.inf)
    return np.where(np.asarray(sd)[..., None] > 0, special.softmax(logs, axis=-1), shares)


def categorical(shares: np.ndarray, score: np.ndarray) -> np.ndarray:
    """1 for one part along the last axis, chosen with the shares as chances, and 0 for the rest."""
    passed = (special.ndtr(score)[..., None] > shares.cumsum(axis=-1)[..., :-1]).sum(axis=-1)
    return np.eye(shares.shape[-1])[passed]


def hermite_terms(law: Law, mean: float) -> np.ndarray:
    """The standardised law as a series in its score. Without variation, the score itself."""
    scores, weights = hermite_e.hermegauss(60)
    values = law.value(mean, np.clip(scores, -8, 8))
    orders = np.arange(1, 21)
    basis = hermite_e.hermevander(scores, len(orders))[:, 1:] / np.sqrt(special.factorial(orders))
    terms = (weights * (values - values[30])) @ basis
    size = math.sqrt(terms @ terms)
    return terms / size if size > 0 else (orders == 1).astype(float)


def value_correlation(first: np.ndarray, second: np.ndarray, of_scores: Any) -> Any:
    """From two laws' `hermite_terms`, by Mehler's formula."""
    return np.polyval(np.append((first * second)[::-1], 0), of_scores)


def score_correlation(first: np.ndarray, second: np.ndarray, wanted: float) -> float:
    """The inverse of `value_correlation`, or as near to it as unlike laws can come."""
    if wanted in (-1, 0, 1):
        return wanted
    scores = np.linspace(-1, 1, 2001)
    return float(np.interp(wanted, value_correlation(first, second, scores), scores))
