"""The integral over productivity, and the quantile of the control law that is the limit.

Nodes are placed in t, where μ = max_productivity · t². That crowds them near μ = 0, where the
control law and a long history both change fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from management.cla import slices
from management.cla.lanes import LANES, exp, kernel
from management.cla.likelihood import Surveys
from management.cla.panels import (
    HEIGHT,
    MAX_NODES,
    POSITION,
    area,
    estimate_errors,
    halve_worst,
)
from management.cla.population import (
    GRADIENT,
    GROWTH,
    GROWTH_PER_PRODUCTIVITY,
    INVERSE_K,
    PATH,
    find_brinks,
)
from management.cla.slices import BEFORE, fill_slice, mass_above

# Further columns of the grid over productivity, whose rows each stand for one slice.
SLICE, PANELS, BRINK, STEEPNESS, LOG_UNIT, UNIT, MASS, DENSITY = range(3, 11)


class Settings(NamedTuple):
    """The tuning that the kernels need, and how closely to integrate."""

    percentile: float
    slope: float
    protection_level: float
    max_productivity: float
    slice_tolerance: float  # As a share of a slice's mass.
    relative_tolerance: float  # As a share of the limit.
    absolute_tolerance: float  # In animals.


class Workspace(NamedTuple):
    """Memory for one assessment at a time. Afterwards it holds that assessment's posterior."""

    grid: np.ndarray
    slices: np.ndarray
    sheet: np.ndarray
    fresh: np.ndarray
    rows: np.ndarray


def workspace(years: int) -> Workspace:
    """Room to assess a history of so many years."""
    return Workspace(
        grid=np.zeros((MAX_NODES, DENSITY + 1)),
        slices=np.empty((MAX_NODES, MAX_NODES, slices.COLUMNS)),
        sheet=np.zeros((PATH + years + 1, LANES)),
        fresh=np.zeros(LANES, np.int64),
        rows=np.zeros(LANES, np.int64),
    )


@kernel
def _add_slices(
    catches: np.ndarray, surveys: Surveys, settings: Settings, work: Workspace, old: int, new: int
) -> None:
    """Fill in the `new` fresh rows of the grid, storing their slices after the `old` ones."""
    grid, sheet, fresh = work.grid, work.sheet, work.fresh
    fastest = GROWTH_PER_PRODUCTIVITY * settings.max_productivity
    for lane in range(LANES):
        sheet[GROWTH, lane] = fastest * grid[fresh[min(lane, new - 1)], POSITION] ** 2
    find_brinks(catches, sheet)
    for lane in range(new):
        grid[fresh[lane], BRINK] = sheet[INVERSE_K, lane]
        grid[fresh[lane], STEEPNESS] = -sheet[INVERSE_K, lane] * sheet[GRADIENT, lane]

    for index in range(new):
        row = fresh[index]
        for lane in range(LANES):
            sheet[GROWTH, lane] = fastest * grid[row, POSITION] ** 2
        grid[row, SLICE] = old + index
        grid[row, PANELS], grid[row, LOG_UNIT] = fill_slice(
            work.slices[old + index],
            catches,
            surveys,
            grid[row, BRINK],
            grid[row, STEEPNESS],
            settings.protection_level,
            settings.slice_tolerance,
            sheet,
            work.rows,
        )

    peak = -math.inf
    for row in range(1, old + new + 1):
        peak = max(peak, grid[row, LOG_UNIT])
    for row in range(1, old + new + 1):
        grid[row, UNIT] = grid[row, POSITION] * exp(max(grid[row, LOG_UNIT] - peak, -200.0))
        mass = work.slices[int(grid[row, SLICE]), 4 * int(grid[row, PANELS]), BEFORE]
        grid[row, MASS] = grid[row, UNIT] * mass


@kernel
def _excess(
    grid: np.ndarray, stack: np.ndarray, panels: int, settings: Settings, limit: float
) -> tuple[float, float]:
    """The mass above `limit` less that which belongs above the quantile, and the density there."""
    for row in range(1, 4 * panels + 1):
        scale = 1 / (settings.slope * settings.max_productivity * grid[row, POSITION] ** 2)
        above, density = mass_above(
            stack[int(grid[row, SLICE])], int(grid[row, PANELS]), limit * scale
        )
        grid[row, HEIGHT] = grid[row, UNIT] * above - (1 - settings.percentile) * grid[row, MASS]
        grid[row, DENSITY] = grid[row, UNIT] * density * scale
    excess = density = 0.0
    for first in range(0, 4 * panels, 4):
        excess += area(grid, first, HEIGHT)
        density += area(grid, first, DENSITY)
    return excess, density


@kernel
def _solve(
    grid: np.ndarray, stack: np.ndarray, panels: int, settings: Settings, limit: float
) -> tuple[float, float]:
    """The quantile on the present grid, from a guess, and the error in mass that it can bear."""
    low, high = -1.0, math.inf
    for _ in range(200):
        excess, density = _excess(grid, stack, panels, settings, limit)
        slack = max(settings.relative_tolerance * limit, settings.absolute_tolerance)
        if limit == 0 and excess <= 0:
            return 0.0, max(density * slack, -0.1 * excess)
        if excess > 0:
            low = limit
        else:
            high = limit
        better = max(limit + excess / density, 0.0)
        if abs(better - limit) < slack or high - low < 0.1 * slack:
            return min(max(better, low), high), density * slack
        if not low < better < min(high, 1e3 * limit if limit else math.inf):
            better = (max(low, 0.0) + high) / 2 if high < math.inf else 4 * limit + slack
        limit = better
    return limit, 0.0


@kernel
def assess(
    catches: np.ndarray, surveys: Surveys, settings: Settings, work: Workspace
) -> tuple[float, int]:
    """The nominal limit, and the number of panels over productivity that it took."""
    grid = work.grid
    # Row 0 stays at zero throughout: t = 0 has no weight, since dμ = 2 t dt.
    for lane in range(LANES):
        work.fresh[lane] = lane + 1
        grid[lane + 1, POSITION] = (lane + 1) / LANES
    panels, added, limit = 0, LANES // 4, 0.0
    while added:
        _add_slices(catches, surveys, settings, work, 4 * panels, 4 * added)
        panels += added
        limit, bearable = _solve(grid, work.slices, panels, settings, limit)
        if estimate_errors(grid, panels) <= bearable:
            break
        added = halve_worst(grid, panels, bearable / panels, work.fresh)
    return limit, panels


@kernel
def assess_each(
    catches: np.ndarray, batch: Surveys, settings: Settings, work: Workspace, limits: np.ndarray
) -> None:
    """Assess each row of `catches` with the same row of the surveys."""
    for row in range(len(catches)):
        surveys = Surveys(
            batch.years,
            batch.log_floors[row],
            batch.precisions[row],
            batch.couplings,
            batch.sighting_rates[row],
        )
        limits[row] = assess(catches[row], surveys, settings, work)[0]
