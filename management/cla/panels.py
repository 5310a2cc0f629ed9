"""Adaptive integration by Boole's rule, which serves both depletion and productivity.

A grid is a table with one row for each node, in order of POSITION. Panel p covers the five evenly
spaced nodes from row 4p to row 4p + 4. Halving a panel keeps those and adds four.
"""

import numpy as np

from management.cla.lanes import LANES, inlined, kernel

POSITION, HEIGHT, ERROR = range(3)  # The columns that every grid has. ERROR is a whole panel's.
MAX_PANELS = 96
MAX_NODES = 4 * MAX_PANELS + 1
_CHOSEN = -1.0

Quartic = tuple[float, float, float, float, float]


@inlined
def width(grid: np.ndarray, first: int) -> float:
    """The width of the panel that starts in row `first`."""
    return grid[first + 4, POSITION] - grid[first, POSITION]


@inlined
def area(grid: np.ndarray, first: int, column: int) -> float:
    """The integral of a column over the panel that starts in row `first`."""
    ends = grid[first, column] + grid[first + 4, column]
    quarters = grid[first + 1, column] + grid[first + 3, column]
    return (7 * ends + 32 * quarters + 12 * grid[first + 2, column]) * width(grid, first) * (1 / 90)


@inlined
def quartic(grid: np.ndarray, first: int, column: int) -> Quartic:
    """The polynomial through a panel's values, lowest power first, with the nodes at −2 to 2."""
    a, b, c = grid[first, column], grid[first + 1, column], grid[first + 2, column]
    d, e = grid[first + 3, column], grid[first + 4, column]
    third = (e - a - 2 * (d - b)) * (1 / 12)
    fourth = (a + e - 4 * (b + d) + 6 * c) * (1 / 24)
    return c, (d - b) / 2 - third, (b + d) / 2 - c - fourth, third, fourth


@inlined
def value(q: Quartic, s: float) -> float:
    """The polynomial at s."""
    return q[0] + s * (q[1] + s * (q[2] + s * (q[3] + s * q[4])))


@inlined
def derivative(q: Quartic, s: float) -> float:
    """The polynomial's slope at s."""
    return q[1] + s * (2 * q[2] + s * (3 * q[3] + s * 4 * q[4]))


@inlined
def integral(q: Quartic, s: float) -> float:
    """The polynomial's integral from the start of the panel to s."""
    raised = (q[0], q[1] / 2, q[2] * (1 / 3), q[3] / 4, q[4] * (1 / 5))
    return s * value(raised, s) + 2 * value(raised, -2.0)


@kernel
def estimate_errors(grid: np.ndarray, panels: int) -> float:
    """Note in each panel's first row how far off its area may be, and return the sum."""
    total = 0.0
    for first in range(0, 4 * panels, 4):
        q = quartic(grid, first, HEIGHT)
        # The gap between Simpson's rule and Boole's, which overstates the error of Boole's.
        grid[first, ERROR] = abs(q[4]) * width(grid, first) * (2 / 15)
        total += grid[first, ERROR]
    return total


@kernel
def halve_worst(grid: np.ndarray, panels: int, tolerable: float, fresh: np.ndarray) -> int:
    """Halve the worst panels, enough to fill the lanes, but none whose error is `tolerable`.

    Returns how many. `fresh` gets the rows of the new nodes, of which only POSITION is set.
    """
    halved = 0
    while halved < min(LANES // 4, MAX_PANELS - panels):
        worst = 0
        for first in range(4, 4 * panels, 4):
            if grid[first, ERROR] > grid[worst, ERROR]:
                worst = first
        if not grid[worst, ERROR] > tolerable:
            break
        grid[worst, ERROR] = _CHOSEN
        halved += 1

    # Move the rows down from the last, opening a gap before each that ends a chosen interval.
    gaps, row = 4 * halved, 4 * panels
    while gaps:
        for column in range(grid.shape[1]):
            grid[row + gaps, column] = grid[row, column]
        if grid[(row - 1) & ~3, ERROR] == _CHOSEN:
            gaps -= 1
            fresh[gaps] = row + gaps
            grid[row + gaps, POSITION] = (grid[row - 1, POSITION] + grid[row, POSITION]) / 2
        row -= 1
    return halved
