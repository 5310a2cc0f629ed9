"""Quantiles from tables, which is far quicker than solving for each."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from abm.chance.distributions import Law

_REACH, _INTERVALS = 5.0, 512  # the table spans the scores within ± _REACH
_STEP = 2 * _REACH / _INTERVALS
_TOLERANCE = 1e-6  # of the distribution's SD
_MOST_TRIALS = 2000


@lru_cache(maxsize=2048)
def quantiles_of(law: Law, mean: float) -> Callable[[np.ndarray], np.ndarray] | None:
    """`law.value` for one mean, if it has a table and room for its SD, and so needs no account."""
    low, width = law.low, law.high - law.low
    if law.name == "bernoulli" and not law.sd and low <= mean <= law.high:
        trials, fits = 1, True
    else:
        fits = law.name in ("beta", "binomial") and 0 < law.sd == law.spread(mean)
        trials = int(law.trials(mean)) if fits else 0
    if fits and law.name == "beta":
        a, b = map(float, law.shapes(mean))
        return lambda scores: low + width * beta_quantiles(a, b, scores)
    if not fits or trials > _MOST_TRIALS:
        return None
    steps = special.ndtri(special.bdtr(np.arange(trials), trials, (mean - low) / width))
    values = np.minimum(low + width * (np.arange(trials + 1) / trials), law.high)
    return lambda scores: values[steps.searchsorted(scores)]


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
