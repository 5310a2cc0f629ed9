"""Arithmetic for loops over vector lanes.

A call to the C library would force such a loop to take one value at a time, so the functions it
needs are written here as polynomials, each good to about seven digits or more.
"""

import math

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

LANES = 16  # Trajectories that advance together.

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
inlined = njit(cache=True, error_model="numpy", fastmath={"contract"}, forceinline=True)

_LN2 = math.log(2)
_FRACTION_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS  # Adding this leaves the nearest integer in the low bits.

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(9, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in (9, 7, 5, 3, 1))
# With t = 3 / (3 + z), the normal tail beyond z is exp(−z²/2) t times a smooth function of t.
_TAIL_SERIES = tuple(
    Chebyshev.interpolate(lambda t: erfcx((3 / t - 3) / math.sqrt(2)) / (2 * t), 10, domain=(0, 1))
    .convert(kind=Polynomial)
    .coef[::-1]
)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def exp(x: float) -> float:
    """e to the power x, for x up to 700. Below −700 it stays at 1e-304."""
    x = x if x > -700.0 else -700.0
    rounded = x * (1 / _LN2) + _ROUNDER
    power_of_two = np.int64((np.float64(rounded).view(np.int64) + 1023) << _FRACTION_BITS)
    rest = x - (rounded - _ROUNDER) * _LN2
    return _polynomial(_EXP_SERIES, rest) * power_of_two.view(np.float64)


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive number."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    near_one = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    return np.int32(exponent) * _LN2 + s * _polynomial(_ATANH_SERIES, s * s)


@inlined
def log_normal_cdf(z: float) -> float:
    """ln Φ(z), however far into the lower tail."""
    t = 3 / (3 + abs(z))
    scaled_tail = t * _polynomial(_TAIL_SERIES, t)
    gaussian = -0.5 * z * z
    upper = 1 - scaled_tail * exp(gaussian)
    return log(scaled_tail if z < 0 else upper) + (gaussian if z < 0 else 0.0)
