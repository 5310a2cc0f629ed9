"""A slow, plain grid integration of the Catch Limit Algorithm, and random series to try it on."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from management.cla import Tuning, nominal_limits

KINDS = ("plain", "managed", "tiny-catch", "depleted", "zero", "correlated", "tuned", "long")


@dataclass
class Series:
    catches: np.ndarray
    years: np.ndarray
    estimates: np.ndarray
    cvs: np.ndarray
    multipliers: np.ndarray
    tuning: Tuning = field(default_factory=Tuning)
    covariance: np.ndarray | None = None

    def limit(self):
        surveys = self.years, [self.estimates], [self.cvs], [self.multipliers]
        return nominal_limits([self.catches], *surveys, self.tuning, self.covariance)[0]


def allowance(limit):
    return max(0.005 * limit, 0.2)


def trajectory(catches, mu, k):
    path = [k * np.ones_like(mu * k)]
    for catch in catches:
        p = path[-1]
        path.append(np.maximum(p - catch + 1.4184 * mu * p * (1 - (p / k) ** 2), 0))
    return np.array(path)


def log_likelihood(series, path):
    """Of each column of `path`, integrated over the survey bias."""
    weight, max_bias = series.tuning.likelihood_weight, series.tuning.max_bias
    seen = series.estimates > 0
    covariance = np.diag(series.cvs[seen] ** 2) if series.covariance is None else series.covariance
    h = weight * np.linalg.inv(covariance)
    r = np.log(series.estimates[seen, None] / path[series.years[seen]])
    precision = h.sum()
    best = h.sum(axis=0) @ r / precision
    misfit = -0.5 * ((r - best) * (h @ (r - best))).sum(axis=0)
    if seen.all():
        top = (np.log(max_bias) - best - 1 / precision) * np.sqrt(precision)
        return misfit + best + log_ndtr(top)
    expected = weight * (path[series.years[~seen]] / series.multipliers[~seen, None]).sum(axis=0)
    top = np.minimum(np.log(max_bias), best + 7 / np.sqrt(precision))
    span = min(14 / np.sqrt(precision), 30) + 5
    log_b = top - span * np.linspace(0, 1, 161)[:, None] ** 2
    log_b, step = (log_b[1:] + log_b[:-1]) / 2, -np.diff(log_b, axis=0)
    terms = log_b - 0.5 * precision * (log_b - best) ** 2 - expected * np.exp(log_b)
    return misfit + logsumexp(terms + np.log(step), axis=0)


def grid_limit(series, productivities=150, capacities=2400):
    """The limit from cells in (μ, K), each with the span of D that it covers as its prior."""
    catches, tuning = series.catches, series.tuning
    edges = tuning.max_productivity * np.linspace(0, 1, productivities + 1) ** 2
    mus = (edges[1:] + edges[:-1]) / 2

    emptied, lasting = np.zeros_like(mus), np.full_like(mus, 2 * catches.sum())
    for _ in range(70):
        middle = (emptied + lasting) / 2
        alive = trajectory(catches, mus, middle)[-1] > 0
        emptied, lasting = np.where(alive, emptied, middle), np.where(alive, middle, lasting)

    laws, log_weights = [], []
    for mu, step, least in zip(mus, np.diff(edges), lasting, strict=True):
        nearest = max(1e-5 * np.exp(-1.4184 * mu * len(catches)), 1e-15)
        farthest = 1e4 * max(1, series.estimates.max() / least)
        k = least * (1 + np.geomspace(nearest, farthest, 2 * capacities + 1))
        path = np.maximum(trajectory(catches, mu, k), 1e-300)
        d = path[-1, ::2] / k[::2]
        laws.append(tuning.slope * mu * (d - tuning.protection_level) * path[-1, ::2])
        prior = np.maximum(step * np.diff(d), 1e-300)
        log_weights.append(np.log(prior) + log_likelihood(series, path[:, 1::2]))
    weights = np.exp(np.array(log_weights) - np.max(log_weights))
    below = np.pad(np.cumsum(weights, axis=1) / weights.sum(), ((0, 0), (1, 0)))

    def excess(limit):
        share = sum(np.interp(limit, law, row) for law, row in zip(laws, below, strict=True))
        return share - tuning.percentile

    return 0.0 if excess(0) >= 0 else brentq(excess, 0, np.max(laws), xtol=1e-6, maxiter=500)


def random_series(kind, seed):
    """A stock with random catches, and surveys of it."""
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    length = {"long": 500, "managed": 100}.get(kind, rng.integers(2, 150))
    k, mu, cv = spread(500, 1e6), rng.uniform(0, 0.06), spread(0.03, 1.0)
    time = np.arange(length)
    boom = np.exp(-0.5 * ((time - rng.uniform(0, length)) / spread(0.5, 30)) ** 2)
    rates = boom / boom.sum() * rng.uniform(0.05, 1.2) + spread(1e-4, 0.01) * rng.integers(2)
    years = np.sort(rng.choice(length, rng.integers(1, min(length, 12) + 1), replace=False))
    if kind in ("managed", "long"):
        rates = np.repeat(rng.uniform(0.5, 1.5, length // 5), 5) * mu * rng.uniform(0.1, 1.0)
        rates[0], years = rng.choice([0.01, 0.5, 1.2]), time[4::5]
    elif kind == "depleted":
        rates *= rng.uniform(2, 5)
    elif kind == "tiny-catch":
        rates, cv = rates * spread(1, 100) / k, spread(0.01, 0.2)

    stock, catches = [k], []
    for rate in rates:
        p = stock[-1]
        catches.append(p * -np.expm1(-rate))
        stock.append(p - catches[-1] + 1.4184 * mu * p * (1 - (p / k) ** 2))
    cvs = cv * rng.uniform(0.7, 1.3, len(years))
    estimates = np.array(stock)[years] * rng.lognormal(0, cvs) * spread(0.5, 2)
    multipliers = estimates * spread(0.02, 5)
    series = Series(np.array(catches), years, estimates, cvs, multipliers)

    if kind == "zero" and len(years) > 1:
        estimates[rng.choice(len(years), rng.integers(1, len(years)), replace=False)] = 0
    elif kind == "correlated":
        correlation = rng.uniform(0.2, 0.98) ** abs(years[:, None] - years)
        series.covariance = correlation * np.outer(cvs, cvs)
    elif kind == "tuned":
        series.tuning = Tuning(
            percentile=rng.uniform(0.05, 0.95),
            slope=spread(1, 6),
            protection_level=rng.uniform(0, 0.8),
            max_productivity=spread(0.01, 0.15),
            max_bias=spread(1, 5),
            likelihood_weight=spread(0.01, 1),
        )
    return series
