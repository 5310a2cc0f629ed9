"""A beta distribution's quantiles from a table, which is far quicker than solving for each."""

from functools import lru_cache

import numpy as np
from scipy import special

_REACH, _INTERVALS = 5.0, 512  # the table spans the scores within ± _REACH
_STEP = 2 * _REACH / _INTERVALS
_TOLERANCE = 1e-6  # of the distribution's SD


def beta_quantiles(a: float, b: float, scores: np.ndarray) -> np.ndarray:
    """The quantile for each normal score. It is solved for wherever the table would not do."""
    cubics = _cubics(a, b)
    if cubics is None:
        return _solved(a, b, scores)
    values = _read(cubics, scores)
    if (beyond := np.abs(scores) > _REACH).any():
        values[beyond] = _solved(a, b, scores[beyond])
    return values


def _solved(a: float, b: float, scores: np.ndarray) -> np.ndarray:
    return special.betaincinv(a, b, special.ndtr(scores))


def _read(cubics: np.ndarray, scores: np.ndarray) -> np.ndarray:
    position = (scores + _REACH) / _STEP
    interval = position.astype(np.intp)
    along, (c0, c1, c2, c3) = position - interval, cubics.take(interval, axis=1, mode="clip")
    return c0 + along * (c1 + along * (c2 + along * c3))


@lru_cache(maxsize=2048)
def _cubics(a: float, b: float) -> np.ndarray | None:
    """Hermite's cubic for each interval, or None if one misses the quantile at its middle."""
    scores = np.linspace(-_REACH, _REACH, _INTERVALS + 1)
    x, middles = _solved(a, b, scores), scores[1:] - _STEP / 2
    with np.errstate(all="ignore"):
        log_density = special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)
        slope = _STEP * np.exp(-(scores**2) / 2 - log_density) / np.sqrt(2 * np.pi)
        rise, left, right = np.diff(x), slope[:-1], slope[1:]
        cubics = np.array([x[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
        cubics = np.column_stack([cubics, [x[-1], 0, 0, 0]])
        miss = np.abs(_read(cubics, middles) - _solved(a, b, middles)).max()
    sd = np.sqrt(a * b / (a + b + 1)) / (a + b)
    return cubics if miss < _TOLERANCE * sd else None
