"""Finding the value of a parameter at which a noisy figure meets a target."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

MOST_HALVINGS = 24
_PROBES = 5  # points that are tried, the ends among them, before a target is out of reach

Figure = Callable[[float], tuple[float, float]]  # from a value to the figure and its error


@dataclass(frozen=True)
class Search:
    """`value` is NaN if the target is out of reach."""

    value: float
    se: float
    tried: np.ndarray  # rows of value, figure and error, in order of value

    @property
    def rises(self) -> bool:
        return bool(self.tried[-1, 1] > self.tried[0, 1])

    @property
    def turns(self) -> bool:
        """Whether the figure both rises and falls, by more than its error."""
        _, figure, error = self.tried.T
        margin = 4 * np.nanmax(error, initial=0) + 1e-9 * np.abs(figure).max()
        falls = (np.maximum.accumulate(figure) - figure).max()
        return bool(min(falls, (figure - np.minimum.accumulate(figure)).max()) > margin)


def search(figure: Figure, low: float, high: float, target: float) -> Search:
    """Halve the range, on common random numbers, until the figure's own error hides the rest."""
    tried = {value: figure(value) for value in (low, high)}

    def crossing() -> tuple[float, float] | None:
        for left, right in pairwise(sorted(tried)):
            if (tried[left][0] > target) != (tried[right][0] > target):
                return left, right
        return None

    def table() -> np.ndarray:
        return np.array([(value, *tried[value]) for value in sorted(tried)])

    if crossing() is None:
        tried |= {float(v): figure(float(v)) for v in np.linspace(low, high, _PROBES)[1:-1]}
    if (ends := crossing()) is None:
        exact = [value for value in tried if tried[value][0] == target]
        return Search(max(exact, default=np.nan), np.nan, table())
    left, right = ends
    for _ in range(MOST_HALVINGS):
        (first, error), (last, other) = tried[left], tried[right]
        if abs(last - first) <= min(error, other):
            break
        middle = (left + right) / 2
        tried[middle] = figure(middle)
        left, right = (
            (middle, right) if (tried[middle][0] > target) == (first > target) else (left, middle)
        )
    (first, error), (last, other) = tried[left], tried[right]
    along = (target - first) / (last - first) if np.isfinite(last - first) else 0.5
    value = left + along * (right - left)
    error, rises = max(error, other), last > first
    if (rough := _error(table(), target, error, rises)) > 0:  # the halvings are too far apart
        tried |= {
            own: figure(own)
            for own in np.clip(value + rough * np.array([-2, 2]), low, high).tolist()
        }
    return Search(value, _error(table(), target, error, rises), table())


def _error(tried: np.ndarray, target: float, error: float, rises: bool) -> float:
    """The figure's error, divided by its slope over two errors on either side of the target."""
    if not error > 0:
        return 0.0
    values, figures, _ = tried[np.isfinite(tried[:, 1])][:: 1 if rises else -1].T
    figures = np.maximum.accumulate(figures)
    levels = np.clip(target + error * np.array([-2, 2]), figures[0], figures[-1])
    if levels[0] == levels[1]:
        return np.nan
    return float(error * np.ptp(np.interp(levels, figures, values)) / np.ptp(levels))
