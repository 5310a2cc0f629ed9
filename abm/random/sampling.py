"""Exact draws of counts from keyed streams, at a cost that hardly grows with the counts.

Counts are floats. With `random` false, `scatter` and `pick` give expectations instead.
"""

import math

import numpy as np

from abm.compiling import compiled, helper
from abm.intrinsics import ones
from abm.random.streams import GOLDEN, mix, uniform

_BY_SEARCH = 30.0  # below this mean, walking up the distribution is quicker than rejection
_BY_DIGITS = 256  # up to this many trials, it is quicker still to make them all
_ONE_BY_ONE = 100  # below this many, picking animals singly is quicker than halving
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(1 << 14)])
# For what allocates nothing, and so need count no references.
_plain = helper(_nrt=False, error_model="numpy")


@_plain
def _log_factorial_ratio(a: float, b: float) -> float:
    """log(a! / b!), without the cancellation of two huge numbers."""
    if max(a, b) < len(_LOG_FACTORIALS) and a == int(a) and b == int(b):
        return _LOG_FACTORIALS[int(a)] - _LOG_FACTORIALS[int(b)]
    if min(a, b) < 20:
        return math.lgamma(a + 1) - math.lgamma(b + 1)
    x, y = 1 / (a * a), 1 / (b * b)
    rest = (1 / 12 - x * (1 / 360 - x / 1260)) / a - (1 / 12 - y * (1 / 360 - y / 1260)) / b
    return (a + 0.5) * math.log1p((a - b) / b) + (a - b) * (math.log(b) - 1) + rest


@_plain
def _by_rejection(stream: np.ndarray, mean: float, p: float, n: float) -> float:
    """Binomial, or Poisson if p is 0, by Stadlober's (1990) ratio of uniforms."""
    width = 1.7155277699214135 * math.sqrt(mean * (1 - p) + 0.5) + 0.8989161620588988
    mode = np.floor(mean + p)
    log_odds = math.log(p / (1 - p)) if p > 0 else math.log(mean)
    while True:
        u = uniform(stream)
        k = np.floor(mean + 0.5 + width * (uniform(stream) - 0.5) / u)
        if 0 <= k <= n:
            height = (k - mode) * log_odds + _log_factorial_ratio(mode, k)
            if p > 0:
                height += _log_factorial_ratio(n - mode, n - k)
            if 2 * math.log(u) <= height:
                return k


@_plain
def _by_digits(stream: np.ndarray, n: int, p: float) -> int:
    """Make 64 trials at once. Each reads a random number's binary digits until one is not p's."""
    successes, counter = 0, stream[0]
    stream[0] += np.uint64(_BY_DIGITS) * GOLDEN  # as many as they could use
    for first in range(0, n, 64):
        undecided, won = ~np.uint64(0) >> np.uint64(max(first + 64 - n, 0)), np.uint64(0)
        digits, own = np.int64(p * 2.0**63) << 1, counter
        while undecided and digits:
            for _ in range(8):
                own += GOLDEN
                differ = undecided & mix(own)
                won, undecided = won | differ & np.uint64(digits >> 63), undecided ^ differ
                digits <<= 1
        successes, counter = successes + ones(won), counter + np.uint64(64) * GOLDEN
    return successes


@_plain
def binomial(stream: np.ndarray, n: float, p: float) -> float:
    """The number of successes in n trials."""
    rare = min(p, 1 - p)
    if n <= 0 or rare <= 0:
        k = 0.0
    elif n <= _BY_DIGITS:
        k = float(_by_digits(stream, int(n), rare))
    elif n * rare >= _BY_SEARCH:
        k = _by_rejection(stream, n * rare, rare, n)
    else:
        k, u, mass = 0.0, uniform(stream), math.exp(n * math.log1p(-rare))
        while u > mass > 0 and k < n:
            u -= mass
            mass *= (n - k) * rare / ((k + 1) * (1 - rare))
            k += 1
    return k if p <= 0.5 else n - k


@_plain
def poisson(stream: np.ndarray, mean: float) -> float:
    """A Poisson number."""
    if mean >= _BY_SEARCH:
        return _by_rejection(stream, mean, 0.0, np.inf)
    k, u, mass = 0.0, uniform(stream), math.exp(-mean)
    while u > mass > 0:
        u -= mass
        k += 1
        mass *= mean / k
    return k


