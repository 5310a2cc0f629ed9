"""The integral over productivity, and the quantile of the control law that is the limit.

Nodes are placed in t, where μ = max_productivity · t². That crowds them near μ = 0, where the
control law and a long history both change fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from management.cla import slices
from management.cla.lanes import LANES, inner, kernel, lane, load
from management.cla.likelihood import Surveys
from management.cla.panels import ERROR, MAX_NODES, POSITION, area, error, halve_worst, kink, width
from management.cla.population import GROWTH_PER_PRODUCTIVITY, find_brink
from management.cla.slices import BEFORE, fill_slice, mass_above

# The rows of the grid over productivity, where each node stands for a slice. UNIT turns a slice's
# own masses into shared ones, such as its whole MASS.
SLICE, PANELS, LOG_UNIT, UNIT, MASS, EXCESS, DENSITY = range(1, 8)
_ROWS = 9
_FINEST = 1e-6  # The tightest tolerance of a slice.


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
    path: np.ndarray
    fresh: np.ndarray
    nodes: np.ndarray


def workspace(years: int) -> Workspace:
    """Room to assess a history of so many years."""
    return Workspace(
        grid=np.zeros((_ROWS, MAX_NODES)),
        slices=np.empty((MAX_NODES, slices.ROWS, MAX_NODES)),
        path=np.empty((years, LANES)),
        fresh=np.empty(LANES, np.int64),
        nodes=np.empty(LANES, np.int64),
    )


@inner
def _add_slices(
    catches: np.ndarray,
    surveys: Surveys,
    settings: Settings,
    tolerance: float,
    work: Workspace,
    old: int,
    new: int,
) -> None:
    """Fill in the `new` fresh nodes of the grid, storing their slices after the `old` ones."""
    grid, stack, path, fresh, nodes = work
    for index in range(LANES):
        path[0, index] = grid[POSITION, fresh[min(index, new - 1)]]
    t = load(path, 0, 0)
    r = GROWTH_PER_PRODUCTIVITY * settings.max_productivity * t * t
    brink, steepness = find_brink(catches, r, path)
    for index in range(new):
        node = fresh[index]
        grid[SLICE, node] = old + index
        grid[PANELS, node], grid[LOG_UNIT, node] = fill_slice(
            stack[old + index],
            catches,
            surveys,
            lane(r, index),
            lane(brink, index),
            lane(steepness, index),
            settings.protection_level,
            tolerance,
            path,
            nodes,
        )

    peak = -math.inf
    for node in range(1, old + new + 1):
        peak = max(peak, grid[LOG_UNIT, node])
    for node in range(1, old + new + 1):
        grid[UNIT, node] = grid[POSITION, node] * math.exp(max(grid[LOG_UNIT, node] - peak, -100.0))
        mass = stack[int(grid[SLICE, node]), BEFORE, 4 * int(grid[PANELS, node])]
        grid[MASS, node] = grid[UNIT, node] * mass


@inner
def _excess(
    grid: np.ndarray, stack: np.ndarray, panels: int, settings: Settings, limit: float
) -> tuple[float, float]:
    """The mass above `limit` less that which belongs above the quantile, and the density there."""
    for node in range(1, 4 * panels + 1):
        scale = 1 / (settings.slope * settings.max_productivity * grid[POSITION, node] ** 2)
        above, density = mass_above(
            stack[int(grid[SLICE, node])], int(grid[PANELS, node]), limit * scale
        )
        grid[EXCESS, node] = grid[UNIT, node] * above - (1 - settings.percentile) * grid[MASS, node]
        grid[DENSITY, node] = grid[UNIT, node] * density * scale
    excess = density = 0.0
    for first in range(0, 4 * panels, 4):
        excess += area(grid, first, EXCESS)
        density += area(grid, first, DENSITY)
    return excess, density


@inner
def _solve(
    grid: np.ndarray, stack: np.ndarray, panels: int, settings: Settings, limit: float, mass: float
) -> tuple[float, float]:
    """The quantile on the present grid, from a guess, and the error in mass that it can bear.

    Newton's method, with bisection where that would leave the bracket, and now and then besides.
    """
    low, high = -1.0, math.inf
    for turn in range(1000):
        excess, density = _excess(grid, stack, panels, settings, limit)
        slack = max(settings.relative_tolerance * limit, settings.absolute_tolerance)
        bearable = min(density * slack, 10 * settings.relative_tolerance * mass)
        if limit == 0 and excess <= 0:
            return 0.0, max(bearable, -0.1 * excess)
        if excess > 0:
            low = limit
        else:
            high = limit
        # The density can be next to nothing far from the answer, so a step up is capped.
        better = min(max(limit + excess / (density + 1e-300), 0.0), 8 * limit + 100)
        if abs(excess) < bearable or high - low < 0.1 * slack:
            return min(max(better, low), high), bearable
        stuck = not low < better < high or turn % 8 == 7
        limit = (max(low, 0.0) + min(high, 16 * limit + 200)) / 2 if stuck else better
    return limit, bearable


@inner
def _doubt(grid: np.ndarray, panels: int, limit: float, bearable: float, resolved: float) -> float:
    """Note each panel's ERROR as a share of what is bearable, and return their sum."""
    total = 0.0
    for first in range(0, 4 * panels, 4):
        bend = kink(grid, first, EXCESS) if first else 0.0
        if first + 4 < 4 * panels:
            bend = max(bend, kink(grid, first + 4, EXCESS))
        missed = max(error(grid, first, EXCESS), 0.05 * bend * (width(grid, first) / 4) ** 2)
        if not first:  # A small limit cuts the slices nearer to μ = 0 than the first node.
            missed = max(missed, 10 * limit * error(grid, first, DENSITY))
        # Until the posterior itself is resolved, what the limit can bear is not to be trusted.
        grid[ERROR, first] = max(missed / bearable, error(grid, first, MASS) / resolved)
        total += grid[ERROR, first]
    return total


@inner
def _assess(catches: np.ndarray, surveys: Surveys, settings: Settings, work: Workspace) -> float:
    """The nominal limit."""
    grid, tolerance = work.grid, settings.slice_tolerance
    panels, added, limit = 0, 0, 0.0
    while True:
        if not panels:
            # Node 0 stays at zero throughout: t = 0 has no weight, since dμ = 2 t dt.
            for index in range(LANES):
                work.fresh[index] = index + 1
                grid[POSITION, index + 1] = (index + 1) / LANES
            added = LANES // 4
        _add_slices(catches, surveys, settings, tolerance, work, 4 * panels, 4 * added)
        panels += added
        mass = 0.0
        for first in range(0, 4 * panels, 4):
            mass += area(grid, first, MASS)
        limit, bearable = _solve(grid, work.slices, panels, settings, limit, mass)
        if 4 * bearable < tolerance * mass and tolerance > _FINEST:
            # A limit just above zero hangs on a sliver of mass. Start again with finer slices.
            panels, tolerance = 0, max(2 * bearable / mass, _FINEST)
        elif _doubt(grid, panels, limit, bearable, 10 * settings.relative_tolerance * mass) > 1:
            added = halve_worst(grid, UNIT, panels, 1 / panels, work.fresh)
            if not added:
                return limit
        else:
            return limit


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
        limits[row] = _assess(catches[row], surveys, settings, work)
