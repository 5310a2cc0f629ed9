"""A binomial distribution's quantiles, which SciPy takes ten times as long to solve for."""

import math
from typing import Any

import numpy as np

from abm.compiling import compiled

_WIDE = 200.0  # beyond this SD, the Cornish-Fisher expansion is out by far less than one success


def binomial_quantiles(trials: Any, chance: Any, scores: np.ndarray) -> np.ndarray:
    """The successes for each normal score."""
    given = np.broadcast_arrays(trials, chance, scores)
    return _quantiles(*(np.array(x, dtype=float).ravel() for x in given)).reshape(given[0].shape)


@compiled()
def _quantiles(trials: np.ndarray, chances: np.ndarray, scores: np.ndarray) -> np.ndarray:
    found = np.zeros(len(scores))
    for i in range(len(scores)):
        n, flipped = trials[i], chances[i] > 0.5
        p, z = (1 - chances[i], -scores[i]) if flipped else (chances[i], scores[i])
        k, z = 0.0, min(max(z, -7.0), 7.0)
        if p > 0 and n >= 1:
            sd = math.sqrt(n * p * (1 - p))
            if sd > _WIDE:
                k = np.floor(n * p + z * sd + (z * z - 1) * (1 - 2 * p) / 6 + 0.5)
            else:
                k = max(np.floor(n * p - 8 * sd), 0.0)
                ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1) if k else 0
                mass = math.exp(ways + k * math.log(p) + (n - k) * math.log1p(-p))
                left = 0.5 * math.erfc(-z / math.sqrt(2)) - mass
                while left > 0 and k < min(n, n * p + 8 * sd + 20):
                    mass *= (n - k) * p / ((k + 1) * (1 - p))
                    left, k = left - mass, k + 1
        found[i] = n - k if flipped else k
    return found