@_plain
def scatter(
    stream: np.ndarray, n: float, shares: np.ndarray, into: np.ndarray, random: bool
) -> None:
    """Add a multinomial split of n, by shares that sum to 1, to `into`."""
    last = len(shares) - 1
    while last > 0 and shares[last] <= 0:
        last -= 1
    left = 1.0
    for i in range(last):
        p = min(shares[i] / left, 1.0) if left > 0 else 1.0
        some = binomial(stream, n, p) if random else n * p
        into[i] += some
        n -= some
        left -= shares[i]
    into[last] += n


@compiled()
def pick(
    stream: np.ndarray, counts: np.ndarray, weights: np.ndarray, wanted: float, random: bool
) -> np.ndarray:
    """How many of each group are taken, when animals are drawn without replacement by weight.

    With equal weights that is the hypergeometric law. A weight of 0 is never taken.
    """
    groups = len(counts)
    pool, taken = np.zeros(groups), np.zeros(groups)
    available = 0.0
    for i in range(groups):
        pool[i] = counts[i] if weights[i] > 0 else 0.0
        available += pool[i]
    if wanted <= 0:
        return taken
    if wanted >= available:
        return pool
    for i in range(groups):
        if pool[i] == available:
            taken[i] = wanted
            return taken
    if not random:
        return _expected_pick(pool, weights, wanted)
    # Give each animal an exponential clock, and take those that ring first. Each round asks how
    # many of the pool ring before some moment, and keeps the side that holds the last one wanted.
    span, early = np.inf, np.zeros(groups)
    while 0 < wanted < available and (wanted > _ONE_BY_ONE or span < np.inf):
        rate = 0.0
        for i in range(groups):
            rate += pool[i] * weights[i]
        moment = -math.log1p(-wanted / available) * available / rate
        moment = min(moment, span * min(max(wanted / available, 0.001), 0.999))
        rang = 0.0
        for i in range(groups):
            if pool[i] > 0:
                p = math.expm1(-weights[i] * moment) / math.expm1(-weights[i] * span)
                early[i] = binomial(stream, pool[i], p)
            else:
                early[i] = 0.0
            rang += early[i]
        for i in range(groups):
            if rang <= wanted:
                taken[i] += early[i]
            pool[i] = pool[i] - early[i] if rang <= wanted else early[i]
        if rang <= wanted:
            wanted, available, span = wanted - rang, available - rang, span - moment
        else:
            available, span = rang, moment
    chosen = -1
    for _ in range(int(wanted)):
        if chosen < 0 or pool[chosen] == 0:  # summed afresh, so that rounding leaves it no chance
            rate = 0.0
            for i in range(groups):
                rate += pool[i] * weights[i]
                early[i] = rate
        mark, chosen = uniform(stream) * early[groups - 1], 0
        for i in range(groups - 1):
            chosen += early[i] < mark
        weight = weights[chosen]
        for i in range(groups):
            early[i] -= weight * (i >= chosen)
        pool[chosen] -= 1
        taken[chosen] += 1
    return taken


@helper()
def _expected_pick(pool: np.ndarray, weights: np.ndarray, wanted: float) -> np.ndarray:
    """The take of a hazard whose intensity gives the number wanted."""
    moment, taken = 0.0, np.zeros(len(pool))
    for _ in range(200):
        short, slope = wanted, 0.0
        for i in range(len(pool)):
            taken[i] = -pool[i] * math.expm1(-weights[i] * moment)
            short -= taken[i]
            slope += (pool[i] - taken[i]) * weights[i]
        if short <= 1e-13 * wanted or slope <= 0:
            break
        moment += short / slope
    return taken


@compiled()
def pick_by_site(
    keys: np.ndarray, counts: np.ndarray, weights: np.ndarray, wanted: np.ndarray, random: bool
) -> np.ndarray:
    """`pick` at each site of (replicates, sites, kinds). The weights may be one replicate's."""
    taken = np.zeros(counts.shape)
    for r in range(len(counts)):
        for site in range(counts.shape[1]):
            own = weights[r % len(weights), site]
            gone = pick(keys[r : r + 1], counts[r, site], own, wanted[r, site], random)
            for kind in range(len(gone)):
                taken[r, site, kind] = gone[kind]
    return taken
