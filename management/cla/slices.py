"""The posterior at one productivity: a slice through it along K.

The prior is flat in D, but only K can be projected forwards, so a node carries dD/dx as its prior.
Its position is x = logit(u / brink), where u = 1/K. To the left, x is −ln K, which suits a stock
that the catches barely touched. To the right it magnifies the brink, where D falls from near 1 to
0 within a hair's breadth of K if the stock has had long to recover.
"""

import math

import numpy as np

from management.cla.lanes import LANES, exp, inlined, kernel, log
from management.cla.likelihood import Surveys, weigh
from management.cla.panels import (
    HEIGHT,
    POSITION,
    area,
    derivative,
    estimate_errors,
    halve_worst,
    integral,
    quartic,
    value,
    width,
)
from management.cla.population import GRADIENT, INVERSE_K, LOG_LIKELIHOOD, PATH, project

# Further columns of a slice's grid. SURPLUS is D (D − protection level), so that the control law
# is slope · μ · SURPLUS / U. BEFORE, in a panel's first row, is the mass of the earlier panels.
LOG_HEIGHT, DEPLETION, U, SURPLUS, BEFORE = range(3, 8)
COLUMNS = 8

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
    start = min(0.0, -weighted / total - log(brink)) - 3
    stop = min(log(steepness) + 3, _NEAREST_BRINK - 1)
    inner = 4 * (_FIRST_PANELS - 2)
    for node in range(inner + 1):
        grid[4 + node, POSITION] = start + (stop - start) * node / inner
    for node in range(1, 5):
        grid[4 - node, POSITION] = start - 2 * node
        grid[4 + inner + node, POSITION] = stop + min(2.0, (_NEAREST_BRINK - stop) / 4) * node


@kernel
def _evaluate(
    grid: np.ndarray,
    rows: np.ndarray,
    catches: np.ndarray,
    surveys: Surveys,
    brink: float,
    sheet: np.ndarray,
) -> None:
    """Fill in one row of the grid from each lane."""
    lanes = sheet.shape[1]
    for lane in range(LANES):
        sheet[INVERSE_K, lane] = grid[rows[lane], POSITION]
    for lane in range(lanes):
        sheet[INVERSE_K, lane] = brink / (1 + exp(-sheet[INVERSE_K, lane]))
    project(catches, sheet)
    weigh(surveys, sheet)
    for lane in range(lanes):
        u = sheet[INVERSE_K, lane]
        sheet[LOG_LIKELIHOOD, lane] += log(-sheet[GRADIENT, lane] * u * (1 - u / brink))
    for lane in range(LANES):
        row, depletion = rows[lane], sheet[PATH + len(catches), lane]
        grid[row, U] = sheet[INVERSE_K, lane]
        grid[row, DEPLETION] = max(depletion, 0.0)
        grid[row, LOG_HEIGHT] = sheet[LOG_LIKELIHOOD, lane] if depletion > 0 else -math.inf


@kernel
def fill_slice(
    grid: np.ndarray,
    catches: np.ndarray,
    surveys: Surveys,
    brink: float,
    steepness: float,
    protection_level: float,
    tolerance: float,
    sheet: np.ndarray,
    rows: np.ndarray,
) -> tuple[int, float]:
    """Integrate the slice at the sheet's GROWTH, to a `tolerance` relative to its own mass.

    `steepness` is −u dD/du at the brink. Returns the number of panels, and the logarithm of the
    unit in which the grid's heights and masses are given.
    """
    panels = _FIRST_PANELS
    _lay_out(grid, surveys, brink, steepness)
    for first in range(0, 4 * panels, LANES):
        for lane in range(LANES):
            rows[lane] = first + lane
        _evaluate(grid, rows, catches, surveys, brink, sheet)
    last = 4 * panels
    grid[last, U], grid[last, DEPLETION], grid[last, LOG_HEIGHT] = brink, 0.0, -math.inf

    while True:
        peak = -1e300
        for row in range(4 * panels + 1):
            peak = max(peak, grid[row, LOG_HEIGHT])
        for row in range(4 * panels + 1):
            # The floor keeps later products clear of subnormal numbers, which are slow.
            grid[row, HEIGHT] = exp(max(grid[row, LOG_HEIGHT] - peak, -200.0))
        grid[0, BEFORE] = 0.0
        for first in range(0, 4 * panels, 4):
            grid[first + 4, BEFORE] = grid[first, BEFORE] + area(grid, first, HEIGHT)
        if estimate_errors(grid, panels) <= tolerance * grid[4 * panels, BEFORE]:
            break
        halved = halve_worst(grid, panels, -0.5, rows)
        if not halved:
            break
        panels += halved
        _evaluate(grid, rows, catches, surveys, brink, sheet)

    for row in range(4 * panels + 1):
        grid[row, SURPLUS] = grid[row, DEPLETION] * (grid[row, DEPLETION] - protection_level)
    return panels, peak


@inlined
def mass_above(grid: np.ndarray, panels: int, level: float) -> tuple[float, float]:
    """The mass where SURPLUS / U exceeds `level`, and how fast it falls as the level rises."""
    if grid[0, SURPLUS] <= level * grid[0, U]:
        return 0.0, 0.0
    above, below = 0, 4 * panels
    while below - above > 1:
        middle = (above + below) >> 1
        if grid[middle, SURPLUS] > level * grid[middle, U]:
            above = middle
        else:
            below = middle

    first = above & ~3
    surplus, u = quartic(grid, first, SURPLUS), quartic(grid, first, U)
    left = grid[above, SURPLUS] - level * grid[above, U]
    fall = left - (grid[below, SURPLUS] - level * grid[below, U])
    start = above - first - 2.0
    s = start + left / fall
    for _ in range(2):  # Newton's steps, kept between the two nodes.
        fall = max(level * derivative(u, s) - derivative(surplus, s), 0.1 * fall)
        s = min(max(s + (value(surplus, s) - level * value(u, s)) / fall, start), start + 1)

    height, spacing = quartic(grid, first, HEIGHT), width(grid, first) / 4
    mass = grid[first, BEFORE] + spacing * integral(height, s)
    return mass, spacing * abs(value(height, s) * value(u, s)) / fall
