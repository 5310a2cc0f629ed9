"""The stock model, P' = P − C + 1.4184 μ P (1 − (P/K)²), in shares of K.

With d = P/K and u = 1/K it reads d' = d − C u + r d (1 − d²). Final depletion D is then a falling,
concave function of u, from 1 at u = 0 to 0 at the *brink*, where the catches just empty the stock.
"""

import numpy as np

from management.cla.lanes import LANES, Lanes, if_positive, inner, lane, spread, store

GROWTH_PER_PRODUCTIVITY = 1.4184  # r / μ


@inner
def project(catches: np.ndarray, r: Lanes, u: Lanes, path: np.ndarray) -> tuple[Lanes, Lanes]:
    """Final depletion D, and dD/du. Row t of `path` gets d at the start of year t.

    Below zero the model goes on in a straight line, so D stays concave beyond the brink.
    """
    d, gradient = spread(1), spread(0)
    for year in range(len(catches)):
        store(path, year, 0, d)
        crowding = d * if_positive(d, d, 0)
        gradient = gradient * (1 + r - 3 * r * crowding) - catches[year]
        d = (1 + r) * d - catches[year] * u - r * d * crowding
    return d, gradient


@inner
def find_brink(catches: np.ndarray, r: Lanes, path: np.ndarray) -> tuple[Lanes, Lanes]:
    """The brink for each growth rate, and its steepness, −u dD/du.

    Newton's method on a concave function closes in from beyond the root and never overshoots.
    """
    largest = 0.0
    for catch in catches:
        largest = max(largest, catch)
    u, steepness = spread(1 / largest), spread(1)
    while True:
        depletion, gradient = project(catches, r, u, path)
        # Only rounding can carry a lane past its root. It then stays put, so that the search ends.
        step = if_positive(depletion, 0, depletion / gradient)
        steepness = if_positive(depletion, steepness, -1 * u * gradient)
        u = u - step
        unsettled = if_positive(depletion + 1e-4, 0, step - 1e-15 * u)
        for index in range(LANES):
            if lane(unsettled, index) > 0:
                break
        else:
            return u, steepness
