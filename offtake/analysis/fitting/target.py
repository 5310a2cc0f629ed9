"""The posterior as the sampler sees it, and the sharing of its work among workers.

A point holds the prior's normal scores, and then one for any extra CV. With a pivot, the pivot's
column holds the logarithm of a size instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from offtake.analysis.fitting.observations import Observations
from offtake.analysis.fitting.sampler import Mixture
from offtake.analysis.fitting.trajectories import Model, Pivot, Solved
from scenarios.ensemble.execution import apply
from scenarios.ensemble.pools import Pool

MOST_EXTRA_CV = 1.0  # its prior is uniform up to this
_ROWS = 4000  # in one job


@dataclass
class Target:
    """Call it with points. It gives each one's log density, and its scores and predictions."""

    model: Model
    observations: Observations
    parameters: int
    extra: bool  # whether an extra CV is estimated
    pool: Pool
    pivot: Pivot | None = None
    size_prior: tuple[float, float] | None = None  # uniform, in place of the pivot's own
    _solved: list[np.ndarray] = field(
        default_factory=list
    )  # point, score and slope of earlier rows

    @property
    def dimensions(self) -> int:
        return self.parameters + self.extra

    def first_proposal(self, size: float) -> Mixture:
        """About the prior, or about a size where that is drawn."""
        centre, spread = np.zeros(self.dimensions), np.ones(self.dimensions)
        if self.pivot:
            centre[self.pivot.column], spread[self.pivot.column] = np.log(size), 0.4
        return Mixture(np.ones(1), centre[None], np.diag(spread)[None])

    def extra_cv(self, scores: np.ndarray) -> np.ndarray:
        return MOST_EXTRA_CV * ndtr(np.clip(scores[:, -1], -7, 7)) * self.extra

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, own = points.copy(), points[:, : self.parameters]
        if self.pivot is None:
            predicted = np.concatenate(self._shared(self.model.predict, own))
            prior = -(scores**2).sum(axis=1) / 2
        else:
            column, sizes = self.pivot.column, own[:, self.pivot.column]
            guess, slope, doubt = self._guess(own)
            parts = self._shared(self.model.solve, guess, sizes, slope, doubt, first=(self.pivot,))
            solved = Solved(*map(np.concatenate, zip(*parts, strict=True)))
            scores[:, : self.parameters], predicted = solved.scores, solved.predicted
            found = np.column_stack([own, solved.scores[:, column], solved.slope])
            self._solved.append(found[predicted[:, self.pivot.point] > 0])
            prior = -(np.delete(scores, column, axis=1) ** 2).sum(axis=1) / 2
            if self.size_prior:
                low, high = self.size_prior
                prior += np.where((low <= np.exp(sizes)) & (np.exp(sizes) <= high), sizes, -np.inf)
            else:
                prior += -(scores[:, column] ** 2) / 2 - np.log(solved.slope)
        seen = predicted[:, : len(self.observations.years)]
        density = prior + self.observations.log_likelihood(seen, self.extra_cv(scores))
        return density, np.hstack([scores, seen])

    def _shared(
        self, work: Callable[..., Any], *rows: np.ndarray, first: tuple[Any, ...] = ()
    ) -> list[Any]:
        """Each row's result is its own, so how they are cut up changes nothing."""
        size = min(_ROWS, max(-(-len(rows[0]) // self.pool.width()), _ROWS // 4))
        starts = range(0, len(rows[0]), size)
        jobs = [(*first, *(own[start : start + size] for own in rows)) for start in starts]
        return apply(self.pool, work, jobs)

    def _guess(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pivot's score, slope and doubt, from a plane through the nearest solved rows."""
        assert self.pivot is not None
        guess, near = points.copy(), 4 * (self.parameters + 1)
        known = np.concatenate([np.zeros((0, self.parameters + 2)), *self._solved[-3:]])
        if len(known) < 2 * near:
            guess[:, self.pivot.column] = 0
            return guess, np.ones(len(points)), np.ones(len(points))
        scale = known[:, :-2].std(axis=0) + 1e-12
        rows = known[KDTree(known[:, :-2] / scale).query(points / scale, near)[1]]
        terms = np.dstack([np.ones(rows.shape[:2]), (rows[..., :-2] - points[:, None]) / scale])
        normal = terms.swapaxes(1, 2) @ terms + 1e-9 * np.eye(terms.shape[2])
        answers = np.stack([rows[..., -2], np.log(rows[..., -1])], axis=2)
        plane = np.linalg.solve(normal, terms.swapaxes(1, 2) @ answers)
        guess[:, self.pivot.column] = plane[:, 0, 0]
        doubt = 2 * np.abs(terms @ plane - answers)[..., 0].max(axis=1) + 1e-9
        slopes = answers[..., 1]
        return guess, np.exp(np.clip(plane[:, 0, 1], slopes.min(axis=1), slopes.max(axis=1))), doubt
