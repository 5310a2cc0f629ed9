"""Catch limits from catches and surveys."""

import numpy as np
from numpy.typing import ArrayLike

from management.cla.likelihood import Surveys
from management.cla.quantile import Settings, assess_each, workspace
from management.cla.tuning import Tuning
from management.errors import DataError

_IWC = Tuning()
# As shares of a slice and of the limit, and in animals. The last two are a tenth of our promise.
_TOLERANCES = (3e-4, 5e-4, 0.02)


def nominal_limits(
    catches: ArrayLike,
    survey_years: ArrayLike,
    estimates: ArrayLike,
    cvs: ArrayLike,
    multipliers: ArrayLike,
    tuning: Tuning = _IWC,
    log_covariance: ArrayLike | None = None,
) -> np.ndarray:
    """Each replicate's limit for the year after its last catch, unrounded and before phase-out.

    `catches` is replicates × years, and `survey_years` indexes its columns. `estimates`, `cvs` and
    `multipliers` are replicates × surveys. An estimate of NaN means that there was no survey. A
    zero estimate uses its multiplier, and any other its CV. `log_covariance`, over the non-zero
    estimates, takes the place of the CVs for a single replicate.
    """
    history, surveys, seen = prepare(
        catches, survey_years, estimates, cvs, multipliers, tuning, log_covariance
    )
    limits, found = np.zeros(len(seen)), np.zeros(len(history))
    if len(history) and tuning.slope > 0:
        assess_each(history, surveys, settings(tuning), workspace(history.shape[1]), found)
    if not np.isfinite(found).all():
        raise DataError("these catches and surveys are too extreme for a limit to be computed.")
    limits[seen] = found
    return limits


def phase_out(
    year: ArrayLike, last_survey: ArrayLike, after: float = 8, rate: float = 0.2
) -> np.ndarray:
    """The share of the limit left in `year`: it loses `rate` a year once the survey is too old."""
    return np.clip(1 - rate * (np.subtract(year, last_survey) - after), 0.0, 1.0)


def settings(tuning: Tuning) -> Settings:
    """What the kernels need of a tuning."""
    return Settings(
        tuning.percentile,
        tuning.slope,
        tuning.protection_level,
        tuning.max_productivity,
        *_TOLERANCES,
    )


def prepare(
    catches: ArrayLike,
    survey_years: ArrayLike,
    estimates: ArrayLike,
    cvs: ArrayLike,
    multipliers: ArrayLike,
    tuning: Tuning,
    log_covariance: ArrayLike | None,
) -> tuple[np.ndarray, Surveys, np.ndarray]:
    """Checked catches and surveys for the replicates with a non-zero estimate, and their mask."""
    history = np.asarray(catches, float)
    years = np.array(survey_years, np.int64)
    values = np.asarray(estimates, float)
    if history.ndim != 2 or years.ndim != 1 or values.shape != (len(history), len(years)):
        raise DataError("catches and estimates need a row per replicate, and each survey a year.")
    if ((years < 0) | (years >= history.shape[1])).any():
        raise DataError("every survey must fall within the years of the catch history.")
    if not (np.isfinite(history) & (history >= 0)).all():
        raise DataError("every catch must be a number, zero or more.")
    if ((values < 0) | np.isinf(values)).any():
        raise DataError("every estimate must be a number, zero or more.")

    positive, zero = values > 0, values == 0
    cv, multiplier = np.where(positive, cvs, np.inf), np.where(zero, multipliers, np.inf)
    if not (multiplier > 0).all():
        raise DataError("a zero estimate needs a Poisson multiplier above zero.")
    couplings = np.zeros((0, 0))
    if log_covariance is not None:
        couplings = tuning.likelihood_weight * _inverse(log_covariance, positive)
        precisions = couplings.sum(axis=1)[None]
    elif (cv > 0).all() and np.isfinite(cv[positive]).all():
        precisions = tuning.likelihood_weight / cv**2
    else:
        raise DataError("a non-zero estimate needs a CV above zero.")

    seen = positive.sum(axis=1) > 0
    history = np.ascontiguousarray(history[seen])
    # Without a catch, K would have no bearing on D. The IWC's remedy is a single animal.
    for row in np.flatnonzero(~history.any(axis=1)):
        history[row, years[(positive | zero)[seen][row]].min()] = 1.0
    surveys = Surveys(
        years,
        np.ascontiguousarray(np.log(np.where(positive, values, 1.0)[seen] / tuning.max_bias)),
        np.ascontiguousarray(precisions[seen]),
        couplings,
        np.ascontiguousarray(tuning.likelihood_weight * tuning.max_bias / multiplier[seen]),
    )
    return history, surveys, seen


def _inverse(log_covariance: ArrayLike, positive: np.ndarray) -> np.ndarray:
    """The inverse of the non-zero estimates' covariance, with zeros for the other surveys."""
    covariance, used = np.asarray(log_covariance, float), np.flatnonzero(positive)
    if len(positive) != 1 or covariance.shape != (len(used), len(used)):
        raise DataError("the covariance needs a row and a column for each non-zero estimate.")
    if not np.isfinite(covariance).all() or (np.linalg.eigvalsh(covariance) <= 0).any():
        raise DataError("the covariance is not positive definite.")
    inverse = np.zeros((positive.size, positive.size))
    inverse[np.ix_(used, used)] = np.linalg.inv(covariance)
    return inverse
