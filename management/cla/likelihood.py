"""How well a trajectory fits the surveys, averaged over the unknown survey bias b."""

import math
from typing import NamedTuple

import numpy as np

from management.cla.lanes import LANES, exp, kernel, log, log_normal_cdf
from management.cla.population import EXPECTED, INVERSE_K, LOG_LIKELIHOOD, MEAN, PATH, SQUARES

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(LANES)
_NEGLIGIBLE = 14.0  # An integrand is dropped once its logarithm has fallen by this much.


class Surveys(NamedTuple):
    """One stock's surveys, with the likelihood weight already applied to each term.

    H is the inverse covariance of the log estimates.
    """

    years: np.ndarray
    log_floors: np.ndarray  # ln(estimate / largest bias): the least stock that each one suggests.
    precisions: np.ndarray  # The row sums of H; 0 for a zero estimate or none.
    couplings: np.ndarray  # H itself; empty if the estimates are independent.
    sighting_rates: np.ndarray  # Largest bias / multiplier for a zero estimate; otherwise 0.


@kernel
def weigh(surveys: Surveys, sheet: np.ndarray) -> None:
    """Fill in the LOG_LIKELIHOOD of each lane's PATH, up to a constant."""
    years, log_floors, precisions, couplings, sighting_rates = surveys
    lanes = sheet.shape[1]
    for lane in range(lanes):
        sheet[MEAN, lane] = sheet[SQUARES, lane] = sheet[EXPECTED, lane] = 0.0

    # K shifts all residuals alike, so it is left out of them and added to their mean at the end.
    total, any_zero = 0.0, False
    for i in range(len(years)):
        row, log_floor, precision = PATH + years[i], log_floors[i], precisions[i]
        total += precision
        if precision != 0:
            for lane in range(lanes):
                residual = log_floor - log(abs(sheet[row, lane]))
                sheet[MEAN, lane] += precision * residual
                sheet[SQUARES, lane] += precision * residual * residual
        if sighting_rates[i] > 0:
            any_zero = True
            for lane in range(LANES):
                sheet[EXPECTED, lane] += sighting_rates[i] * abs(sheet[row, lane])

    # rᵀ H r = Σ (row sum i) r_i² − Σ over pairs of H_ij (r_i − r_j)².
    for i in range(len(couplings)):
        for j in range(i):
            for lane in range(LANES):
                ratio = sheet[PATH + years[i], lane] / sheet[PATH + years[j], lane]
                gap = log_floors[i] - log_floors[j] - log(abs(ratio))
                sheet[SQUARES, lane] -= couplings[i, j] * gap * gap

    root, variance = math.sqrt(total), 1 / total
    for lane in range(lanes):
        mean = sheet[MEAN, lane] * variance
        sheet[SQUARES, lane] -= total * mean * mean
        mean += log(sheet[INVERSE_K, lane])
        sheet[MEAN, lane] = mean
        # Without zero estimates, the integral over b is that of a normal density in ln b.
        over_bias = mean + log_normal_cdf(-(mean + variance) * root)
        sheet[LOG_LIKELIHOOD, lane] = over_bias - 0.5 * sheet[SQUARES, lane]
    if any_zero:
        for lane in range(LANES):
            expected = sheet[EXPECTED, lane] / sheet[INVERSE_K, lane]
            over_bias = _integrate_bias(sheet[MEAN, lane], total, expected)
            sheet[LOG_LIKELIHOOD, lane] = over_bias - 0.5 * sheet[SQUARES, lane]


@kernel
def _integrate_bias(mean: float, precision: float, expected: float) -> float:
    """ln ∫ exp(β − precision (β − mean)² / 2 − expected e^β) dβ over β = ln(b / largest bias) < 0.

    The exponent is concave. Gauss's rule covers each side of its peak.
    """
    mode = min(0.0, mean + 1 / precision)
    for _ in range(100):
        sightings = expected * exp(mode)
        rise = 1 - precision * (mode - mean) - sightings
        if rise > -0.01 * math.sqrt(precision + sightings):
            break
        mode += rise / (precision + sightings)

    area = 0.0
    for side in (-1.0, 1.0):
        # Start beyond the point where the integrand becomes negligible, and close in on it.
        reach = side * math.sqrt(2 * _NEGLIGIBLE / precision)
        if side > 0:
            reach = min(reach, -mode, log(2 + 2 * _NEGLIGIBLE / sightings))
        for _ in range(8):
            bend = sightings * (exp(reach) - 1)
            fall = (0.5 * precision * reach - rise - sightings) * reach + bend
            if fall < _NEGLIGIBLE + 1:
                break
            reach -= (fall - _NEGLIGIBLE) / (precision * reach - rise + bend)
        for node in range(LANES):
            step = 0.5 * reach * (1 + _GAUSS_NODES[node])
            fall = (0.5 * precision * step - rise - sightings) * step + sightings * (exp(step) - 1)
            area += abs(reach) * _GAUSS_WEIGHTS[node] * exp(-fall)
    return mode - 0.5 * precision * (mode - mean) ** 2 - sightings + log(area)
