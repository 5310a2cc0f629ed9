"""Estimates with their Monte Carlo errors, over the first axis of an array of replicates.

NaN marks a replicate that has no such value. Nothing here warns of it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, stdtrit

from scenarios.results.outcomes import ratio

Z_95 = 1.959963984540054
FALSE_CLAIMS = 0.01  # the chance that options which are alike are said to differ
FEWEST_TO_COMPARE = 5


def count(values: np.ndarray) -> np.ndarray:
    return np.count_nonzero(~np.isnan(values), axis=0)


def mean_and_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and its standard error."""
    n = count(values)
    # Measuring from one of the values gives identical replicates an error of exactly zero.
    origin = np.fmin.reduce(values, axis=0)
    excess = values - origin
    scale = np.fmax(np.fmax.reduce(excess, axis=0), 1)  # squares of huge populations overflow
    mean = ratio(np.nansum(excess, axis=0), n)
    squares = np.nansum(((excess - mean) / scale) ** 2, axis=0)
    return origin + mean, scale * np.sqrt(ratio(squares, n * (n - 1)))


def quantiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """As NumPy's `nanquantile`, which would take the columns one by one."""
    ordered, last = np.sort(values, axis=0), np.maximum(count(values) - 1, 0)  # NaN sorts last
    place = np.multiply.outer(levels, last)
    below, above = (
        np.take_along_axis(ordered, end(place).astype(int), axis=0) for end in (np.floor, np.ceil)
    )
    return below + place % 1 * (above - below)


def t_interval(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Student's 95% interval for the mean."""
    mean, error = mean_and_error(values)
    half = stdtrit(np.maximum(count(values) - 1, 1), 0.975) * error
    return mean - half, mean + half


def wilson_interval(share: np.ndarray, n: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's 95% interval for a chance. It has a width even if the event was never seen."""
    n = np.maximum(n, 1)
    centre = (n * share + Z_95**2 / 2) / (n + Z_95**2)
    half = Z_95 * np.sqrt(n * share * (1 - share) + Z_95**2 / 4) / (n + Z_95**2)
    return np.where(share == 0, 0, centre - half), np.where(share == 1, 1, centre + half)


def paired_chance_interval(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bonett and Price's 95% interval for the mean of paired differences of −1, 0 or 1.

    It adds one pair to each kind of disagreement, so it has a width even if all pairs agree.
    """
    n = np.where(count(differences) > 0, count(differences) + 2, np.nan)
    up, down = ((np.count_nonzero(differences == sign, axis=0) + 1) / n for sign in (1, -1))
    half = Z_95 * np.sqrt((up + down - (up - down) ** 2) / n)
    return np.maximum(up - down - half, -1), np.minimum(up - down + half, 1)


def clear_sign(first: np.ndarray, second: np.ndarray, comparisons: int, exact: bool) -> int:
    """1 or −1 if paired amounts show that the first is above or below the second, and else 0.

    It is Student's test of their logarithms, which a few booming replicates cannot rule, or
    McNemar's exact test for events. Bonferroni's rule allows for the number of comparisons.
    Amounts that are `exact` owe nothing to chance.
    """
    pairs = np.array([first, second])[:, ~np.isnan(first + second)]
    n, tail = pairs.shape[1], FALSE_CLAIMS / comparisons / 2
    if n < (1 if exact else FEWEST_TO_COMPARE) or not pairs.any():
        return 0
    floor = 0.01 * np.median(pairs[pairs > 0])  # so that an extinct replicate has a logarithm
    contrast = np.subtract(*np.log(pairs + floor))
    mean, error = mean_and_error(contrast)
    if exact or abs(mean) < 1e-9:
        clear = abs(mean) >= 1e-9
    elif np.isin(pairs, (0, 1)).all():
        up, down = np.count_nonzero(contrast > 0), np.count_nonzero(contrast < 0)
        clear = bdtr(min(up, down), up + down, 0.5) <= tail
    else:
        clear = abs(mean) > stdtrit(n - 1, 1 - tail) * error
    return int(np.sign(mean)) * bool(clear)


def median_year(years: np.ndarray) -> np.ndarray:
    """The year by which it had happened in half of the replicates, or NaN if it never did."""
    return np.sort(years, axis=0)[(len(years) - 1) // 2]  # NaN sorts last
