"""Expected trajectories for many values at once, forwards from the start or back from a size.

A stock that was nearly wiped out fits its counts only along a very thin ridge. Drawing its size in
a counted year, and solving for one parameter, puts every draw on that ridge (Butterworth & Punt's
"backwards" method). The slope that is returned turns the prior back into the one that was stated.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from abm.chance.prior import Prior
from abm.engines.counts import ExpectedEngine
from scenarios.language.scenario import Scenario
from scenarios.simulation.loop import NO_CHANCE, Simulation
from scenarios.simulation.variant import Variant

FURTHEST = 5.0  # the scores between which a parameter is solved for
_MOST_STEPS = 60
_NUMBERS_AT_ONCE = 5_000_000


def expected(variant: Variant, values: Mapping[str, np.ndarray], years: int) -> np.ndarray:
    """The expected counts by (year, row, state), for values as (rows, 1)."""
    if variant.past_follows is not None:  # a new unknown acts in a fitted history too
        variant = replace(variant, past_follows=None)
    rows, found = len(next(iter(values.values()))), []
    size = max(_NUMBERS_AT_ONCE // ((years + 1) * len(variant.cycle.states)), 1)
    for first in range(0, rows, size):
        simulation = Simulation(
            variant,
            ExpectedEngine,
            seed=0,
            replicates=range(min(size, rows - first)),
            years=years,
            chance=NO_CHANCE,
            values={name: own[first : first + size] for name, own in values.items()},
        )
        while not simulation.finished:
            simulation.step_year()
        found.append(simulation.history.abundance)
    return np.concatenate(found, axis=1)


class Pivot(NamedTuple):
    """The parameter that is solved for, so that a trajectory passes through a size."""

    column: int  # of the scores
    point: int  # among those that the model predicts
    sign: int  # 1 if the size rises with the parameter
    tolerance: float  # in the logarithm of the size


class Solved(NamedTuple):
    scores: np.ndarray
    predicted: np.ndarray  # 0 in rows that have no solution
    slope: np.ndarray  # of the log size against the pivot's score, without its sign


@dataclass(frozen=True)
class Model:
    """From the prior's normal scores to the numbers at some points: a year and weights by state."""

    study: Scenario
    variant: str
    years: np.ndarray  # since the first
    weights: np.ndarray

    def predict(self, scores: np.ndarray) -> np.ndarray:
        """By (row, point)."""
        if not len(scores):
            return np.zeros((0, len(self.years)))
        variant = self.study.variant(self.variant)
        values = Prior(variant.variation).from_scores(scores)
        counts = expected(variant, values, max(int(self.years.max()), 1))
        return np.einsum("prs,ps->rp", counts[self.years], self.weights)

    def solve(
        self,
        pivot: Pivot,
        scores: np.ndarray,
        sizes: np.ndarray,
        slope: np.ndarray,
        doubt: np.ndarray,
    ) -> Solved:
        """Move the pivot's score, from the guess that it holds, until each row has its log size.

        `slope` is a guess too, and `doubt` is how far off the score may be. Newton's method is kept
        within a bracket, since a stock that has died out gives it nothing to follow.
        """
        scores, slope, step = scores.copy(), slope.copy(), doubt.copy()
        x = np.clip(pivot.sign * scores[:, pivot.column], -FURTHEST, FURTHEST)
        low, high = np.full((2, len(x)), [[-np.inf], [np.inf]])
        last_x, last_gap = np.full((2, len(x)), np.nan)
        predicted, rows = np.zeros((len(x), len(self.years))), np.arange(len(x))
        for _ in range(_MOST_STEPS):
            here = x[rows]
            scores[rows, pivot.column] = pivot.sign * here
            found = self.predict(scores[rows])
            with np.errstate(all="ignore"):
                gap = np.log(found[:, pivot.point]) - sizes[rows]
                secant = (gap - last_gap[rows]) / (here - last_x[rows])
            measured = np.isfinite(secant) & (secant > 0)
            slope[rows] = np.where(measured, secant, slope[rows])
            close = np.abs(gap) < pivot.tolerance
            done = close & measured & (np.abs(gap - last_gap[rows]) < 5 * pivot.tolerance)
            predicted[rows[done]] = found[done]
            low[rows] = np.where(gap < 0, np.maximum(here, low[rows]), low[rows])
            high[rows] = np.where(gap < 0, high[rows], np.minimum(here, high[rows]))
            below, above = low[rows], high[rows]
            bracketed = np.isfinite(above - below)
            # A row that is close takes one short step more, to measure its slope.
            aim = np.where(close, np.copysign(pivot.tolerance / 2, -gap), 0)
            newton = here + (aim - gap) / slope[rows]
            slow = bracketed & (np.abs(gap) > 0.7 * np.abs(last_gap[rows]))
            trusted = close | ((below < newton) & (newton < above) & ~slow)
            outward = here - np.sign(gap) * step[rows]
            trusted &= close | bracketed | (np.abs(newton - here) < 4 * step[rows])
            with np.errstate(invalid="ignore"):
                fallback = np.where(bracketed, (below + above) / 2, outward)
            x[rows] = np.clip(np.where(trusted, newton, fallback), -FURTHEST, FURTHEST)
            step[rows] *= 3
            alive = np.isfinite(gap)
            last_x[rows[alive]], last_gap[rows[alive]] = here[alive], gap[alive]
            rows = rows[~done & (np.abs(x[rows] - here) > 1e-14)]
            if not len(rows):
                break
        return Solved(scores, predicted, slope)

    def best_pivot(
        self, scores: np.ndarray, point: int, size: float, columns: list[int]
    ) -> tuple[int, int] | None:
        """The column and sign of the parameter that moves a size most surely, always one way.

        None will do if, for other values of the rest, it reaches the size twice or hardly moves it.
        """
        grid = ndtri(np.linspace(0.001, 0.999, 12))
        tried = np.tile(scores[None, :, None], (len(columns), 1, len(grid), 1))
        for own, column in zip(tried, columns, strict=True):
            own[:, :, column] = grid
        sizes = self.predict(tried.reshape(-1, scores.shape[1]))[:, point].reshape(tried.shape[:3])
        merit = {}
        for column, own in zip(columns, sizes, strict=True):
            alive = np.maximum(own[:, 1:], own[:, :-1]) > 0
            reaches = ((own.min(axis=1) < size) & (size < own.max(axis=1))).mean()
            for sign in (1, -1):
                rise = np.where(alive, sign * np.diff(np.log(np.maximum(own, 1e-300))), np.inf)
                if reaches and rise.min() > 1e-7:
                    merit[column, sign] = reaches * min(np.median(rise.min(axis=1)), 0.05)
        return max(merit, key=merit.__getitem__, default=None)
