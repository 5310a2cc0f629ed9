"""Surveys: the only code in management that sees true numbers."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from management.rules.evidence import Estimates, Floats
from management.settings import Survey

# A gamma with a large CV gives estimates like 1e-40, which a real survey would report as none seen.
_SMALLEST_ESTIMATE = 0.5
_MANY_SIGHTINGS = 70  # From so many expected, the IWC's trials leave out their Poisson error.
DRAWS = 3  # The most random numbers that one estimate needs.


def survey_cv(settings: Survey, abundance: Floats) -> Floats:
    """A constant part, and Martien et al.'s 0.1 √(x/N), which grows as animals become scarce."""
    return np.sqrt(settings.cv**2 + 0.01 * settings.x / np.maximum(abundance, _SMALLEST_ESTIMATE))


def lognormal_error(cv: Floats | float, uniforms: Floats) -> Floats:
    """Factors with mean 1."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * ndtri(uniforms) - variance / 2)


def normal_error(cv: float, uniforms: Floats) -> Floats:
    """Factors with mean 1, before those below 0 are raised to it."""
    return np.maximum(1 + cv * ndtri(uniforms), 0.0)


def gamma_error(cv: Floats, uniforms: Floats) -> Floats:
    """Factors with mean 1."""
    shape = np.maximum(cv, 1e-6) ** -2.0
    return np.where(cv > 1e-6, gammaincinv(shape, uniforms) / shape, 1.0)


def observe(
    settings: Survey, elapsed: int, true: Floats, capacity: Floats, uniforms: Floats | None
) -> Estimates:
    """Estimate each of the `true` numbers, so many years into management.

    `uniforms` has `DRAWS` arrays like `true`. Without it there is no noise.
    """
    bias = max(settings.bias + settings.drift * max(elapsed, 0), 0.0)
    if settings.error == "iwc":
        estimate, cv, multiplier = _as_in_the_iwcs_trials(settings, true, capacity, uniforms)
        estimate, multiplier = bias * estimate, np.maximum(bias * multiplier, _SMALLEST_ESTIMATE)
    else:
        cv, estimate = survey_cv(settings, true), true * bias
        if uniforms is not None:
            error = gamma_error if settings.error == "gamma" else lognormal_error
            estimate = estimate * error(np.hypot(cv, settings.additional_cv), uniforms[0])
        if settings.cv_from == "estimate":
            cv = survey_cv(settings, estimate)
        # Poisson sightings that each stand for z animals have CV² = z / N, so z = 0.01 x.
        multiplier = np.full_like(true, max(0.01 * settings.x, 1.0))
    seen = estimate >= _SMALLEST_ESTIMATE
    return Estimates(
        estimate=np.where(seen, estimate, 0.0),
        cv=np.where(seen, np.maximum(cv, settings.minimum_cv), np.nan),
        multiplier=np.where(seen, np.nan, multiplier),
    )


def _as_in_the_iwcs_trials(
    settings: Survey, true: Floats, capacity: Floats, uniforms: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The estimate, its stated CV, and the animals that a sighting stands for.

    Poisson sightings are scaled by a lognormal factor with median 1. The stated CV leaves out the
    constant terms of α² and β², and has a chi-square error of its own.
    """
    effort = (settings.cv / 0.2) ** 2
    alpha2, beta2 = 0.02 * effort + 0.1, 0.012 * effort + 0.013
    multiplier = beta2 * capacity
    sightings = true / np.where(multiplier > 0, multiplier, np.inf)
    misjudged: Floats | float = 1.0
    if uniforms is not None:
        spread = np.sqrt(np.log1p(alpha2 + settings.additional_cv**2))
        multiplier = multiplier * np.exp(spread * ndtri(uniforms[0]))
        drawn = _poisson(np.minimum(sightings, _MANY_SIGHTINGS), uniforms[1])
        sightings = np.where(sightings < _MANY_SIGHTINGS, drawn, sightings)
        freedom = max(5, round(2.9 / (alpha2 + beta2) - 1))
        misjudged = gammaincinv(freedom / 2, uniforms[2]) / (freedom / 2)
    variance = np.log1p(effort * (0.02 + 0.012 / np.maximum(beta2 * sightings, 1e-12)))
    return multiplier * sightings, np.sqrt(variance * misjudged), multiplier


def _poisson(mean: Floats, uniforms: Floats) -> Floats:
    """By inversion, for means up to `_MANY_SIGHTINGS`."""
    factors = mean[..., None] / np.arange(1, 3 * _MANY_SIGHTINGS)
    masses = np.cumprod(np.concatenate([np.exp(-mean)[..., None], factors], axis=-1), axis=-1)
    return (masses.cumsum(axis=-1) < uniforms[..., None]).sum(axis=-1, dtype=np.float64)


def pool(parts: Estimates) -> Estimates:
    """The estimate for a whole from independent estimates of its parts, on the last axis."""
    total = parts.estimate.sum(axis=-1)
    variance = np.nansum(np.square(parts.cv * parts.estimate), axis=-1)
    return Estimates(
        estimate=total,
        cv=np.sqrt(variance) / np.where(total > 0, total, np.nan),
        multiplier=parts.multiplier.max(axis=-1),  # NaN unless every part is zero.
    )
