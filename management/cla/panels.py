"""Adaptive integration by Boole's rule, which serves both depletion and productivity.

A grid is a table with one column for each node, in order of POSITION. Panel p covers five evenly
spaced nodes, from 4p to 4p + 4. Halving a panel keeps those and adds four.
"""

import math

import numpy as np

from management.cla.lanes import LANES, inlined, inner

# Every grid begins with POSITION and ends with ERROR, which is noted at a panel's first node.
POSITION, ERROR = 0, -1
MAX_PANELS = 96
MAX_NODES = 4 * MAX_PANELS + 1
_CHOSEN = -1.0

Quartic = tuple[float, float, float, float, float]


@inlined
def width(grid: np.ndarray, first: int) -> float:
    """The width of the panel that starts at node `first`."""
    return grid[POSITION, first + 4] - grid[POSITION, first]


@inlined
def area(grid: np.ndarray, first: int, row: int) -> float:
    """The integral of a row over the panel that starts at node `first`."""
    ends = grid[row, first] + grid[row, first + 4]
    quarters = grid[row, first + 1] + grid[row, first + 3]
    return (7 * ends + 32 * quarters + 12 * grid[row, first + 2]) * width(grid, first) * (1 / 90)


@inlined
def quartic(grid: np.ndarray, first: int, row: int) -> Quartic:
    """The polynomial through a panel's values, lowest power first, with the nodes at −2 to 2."""
    a, b, c = grid[row, first], grid[row, first + 1], grid[row, first + 2]
    d, e = grid[row, first + 3], grid[row, first + 4]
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


@inlined
def error(grid: np.ndarray, first: int, row: int) -> float:
    """How far off a panel's area may be.

    The values are split into orthogonal polynomials. The quartic part gives the gap between
    Simpson's rule and Boole's. It can vanish by chance, so the cubic part is heeded too, in the
    measure that the parts fail to shrink (Berntsen and Espelid's null rules).
    """
    a, b, c = grid[row, first], grid[row, first + 1], grid[row, first + 2]
    d, e = grid[row, first + 3], grid[row, first + 4]
    low = (2 * (e - a) + d - b) ** 2 * (1 / 10) + (2 * (a + e - c) - b - d) ** 2 * (1 / 14)
    fourth = (a + e - 4 * (b + d) + 6 * c) ** 2 * (1 / 70)
    high = (e - a - 2 * (d - b)) ** 2 * (1 / 10) + fourth
    unresolved = high * high / (low + high + 1e-300)
    return 0.05 * math.sqrt(fourth + unresolved) * width(grid, first)


@inlined
def kink(grid: np.ndarray, joint: int, row: int) -> float:
    """The jump in slope where two panels meet. It betrays a bend that neither has resolved."""
    before = derivative(quartic(grid, joint - 4, row), 2.0) / width(grid, joint - 4)
    after = derivative(quartic(grid, joint, row), -2.0) / width(grid, joint)
    return 4 * abs(after - before)


@inner
def halve_worst(
    grid: np.ndarray, kept: int, panels: int, tolerable: float, fresh: np.ndarray
) -> int:
    """Halve the worst panels, enough to fill the lanes, but none whose ERROR is `tolerable`.

    Returns how many. Old nodes keep their first `kept` rows. `fresh` gets the new nodes, of which
    only POSITION is set.
    """
    halved = 0
    while halved < min(LANES // 4, MAX_PANELS - panels):
        worst, largest = -1, tolerable
        for first in range(0, 4 * panels, 4):
            if grid[ERROR, first] > largest:
                worst, largest = first, grid[ERROR, first]
        if worst < 0:
            break
        grid[ERROR, worst] = _CHOSEN
        halved += 1

    # Move the nodes along from the last, opening a gap before each that ends a chosen interval.
    gaps, node = 4 * halved, 4 * panels
    while gaps:
        for row in range(kept):
            grid[row, node + gaps] = grid[row, node]
        if grid[ERROR, (node - 1) & ~3] == _CHOSEN:
            gaps -= 1
            fresh[gaps] = node + gaps
            grid[POSITION, node + gaps] = (grid[POSITION, node - 1] + grid[POSITION, node]) / 2
        node -= 1
    return halved
