"""Elementary functions of lanes, as polynomials: the C library takes one number at a time.

Each is good to about seven digits or more.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from management.cla.lanes import Lanes, if_positive, inlined, merge_bits, shift_bits, spread

_LN2, _ROOT2 = math.log(2), math.sqrt(2)
# A double has 52 bits of fraction, below an exponent that is offset by 1023. From 2⁵² to 2⁵³ the
# fraction counts in ones, which turns a whole number into bits and back.
_WHOLE = 2.0**52 + 1023

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(8, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in (9, 7, 5, 3, 1))
# With t = 3 / (3 + z), the normal tail beyond z is exp(−z²/2) t times a smooth function of t.
_TAIL_SERIES = tuple(
    Chebyshev.interpolate(lambda t: erfcx((3 / t - 3) / _ROOT2) / (2 * t), 10, domain=(0, 1))
    .convert(kind=Polynomial)
    .coef[::-1]
)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = spread(coefficients[0])
    for index in range(1, len(coefficients)):
        total = total * x + coefficients[index]
    return total


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the power x, for x up to 700.

    It stops falling at x = −200, which keeps products clear of subnormal numbers: they are slow.
    """
    x = if_positive(x + 200, x, -200)
    doublings = x * (1 / _LN2) + _WHOLE
    return _polynomial(_EXP_SERIES, x - (doublings - _WHOLE) * _LN2) * shift_bits(doublings, 52)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive number."""
    exponent = shift_bits(x * _ROOT2, -52)
    nearest_power = shift_bits(exponent, 52)
    s = (x - nearest_power) / (x + nearest_power)
    return (merge_bits(exponent, 2.0**52) - _WHOLE) * _LN2 + s * _polynomial(_ATANH_SERIES, s * s)


@inlined
def log_normal_cdf(z: Lanes) -> Lanes:
    """ln Φ(z), however far into the lower tail."""
    t = 3 / if_positive(z, 3 + z, 3 - z)
    scaled_tail = t * _polynomial(_TAIL_SERIES, t)
    gaussian = -0.5 * z * z
    scaled = if_positive(z, 1 - scaled_tail * exp(gaussian), scaled_tail)
    return log(scaled) + if_positive(z, 0, gaussian)
