"""Sobol's shares of an outcome's variance, for a model that has chance of its own.

Every set of values is run twice, on two seeds. A product of one figure from each has the mean that
it would have without chance, so chance is charged to no parameter.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import rankdata

Values = Mapping[str, np.ndarray]  # each parameter's, as (rows, 1)
Groups = Mapping[
    str, Sequence[str]
]  # what is reported, with its parts: a set of shares has several
Model = Callable[[Values], np.ndarray]  # the outcome by (seed, row), for two seeds

_NEIGHBOURS = 8


class Share(NamedTuple):
    share: float
    se: float


class Shares(NamedTuple):
    first_order: dict[str, Share]
    total: dict[str, Share]
    chance: Share
    outcomes: np.ndarray  # by (seed, row), for the first set of values


def of_independent(model: Model, first: Values, second: Values, groups: Groups) -> Shares:
    """From two samples, by swapping one parameter at a time (Saltelli et al. 2010)."""
    a, b = model(first), model(second)
    middle = (a.mean() + b.mean()) / 2
    spread = ((a - middle) ** 2 + (b - middle) ** 2).mean(axis=0) / 2
    alone, total = {}, {}
    for name, parts in groups.items():
        change = model({**first, **{part: second[part] for part in parts}}) - a
        alone[name] = _share(((b[::-1] - middle) * change).mean(axis=0), spread)
        total[name] = _share(change.prod(axis=0) / 2, spread)
    luck = ((a[0] - a[1]) ** 2 + (b[0] - b[1]) ** 2) / 4
    return Shares(alone, total, _share(luck, spread), a)


def of_dependent(model: Model, values: Values, groups: Groups) -> Shares:
    """From one sample of parameters that go together, which a swap would tear apart.

    Rows that are neighbours in some parameters stand in for rows that share them.
    """
    outcomes = model(values)
    y = outcomes - outcomes.mean()
    spread, explained = (y**2).mean(axis=0), y.prod(axis=0)
    names = list(values)
    table = np.hstack([values[name] for name in names])
    scores = ndtri(rankdata(table, axis=0) / (len(table) + 1))
    distinct, which = np.unique(scores, axis=0, return_inverse=True)
    which = which.ravel()
    mean = np.bincount(which, y.mean(axis=0)) / np.bincount(which)
    noise = np.bincount(which, (y[0] - y[1]) ** 2 / 4) / np.bincount(which) ** 2  # in each mean

    def shared(columns: list[int]) -> np.ndarray:
        """By row, its part in the variance of the mean outcome given these parameters."""
        if not columns:
            return 0 * explained
        if len(columns) == len(names):
            return explained
        near, weights = _neighbours(distinct[:, columns])
        gaps = (mean[:, None] - mean[near]) ** 2 - noise[:, None] - noise[near]
        return explained - (gaps @ weights)[which] / 2

    def share(part: np.ndarray, widened: float = 2**0.5) -> Share:
        """Repeats of a row count as one. Each row is in several pairs, so errors are widened."""
        found = _share(np.bincount(which, part), np.bincount(which, spread))
        return Share(found.share, found.se * widened)

    alone, total = {}, {}
    for name, parts in groups.items():
        own = [names.index(part) for part in parts]
        others = [i for i in range(len(names)) if i not in own]
        alone[name] = share(shared(own))
        total[name] = share(explained - shared(others))
    return Shares(alone, total, share(spread - explained, 1), outcomes)


def _neighbours(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest others, and weights that carry their differences back to no distance.

    This is the Gamma test of Stefánsson, Končar & Jones (1997).
    """
    count = min(_NEIGHBOURS, len(points) - 1)
    distance, near = KDTree(points).query(points, count + 1)
    near = np.where(near[:, 1:] == np.arange(len(points))[:, None], near[:, :1], near[:, 1:])
    if points.shape[1] == 1:  # neighbours along a line are as good as equal
        return near, np.full(count, 1 / count)
    squares = (distance[:, 1:] ** 2).mean(axis=0)
    return near, np.linalg.pinv(np.column_stack([np.ones(count), squares]))[0]


def _share(part: np.ndarray, whole: np.ndarray) -> Share:
    """A ratio of means over the rows, with its error by the delta method."""
    if not whole.mean() > 0:
        return Share(np.nan, np.nan)
    share = part.mean() / whole.mean()
    error = (part - share * whole).std(ddof=1) / len(part) ** 0.5 / whole.mean()
    return Share(float(share), float(error))
