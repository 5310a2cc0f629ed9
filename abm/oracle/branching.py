"""Independent animals form a multi-type branching process (Caswell, section 15.4).

Its moments and generating function are exact, with rates that change by year and with releases.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py

from abm.formulas.parameters import Scope
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Collective, Independent
from abm.oracle.offspring import Offspring, Projection, flat
from abm.random.rounding import apportion


class _Fates:
    """A draw, at one year's rates."""

    def __init__(self, offspring: Offspring, probabilities: np.ndarray) -> None:
        self.offspring, self.probabilities = offspring, flat(probabilities)

    @cached_property
    def projection(self) -> Projection:
        return self.offspring.projection(self.probabilities)


class Moments(NamedTuple):
    """The numbers in each state at one census."""

    mean: np.ndarray
    covariance: np.ndarray


class Branching:
    """A life cycle's draws and releases. `by_year` says whether any rate reads the year."""

    def __init__(self, cycle: LifeCycle, scope: Scope, start: np.ndarray, by_year: bool) -> None:
        self.cycle, self.scope, self.start, self.by_year = cycle, scope, start, by_year
        self._offspring = {
            s.index: Offspring(s.table) for s in cycle.steps if isinstance(s, Independent)
        }
        self._first = self._evaluate(scope)

    def moments(self, years: int) -> Iterator[Moments]:
        """Each census from year 0: n' = A n, and C' = A C Aᵀ + Σ n_j V_j (Pollard 1966)."""
        mean, covariance = self.start, np.zeros((len(self.start),) * 2)
        yield Moments(mean, covariance)
        for year in range(years):
            for event in self._events(year):
                if isinstance(event, _Fates):
                    matrix, added = event.projection.matrix, event.projection.added_covariance(mean)
                    mean, covariance = matrix @ mean, matrix @ covariance @ matrix.T + added
                else:
                    mean = mean + event
            yield Moments(mean, covariance)

    def moments_of(self, groups: np.ndarray, years: int) -> np.ndarray:
        """The means and the variances, by year and group. `groups` is (states, groups)."""
        found = [(m @ groups, ((c @ groups) * groups).sum(axis=0)) for m, c in self.moments(years)]
        return np.maximum(found, 0).swapaxes(0, 1)

    def extinction(self, groups: np.ndarray, years: int) -> np.ndarray:
        """By year from 0 and group, the chance that it is empty."""
        if self.by_year:
            marked, ends = np.tile(groups, years + 1), np.arange(years + 1).repeat(groups.shape[1])
            return np.exp(self.log_generating_function(marked, ends)).reshape(years + 1, -1)
        # With the same rates each year, one more year is one more turn of the same function.
        marked, released = groups, np.zeros(groups.shape[1])
        logs = [_log_unmarked(self.start, marked)]
        for _ in range(years):
            marked, more = self._year_before(0, marked)
            released = released + more
            logs.append(_log_unmarked(self.start, marked) + released)
        return np.exp(logs)

    def log_generating_function(
        self, marked: np.ndarray, years: Sequence[int] | np.ndarray, least: float = 0
    ) -> np.ndarray:
        """log E Π_i (1 − u_i)^(n_i) for each column u of `marked`, at the census of its year.

        With real u, each founder's factor counts as `least` if it is smaller.
        """
        marked, logs = marked.copy(), np.zeros_like(marked[0])
        for year in reversed(range(max(years))):
            later = np.greater(years, year)
            marked[:, later], released = self._year_before(year, marked[:, later], least)
            logs[later] += released
        return logs + _log_unmarked(self.start, marked, least)

    def demographic_variance(self, structure: np.ndarray, value: np.ndarray) -> float:
        """σ_d² = Σ_j w_j Var(v · what one animal in j leaves in a year), for v · w = 1.

        This is the variance that each animal adds to total reproductive value (Engen et al. 2005).
        """
        worth, variance = value, np.zeros(len(value))
        for event in reversed(self._first):
            if isinstance(event, _Fates):
                mean, own = event.offspring.moments(event.probabilities, worth[:, None])
                worth, variance = mean[:, 0], own[:, 0] + variance @ event.projection.matrix
        return float(variance @ structure)

    def _year_before(
        self, year: int, marked: np.ndarray, least: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Marks carried back through a year, and the log chance that its releases bear none."""
        released = np.zeros_like(marked[0])
        for event in reversed(self._events(year)):
            if isinstance(event, _Fates):
                marked = event.offspring.complement(event.probabilities, marked)
            else:
                released += _log_unmarked(event, marked, least)
        return marked, released

    def _events(self, year: int) -> list[_Fates | np.ndarray]:
        if year and self.by_year:
            return self._evaluate(
                self.scope.having({"year": np.float64(self.cycle.first_year + year)})
            )
        return self._first

    def _evaluate(self, scope: Scope) -> list[_Fates | np.ndarray]:
        events: list[_Fates | np.ndarray] = []
        for step in self.cycle.steps:
            if isinstance(step, Collective) and step.type == "release":
                events.append(apportion(step.probabilities(scope)[0], step.groups).ravel())
            elif isinstance(step, Independent) and not step.table.is_idle(
                probabilities := step.probabilities(scope)[0]
            ):
                events.append(_Fates(self._offspring[step.index], probabilities))
        return events


def _log_unmarked(numbers: np.ndarray, marked: np.ndarray, least: float = 0) -> np.ndarray:
    if not np.iscomplexobj(marked):
        marked = np.minimum(marked, 1 - least)  # chances that sum to 1 may round to a little more
    return xlog1py(numbers[:, None], -marked).sum(axis=0)
