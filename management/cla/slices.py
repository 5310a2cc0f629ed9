"""The posterior at one productivity: a slice through it along K.

The prior is flat in D, but only K can be projected forwards, so a node carries dD/dx as its prior.
Its position is x = logit(u / brink), where u = 1/K. To the left, x is −ln K, which suits a stock
that the catches barely touched. To the right it magnifies the brink, where D falls from near 1 to
0 within a hair's breadth of K if the stock has had long to recover.
"""

import math

import numpy as np

from management.cla.functions import exp, log
from management.cla.lanes import LANES, if_positive, inlined, inner, lane, load, spread, store
from management.cla.likelihood import Surveys, log_likelihood
from management.cla.panels import (
    ERROR,
    POSITION,
    area,
    derivative,
    error,
    halve_worst,
    integral,
    quartic,
    value,
    width,
)
from management.cla.population import project

# The rows of a slice's grid. SURPLUS is D (D − protection level), so that the control law is
# slope · μ · SURPLUS / U. BEFORE, at a panel's first node, is the mass of the earlier panels.
LOG_HEIGHT, DEPLETION, U, HEIGHT, SURPLUS, BEFORE = range(1, 7)
ROWS = 8

_FIRST_PANELS = 8
_NEAREST_BRINK = 34.0  # At a larger x, double precision cannot tell u from the brink.


@inlined
def _lay_out(grid: np.ndarray, surveys: Surveys, brink: float, steepness: float) -> None:
    """Place the first nodes: a wide panel for each tail, and even ones between."""
    total = weighted = 0.0
    for i in range(len(surveys.years)):
        total += surveys.precisions[i]
        weighted += surveys.precisions[i] * surveys.log_floors[i]
    # The posterior fades once K is well above both the brink and what the surveys suggest.
    start = min(0.0, -weighted / total - math.log(brink)) - 3
    stop = min(math.log(steepness) + 3, _NEAREST_BRINK - 1)
    between = 4 * (_FIRST_PANELS - 2)
    for node in range(between + 1):
        grid[POSITION, 4 + node] = start + (stop - start) * (1 / between) * node
    for node in range(1, 5):
        grid[POSITION, 4 - node] = start - 2 * node
        grid[POSITION, 4 + between + node] = stop + min(2.0, (_NEAREST_BRINK - stop) / 4) * node


@inner
def _evaluate(
    grid: np.ndarray,
    nodes: np.ndarray,
    catches: np.ndarray,
    surveys: Surveys,
    r: float,
    brink: float,
    path: np.ndarray,
) -> None:
    """Fill in one node of the grid from each lane."""
    for index in range(LANES):
        path[0, index] = grid[POSITION, nodes[index]]
    odds = exp(load(path, 0, 0))
    beyond = 1 / (1 + odds)
    u = if_positive(odds - 1, brink - brink * beyond, brink * odds * beyond)
    depletion, gradient = project(catches, spread(r), u, path)
    log_height = log_likelihood(surveys, path, u) + log(-1 * gradient * u * beyond)
    log_height = if_positive(depletion, log_height, -math.inf)
    for index in range(LANES):
        grid[U, nodes[index]] = lane(u, index)
        grid[DEPLETION, nodes[index]] = max(lane(depletion, index), 0.0)
        grid[LOG_HEIGHT, nodes[index]] = lane(log_height, index)


@inner
def fill_slice(
    grid: np.ndarray,
    catches: np.ndarray,
    surveys: Surveys,
    r: float,
    brink: float,
    steepness: float,
    protection_level: float,
    tolerance: float,
    path: np.ndarray,
    nodes: np.ndarray,
) -> tuple[int, float]:
    """Integrate the slice with growth rate r, to a `tolerance` relative to its own mass.

    Returns the number of panels, and the logarithm of the unit of the grid's heights and masses.
    """
    panels, last = _FIRST_PANELS, 4 * _FIRST_PANELS
    _lay_out(grid, surveys, brink, steepness)
    for first in range(0, last, LANES):
        for index in range(LANES):
            nodes[index] = first + index
        _evaluate(grid, nodes, catches, surveys, r, brink, path)
    grid[U, last], grid[DEPLETION, last], grid[LOG_HEIGHT, last] = brink, 0.0, -math.inf

    while True:
        # Panels are halved four at a time, so all nodes but the last, which is empty, fill lanes.
        peaks = spread(-1e300)
        for first in range(0, 4 * panels, LANES):
            heights = load(grid, LOG_HEIGHT, first)
            peaks = if_positive(heights - peaks, heights, peaks)
        peak = -1e300
        for index in range(LANES):
            peak = max(peak, lane(peaks, index))
        for first in range(0, 4 * panels, LANES):
            store(grid, HEIGHT, first, exp(load(grid, LOG_HEIGHT, first) - peak))
        grid[HEIGHT, 4 * panels] = grid[BEFORE, 0] = mass = doubt = 0.0
        for first in range(0, 4 * panels, 4):
            mass += area(grid, first, HEIGHT)
            grid[BEFORE, first + 4], grid[ERROR, first] = mass, error(grid, first, HEIGHT)
            doubt += grid[ERROR, first]
        if not doubt > tolerance * mass or not halve_worst(grid, HEIGHT, panels, -0.5, nodes):
            break
        panels += LANES // 4
        _evaluate(grid, nodes, catches, surveys, r, brink, path)

    for node in range(4 * panels + 1):
        grid[SURPLUS, node] = grid[DEPLETION, node] * (grid[DEPLETION, node] - protection_level)
    return panels, peak


@inlined
def mass_above(grid: np.ndarray, panels: int, level: float) -> tuple[float, float]:
    """The mass where SURPLUS / U exceeds `level`, and how fast it falls as the level rises."""
    if grid[SURPLUS, 0] <= level * grid[U, 0]:
        return 0.0, 0.0
    above, below = 0, 4 * panels
    while below - above > 1:
        middle = (above + below) >> 1
        if grid[SURPLUS, middle] > level * grid[U, middle]:
            above = middle
        else:
            below = middle

    first = above & ~3
    surplus, u = quartic(grid, first, SURPLUS), quartic(grid, first, U)
    left = grid[SURPLUS, above] - level * grid[U, above]
    fall = left - (grid[SURPLUS, below] - level * grid[U, below])
    start = above - first - 2.0
    s = start + left / fall
    for _ in range(2):  # Newton's steps, kept between the two nodes.
        fall = max(level * derivative(u, s) - derivative(surplus, s), 0.1 * fall)
        s = min(max(s + (value(surplus, s) - level * value(u, s)) / fall, start), start + 1)

    height, spacing = quartic(grid, first, HEIGHT), width(grid, first) / 4
    mass = grid[BEFORE, first] + spacing * integral(height, s)
    return mass, spacing * abs(value(height, s) * value(u, s)) / fall
