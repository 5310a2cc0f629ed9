"""The stock model, P' = P − C + 1.4184 μ P (1 − (P/K)²), in shares of K.

With d = P/K and u = 1/K it reads d' = d − C u + r d (1 − d²). Final depletion D is then a falling,
concave function of u, from 1 at u = 0 to 0 at the *brink*, where the catches just empty the stock.
"""

import numpy as np

from management.cla.lanes import LANES, kernel

GROWTH_PER_PRODUCTIVITY = 1.4184  # r / μ

# The rows of a sheet, which has one column for each lane. Row PATH + t holds d in year t.
GROWTH, INVERSE_K, GRADIENT, LOG_LIKELIHOOD, MEAN, SQUARES, EXPECTED, PATH = range(8)


@kernel
def project(catches: np.ndarray, sheet: np.ndarray) -> None:
    """From each lane's GROWTH and INVERSE_K, fill in its PATH, and dD/du as its GRADIENT.

    Below zero the model goes on in a straight line, so D stays concave beyond the brink.
    """
    lanes = sheet.shape[1]
    for lane in range(lanes):
        sheet[PATH, lane] = 1.0
        sheet[GRADIENT, lane] = 0.0
    for year in range(len(catches)):
        catch = catches[year]
        for lane in range(lanes):
            d, r = sheet[PATH + year, lane], sheet[GROWTH, lane]
            crowding = r * d * (d if d > 0 else 0.0)
            growth = 1 + r - crowding
            sheet[PATH + year + 1, lane] = d * growth - catch * sheet[INVERSE_K, lane]
            sheet[GRADIENT, lane] = sheet[GRADIENT, lane] * (growth - 2 * crowding) - catch


@kernel
def find_brinks(catches: np.ndarray, sheet: np.ndarray) -> None:
    """Set each lane's INVERSE_K to the brink for its GROWTH, and its GRADIENT to dD/du there.

    Newton's method on a concave function closes in from beyond the root and never overshoots.
    """
    largest = 0.0
    for catch in catches:
        largest = max(largest, catch)
    for lane in range(LANES):
        sheet[INVERSE_K, lane] = 1 / largest
    for _ in range(1000):
        project(catches, sheet)
        settled = True
        for lane in range(LANES):
            final = sheet[PATH + len(catches), lane]
            step = final / sheet[GRADIENT, lane]
            sheet[INVERSE_K, lane] -= step
            if final < -1e-4 and step > 1e-15 * sheet[INVERSE_K, lane]:
                settled = False
        if settled:
            return
