"""How well a trajectory fits the surveys, averaged over the unknown survey bias b."""

import math
from typing import NamedTuple

import numpy as np

from management.cla.functions import exp, log, log_normal_cdf
from management.cla.lanes import Lanes, if_positive, inner, load, spread

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(14)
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


@inner
def log_likelihood(surveys: Surveys, path: np.ndarray, u: Lanes) -> Lanes:
    """Up to a constant, of paths in shares of K = 1/u. It means nothing where one reaches zero."""
    years, log_floors, precisions, couplings, sighting_rates = surveys
    # K shifts all residuals alike, so it is left out of them and added to their mean at the end.
    total, any_zero = 0.0, False
    mean = squares = expected = spread(0)
    for i in range(len(years)):
        if precisions[i] != 0:
            residual = log_floors[i] - log(load(path, years[i], 0))
            total += precisions[i]
            mean = mean + precisions[i] * residual
            squares = squares + precisions[i] * residual * residual
        elif sighting_rates[i] > 0:
            any_zero = True
            expected = expected + sighting_rates[i] * load(path, years[i], 0)

    # rᵀ H r = Σ (row sum i) r_i² − Σ over pairs of H_ij (r_i − r_j)².
    for i in range(len(couplings)):
        for j in range(i):
            change = log(load(path, years[i], 0) / load(path, years[j], 0))
            gap = log_floors[i] - log_floors[j] - change
            squares = squares - couplings[i, j] * gap * gap

    mean = mean * (1 / total)
    misfit = -0.5 * (squares - total * mean * mean)
    mean = mean + log(u)
    if any_zero:
        return misfit + _integrate_bias(mean, total, expected / u)
    # Otherwise the integral over b is that of a normal density in ln b.
    return misfit + mean + log_normal_cdf((mean + 1 / total) * -math.sqrt(total))


@inner
def _integrate_bias(mean: Lanes, precision: float, expected: Lanes) -> Lanes:
    """ln ∫ exp(β − precision (β − mean)² / 2 − expected e^β) dβ over β = ln(b / largest bias) < 0.

    The exponent is concave, so Newton's method finds its peak and the points on either side where
    it becomes negligible. Gauss's rule covers the two stretches.
    """
    mode = mean + 1 / precision
    mode = if_positive(mode, 0, mode)
    sightings = expected * exp(mode)
    # Expected sightings lower the peak by Lambert's W of sightings / precision. Start near that.
    mode = mode - log(1 + sightings / (precision * (1 + log(1 + sightings / precision))))
    for _ in range(3):
        sightings = expected * exp(mode)
        mode = mode + (1 - precision * (mode - mean) - sightings) / (precision + sightings)
        mode = if_positive(mode, 0, mode)
    sightings = expected * exp(mode)
    pull = 1 - precision * (mode - mean)

    widest = math.sqrt(2 * _NEGLIGIBLE / precision)
    right = log(2 + 2 * _NEGLIGIBLE / sightings)
    right = if_positive(right + mode, 0 - mode, right)
    area = spread(0)
    for side in range(2):
        reach = if_positive(right - widest, widest, right) if side else spread(-widest)
        for _ in range(5):
            rate = sightings * exp(reach)
            spare = (0.5 * precision * reach - pull) * reach + rate - sightings - _NEGLIGIBLE
            reach = if_positive(spare, reach - spare / (precision * reach - pull + rate), reach)
        for node in range(len(_GAUSS_NODES)):
            step = reach * (0.5 + 0.5 * _GAUSS_NODES[node])
            rise = (pull - 0.5 * precision * step) * step - sightings * (exp(step) - 1)
            area = area + (side - 0.5) * _GAUSS_WEIGHTS[node] * reach * exp(rise)
    return mode - 0.5 * precision * (mode - mean) * (mode - mean) - sightings + log(area)
