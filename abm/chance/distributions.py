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


@dataclass(frozen=True)
class Law:
    """How one parameter varies about its mean, within `low` and `high`."""

    name: str  # beta, lognormal, gamma, normal or uniform
    sd: float
    low: float
    high: float

    def widest(self, mean: Any) -> Any:
        """The SD that a beta distribution with this mean cannot reach."""
        return np.sqrt(np.maximum((mean - self.low) * (self.high - mean), 0))

    def value(self, mean: Any, score: np.ndarray) -> np.ndarray:
        """The quantile for each score. A mean at the edge of the range stays there."""
        if self.name == "uniform":
            return self.low + (self.high - self.low) * special.ndtr(score)
        mean = np.clip(mean, self.low, self.high)
        if self.name == "normal" or self.sd == 0:
            return np.clip(mean + self.sd * score, self.low, self.high)
        above = mean - self.low
        with np.errstate(all="ignore"):
            if self.name == "lognormal":
                variance = np.log1p((self.sd / above) ** 2)
                drawn = above * np.exp(np.sqrt(variance) * score - variance / 2)
            elif self.name == "gamma":
                shape = (above / self.sd) ** 2
                drawn = above * special.gammaincinv(shape, special.ndtr(score)) / shape
            else:
                width = self.high - self.low
                size = np.maximum((self.widest(mean) / self.sd) ** 2 - 1, 0.01)
                a, b = size * above / width, size * (1 - above / width)
                drawn = width * special.betaincinv(a, b, special.ndtr(score))
        inside = (above > 0) & (mean < self.high)
        return np.where(inside, np.minimum(self.low + drawn, self.high), mean)


def dirichlet(shares: np.ndarray, sd: float, scores: np.ndarray) -> np.ndarray:
    """Shares along the last axis, drawn so that the most variable part has this SD."""
    if sd == 0:
        return shares + 0 * scores
    size = np.maximum((shares * (1 - shares)).max(axis=-1, keepdims=True) / sd**2 - 1, 0.01)
    parts = special.gammaincinv(np.maximum(size * shares, 1e-300), special.ndtr(scores))
    parts = np.where(shares > 0, parts + 1e-300, 0)
    return parts / parts.sum(axis=-1, keepdims=True)


def hermite_terms(law: Law, mean: float) -> np.ndarray:
    """The standardised law as a series in its score. Without variation, the score itself."""
    scores, weights = hermite_e.hermegauss(60)
    values = law.value(mean, np.clip(scores, -8, 8))
    orders = np.arange(1, 21)
    basis = hermite_e.hermevander(scores, len(orders))[:, 1:] / np.sqrt(special.factorial(orders))
    terms = (weights * (values - values[30])) @ basis
    size = math.sqrt(terms @ terms)
    return terms / size if size > 0 else (orders == 1).astype(float)


def score_correlation(first: np.ndarray, second: np.ndarray, wanted: float) -> float | None:
    """From two laws' `hermite_terms`, by Mehler's formula. None if no scores can give it."""
    scores = np.linspace(-1, 1, 2001)
    reached = np.polyval(np.append((first * second)[::-1], 0), scores)
    # Unlike laws cannot quite reach ±1; asking for that means "as closely as they can".
    if abs(wanted) < 1 and not reached[0] - 0.01 <= wanted <= reached[-1] + 0.01:
        return None
    return wanted if wanted in (-1, 0, 1) else float(np.interp(wanted, reached, scores))
