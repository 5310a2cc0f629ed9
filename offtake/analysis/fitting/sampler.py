"""Adaptive importance sampling: a mixture of Student's t is moved towards the posterior in stages.

Only the last mixture's draws are kept, so their weights are exact whatever came before, and the
effective number of draws says truly how well the mixture fits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

WANTED = 2500  # effective draws
_STAGE, _MOST_STAGES = 1000, 25
_MOST_DRAWS = 60_000
_FREEDOM = 6  # of each t: heavier tails than the posterior's keep the weights bounded
_WIDE_SHARE = 0.08  # of the draws, from one broad component that guards against a missed region

# From points by (row, dimension) to their log density, and to whatever else is kept of each.
Target = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Sample(NamedTuple):
    kept: np.ndarray  # by row, what the target gave beside the density
    weights: np.ndarray  # they sum to 1, or are all 0

    @property
    def effective(self) -> float:
        return effective(self.weights)


def effective(weights: np.ndarray) -> float:
    """Kish's effective number of draws."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if weights.any() else 0.0


def normalised(log_weights: np.ndarray) -> np.ndarray:
    if not np.isfinite(log_weights).any():
        return np.zeros(len(log_weights))
    return special.softmax(log_weights)


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray  # each component's lower Cholesky factor

    def draw(self, size: int, random: np.random.Generator) -> np.ndarray:
        which = random.choice(len(self.shares), size, p=self.shares)
        normal = random.normal(size=(size, self.centres.shape[1]))
        normal *= np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (size, 1)))
        return self.centres[which] + np.einsum("rij,rj->ri", self.roots[which], normal)

    def log_terms(self, points: np.ndarray) -> np.ndarray:
        """By (component, row), the log of its share times its density, less a constant."""
        apart = (points[None] - self.centres[:, None]).swapaxes(1, 2)
        squares = (np.linalg.solve(self.roots, apart) ** 2).sum(axis=1)
        scale = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return scale[:, None] - (_FREEDOM + points.shape[1]) / 2 * np.log1p(squares / _FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return special.logsumexp(self.log_terms(points), axis=0)


def sample(
    target: Target, first: Mixture, random: np.random.Generator, show: Callable[[float], None]
) -> Sample:
    """Weighted draws from the target. `show` is told the share of the work that is done."""
    dimensions = first.centres.shape[1]
    size, proposal, best, stale = max(_STAGE, 300 * dimensions), first, 0.0, 0
    for stage in range(_MOST_STAGES):
        points = proposal.draw(size, random)
        density, kept = target(points)
        log_weights = density - proposal.log_density(points)
        weights = normalised(log_weights)
        share, alive = effective(weights) / size, int(np.isfinite(log_weights).sum())
        show(0.5 * (1 - 0.7 ** (stage + 1)))
        if alive <= dimensions + 1:
            if stage >= 3:
                return Sample(kept, weights)
            size *= 2
            continue
        stale = stale + 1 if 0.05 < share < 1.15 * best else 0
        best = max(best, share)
        if share > 0.55 or stale == 2:
            break
        proposal = _fitted(points, _tempered(log_weights, min(0.15 * size, 0.5 * alive)), random)
        if share > 0.25:
            break

    logs, kepts, share = np.zeros(0), [], max(min(2 * share, 0.6), 0.1)
    while (got := effective(normalised(logs))) < WANTED and len(logs) < _MOST_DRAWS:
        share = got / len(logs) if len(logs) else share
        more = min(1.05 * (WANTED - got) / max(share, 0.02) + 100, max(len(logs), 5000))
        points = proposal.draw(int(more), random)
        density, kept = target(points)
        logs = np.append(logs, density - proposal.log_density(points))
        kepts.append(kept)
        show(0.5 + 0.5 * min(max(got / WANTED, len(logs) / _MOST_DRAWS), 1))
    return Sample(np.concatenate(kepts), normalised(logs))


def resampled(weights: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
    """The rows of an equally weighted sample, by systematic resampling, in random order."""
    marks = (np.arange(size) + random.random()) / size * weights.sum()
    return random.permutation(np.searchsorted(np.cumsum(weights), marks))


def quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    """Weighted, along the first axis."""
    return np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")


def _tempered(log_weights: np.ndarray, least: float) -> np.ndarray:
    """The weights, flattened until they are worth so many draws: a step towards the target."""

    def spare(log_power: float) -> float:
        return effective(normalised(np.exp(log_power) * log_weights)) - least

    power = 0 if spare(0) >= 0 else -40 if spare(-40) <= 0 else optimize.brentq(spare, -40, 0)
    return normalised(np.exp(power) * log_weights)


def _fitted(points: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> Mixture:
    """As many components as the draws can support, by expectation and maximisation."""
    worth, dimensions = effective(weights), points.shape[1]
    centre = weights @ points
    whole = np.atleast_2d(np.cov(points.T, aweights=weights, bias=True)) + 1e-14 * np.eye(
        dimensions
    )
    count = int(np.clip(worth // (20 * dimensions), 1, 6))
    centres = points[random.choice(len(points), count, replace=False, p=weights)]
    shares, spreads = np.full(count, 1 / count), np.tile(whole, (count, 1, 1))
    for _ in range(25):
        own = [
            stats.multivariate_normal.logpdf(points, c, s, True)
            for c, s in zip(centres, spreads, strict=True)
        ]
        member = (
            special.softmax(np.maximum(own, -1e300) + np.log(shares)[:, None], axis=0) * weights
            + 1e-300
        )
        shares = member.sum(axis=1)
        centres = member @ points / shares[:, None]
        apart = points[None] - centres[:, None]
        squares = np.einsum("kr,kri,krj->kij", member, apart, apart)
        # A few draws' worth of the whole spread keeps a small component from collapsing.
        pull = (dimensions + 1) / worth
        spreads = (squares + pull * whole / count) / (shares + pull)[:, None, None]
    shares = np.append(shares / shares.sum() * (1 - _WIDE_SHARE), _WIDE_SHARE)
    spreads = np.concatenate([0.9 * spreads, 3 * whole[None]])
    return Mixture(shares, np.vstack([centres, centre]), np.linalg.cholesky(spreads))
