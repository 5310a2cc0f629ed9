"""Surveys: the only code in management that sees true numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from management.settings import Survey

Floats = NDArray[np.float64]

# A gamma with a large CV gives estimates like 1e-40, which a real survey would report as none seen.
_SMALLEST_ESTIMATE = 0.5


@dataclass(frozen=True)
class Estimates:
    """Survey results, in arrays of one shape.

    `estimate` is NaN where there was no survey. A positive estimate has a `cv`. A zero has instead
    a `multiplier`: the number of animals that one sighting would have stood for.
    """

    estimate: Floats
    cv: Floats
    multiplier: Floats


def survey_cv(settings: Survey, abundance: Floats) -> Floats:
    """A constant part, and Martien et al.'s 0.1 √(x/N), which grows as animals become scarce."""
    return np.sqrt(settings.cv**2 + 0.01 * settings.x / np.maximum(abundance, _SMALLEST_ESTIMATE))


def lognormal_error(cv: Floats | float, uniforms: Floats) -> Floats:
    """Factors with mean 1."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * ndtri(uniforms) - variance / 2)


def gamma_error(cv: Floats, uniforms: Floats) -> Floats:
    """Factors with mean 1."""
    shape = np.maximum(cv, 1e-6) ** -2.0
    return np.where(cv > 1e-6, gammaincinv(shape, uniforms) / shape, 1.0)


def observe(settings: Survey, year: int, true: Floats, uniforms: Floats | None) -> Estimates:
    """Estimate each of the `true` numbers, without noise if there are no `uniforms`."""
    cv = survey_cv(settings, true)
    estimate = true * max(settings.bias + settings.drift * year, 0.0)
    if uniforms is not None:
        error = gamma_error if settings.error == "gamma" else lognormal_error
        estimate = estimate * error(cv, uniforms)
    if settings.cv_from == "estimate":
        cv = survey_cv(settings, estimate)
    seen = estimate >= _SMALLEST_ESTIMATE
    # Poisson sightings that each stand for z animals have CV² = z / N, so z = 0.01 x.
    multiplier = max(0.01 * settings.x, 1.0)
    return Estimates(
        estimate=np.where(seen, estimate, 0.0),
        cv=np.where(seen, np.maximum(cv, settings.minimum_cv), np.nan),
        multiplier=np.where(seen, np.nan, multiplier),
    )


def pool(parts: Estimates) -> Estimates:
    """The estimate for a whole from independent estimates of its parts, on the last axis."""
    total = parts.estimate.sum(axis=-1)
    variance = np.nansum(np.square(parts.cv * parts.estimate), axis=-1)
    return Estimates(
        estimate=total,
        cv=np.sqrt(variance) / np.where(total > 0, total, np.nan),
        multiplier=parts.multiplier.max(axis=-1),  # NaN unless every part is zero.
    )
