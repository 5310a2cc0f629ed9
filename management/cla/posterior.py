"""Draws from the posterior behind a limit, for showing it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from management.cla.limits import prepare, settings
from management.cla.panels import POSITION
from management.cla.population import GROWTH_PER_PRODUCTIVITY
from management.cla.quantile import MASS, PANELS, SLICE, assess_each, workspace
from management.cla.slices import HEIGHT, U
from management.cla.tuning import Tuning
from management.errors import DataError

_DRAWS = 10_000
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Posterior:
    """Equally likely stocks, one to a row."""

    productivity: np.ndarray
    abundance: np.ndarray  # At the start of each year of the history, and of the limit's year.
    depletion: np.ndarray  # In the limit's year.
    control_law: np.ndarray  # The limit that would be set if this stock were known to be the one.


def sample_posterior(
    catches: ArrayLike,
    survey_years: ArrayLike,
    estimates: ArrayLike,
    cvs: ArrayLike,
    multipliers: ArrayLike,
    tuning: Tuning,
    log_covariance: ArrayLike | None = None,
) -> Posterior:
    """Evenly spread draws for one replicate, whose data are given as to `nominal_limits`."""
    history, surveys, _ = prepare(
        catches, survey_years, estimates, cvs, multipliers, tuning, log_covariance
    )
    if len(history) != 1:
        raise DataError("there is no posterior without a non-zero estimate.")
    work = workspace(history.shape[1])
    fine = settings(replace(tuning, slope=tuning.slope or 1))._replace(
        slice_tolerance=1e-6, relative_tolerance=1e-6, absolute_tolerance=1e-4
    )
    assess_each(history, surveys, fine, work, np.zeros(1))

    # A Fibonacci lattice: one coordinate picks the slice, and the other the place along it.
    grid = work.grid[:, : np.argmax(work.grid[POSITION]) + 1]
    spans = np.outer(np.diff(grid[POSITION, ::4]), [7, 32, 12, 32, 7])  # Boole's weights.
    nodes = (np.arange(len(spans))[:, None] * 4 + np.arange(5)).ravel()
    shares = np.cumsum(spans.ravel() * grid[MASS, nodes])
    order = np.arange(_DRAWS) + 0.5
    chosen = nodes[np.searchsorted(shares, order / _DRAWS * shares[-1])]
    u = np.empty(_DRAWS)
    for node in np.unique(chosen):
        section = work.slices[int(grid[SLICE, node]), :, : 4 * int(grid[PANELS, node]) + 1]
        x, height = section[POSITION], section[HEIGHT]
        below = np.append(0, np.cumsum(np.diff(x) * (height[1:] + height[:-1])))
        places = np.interp(order[chosen == node] * _GOLDEN % 1 * below[-1], below, x)
        u[chosen == node] = section[U, -1] * expit(places)

    productivity = tuning.max_productivity * grid[POSITION, chosen] ** 2
    path = [np.ones(_DRAWS)]
    for catch in history[0]:
        d = path[-1]
        growth = GROWTH_PER_PRODUCTIVITY * productivity * d * (1 - d * d)
        path.append(np.maximum(d - catch * u + growth, 0))
    abundance, depletion = (path / u).T, path[-1]
    surplus = np.maximum(depletion - tuning.protection_level, 0) * abundance[:, -1]
    return Posterior(productivity, abundance, depletion, tuning.slope * productivity * surplus)
