"""Independent animals form a multi-type branching process (Caswell, section 15.4).

Its moments and generating function are exact, with rates that change by year and with releases.
What is to be known of a census is carried back through the events to the start, so time and memory
follow the transitions. Such arrays have a row for each state, and a last one for what releases add.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import xlog1py

from abm.formulas.parameters import Scope
from abm.life_cycle.projection import ENTRIES_AT_ONCE, step_matrix
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Collective, Independent
from abm.oracle.offspring import Offspring, flat, offspring_of
from abm.oracle.year import independent_steps, transitions
from abm.random.rounding import at_random


class _Draw:
    """An independent step, at one year's rates."""

    def __init__(self, step: Independent, offspring: Offspring, probabilities: np.ndarray) -> None:
        self._step, self._offspring = step, offspring
        self._probabilities, self._flat = probabilities, flat(probabilities)

    @cached_property
    def _matrix(self) -> csr_array:
        return step_matrix(self._step.table, self._probabilities)

    def forward(self, mean: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """n' = A n, and C' = A C Aᵀ + Σ n_j V_j (Pollard 1966)."""
        matrix, added = self._matrix, self._offspring.added_covariance(self._flat, mean)
        return matrix @ mean, matrix @ (matrix @ covariance).T + added.toarray()

    def moments_before(self, moments: np.ndarray) -> None:
        worth, variance = moments[:, :-1]
        worth[:], own = self._offspring.moments(self._flat, worth)
        variance[:] = own + self._matrix.T @ variance

    def marks_before(self, marked: np.ndarray, least: float) -> None:
        marked[:-1] = self._offspring.complement(self._flat, marked[:-1])


class _Rounding(NamedTuple):
    """The ways in which one site's release can turn out."""

    states: np.ndarray
    chances: np.ndarray  # by way
    numbers: np.ndarray  # by (way, state)


class _Release:
    """Animals that are added. Each site rounds its numbers at random, by itself."""

    def __init__(self, amounts: np.ndarray, groups: Sequence[Sequence[int]]) -> None:
        self._sites, kinds = [], amounts.shape[1]
        order = list(dict.fromkeys([*(kind for own in groups for kind in own), *range(kinds)]))
        for site in np.flatnonzero(amounts.any(axis=1)):
            # The outcome of `at_random` changes only where its luck takes a running sum past 1.
            edges = np.unique([0, 1, *np.round(-amounts[site, order].cumsum() % 1, 9)])
            numbers = at_random(amounts[site], (edges[1:] + edges[:-1]) / 2, groups)
            used = np.flatnonzero(numbers.any(axis=0))
            self._sites.append(_Rounding(site * kinds + used, np.diff(edges), numbers[:, used]))

    def forward(self, mean: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, covariance = mean.copy(), covariance.copy()
        for states, chances, numbers in self._sites:
            distance = numbers - chances @ numbers
            mean[states] += chances @ numbers
            covariance[np.ix_(states, states)] += distance.T * chances @ distance
        return mean, covariance

    def moments_before(self, moments: np.ndarray) -> None:
        for states, chances, numbers in self._sites:
            worth, variance = numbers @ moments[:, states]
            moments[0, -1] += chances @ worth
            moments[1, -1] += chances @ (variance + (worth - chances @ worth) ** 2)

    def marks_before(self, marked: np.ndarray, least: float) -> None:
        for states, chances, numbers in self._sites:
            logs = np.array([_log_unmarked(way, marked[states], least) for way in numbers])
            most = np.nan_to_num(logs.real.max(axis=0))
            with np.errstate(divide="ignore"):
                marked[-1] += most + np.log(chances @ np.exp(logs - most))


_Event = _Draw | _Release


class Moments(NamedTuple):
    """The numbers in each state at one census."""

    mean: np.ndarray
    covariance: np.ndarray


class Branching:
    """A life cycle's draws and releases. `by_year` says whether any rate reads the year.

    `groups` are (states, groups): what an animal in each state adds to each group's size.
    """

    def __init__(self, cycle: LifeCycle, scope: Scope, start: np.ndarray, by_year: bool) -> None:
        self.cycle, self.scope, self.start, self.by_year = cycle, scope, start, by_year
        self._offspring = {s.index: offspring_of(s.table) for s in independent_steps(cycle)}
        self._at_once = max(ENTRIES_AT_ONCE // transitions(cycle), 1)
        self._first = self._evaluate(scope)

    def moments(self, years: int) -> Iterator[Moments]:
        """Each census from the first, with the covariance of every two states."""
        mean, covariance = self.start, np.zeros((len(self.start),) * 2)
        yield Moments(mean, covariance)
        for year in range(years):
            for event in self._events(year):
                mean, covariance = event.forward(mean, covariance)
            yield Moments(mean, covariance)

    def moments_of(self, groups: np.ndarray, years: int) -> np.ndarray:
        """The means and the variances, by year and group."""
        found = self._each_year(
            np.array([_with_releases(groups), _with_releases(0 * groups)]),
            years,
            lambda event, moments: event.moments_before(moments),
            lambda moments: self.start @ moments[:, :-1] + moments[:, -1],
        )
        return np.maximum(found, 0)

    def extinction(self, groups: np.ndarray, years: int) -> np.ndarray:
        """By year and group, the chance that it is empty."""
        logs = self._each_year(
            _with_releases(groups > 0),
            years,
            lambda event, marked: event.marks_before(marked, 0),
            lambda marked: _log_unmarked(self.start, marked[:-1]) + marked[-1],
        )
        return np.minimum(np.exp(logs), 1)

    def log_generating_function(
        self, marked: np.ndarray, years: Sequence[int] | np.ndarray, least: float = 0
    ) -> np.ndarray:
        """log E Π_i (1 − u_i)^(n_i) for each column u of `marked`, at the census of its year.

        The years must not fall. With real u, a founder's factor counts as `least` if it is smaller.
        """
        marked = _with_releases(marked)
        self._to_start(marked, years, lambda event, own: event.marks_before(own, least))
        return _log_unmarked(self.start, marked[:-1], least) + marked[-1]

    def demographic_variance(self, structure: np.ndarray, value: np.ndarray) -> float:
        """σ_d² = Σ_j w_j Var(v · what one animal in j leaves in a year), for v · w = 1.

        This is the variance that each animal adds to total reproductive value (Engen et al. 2005).
        """
        moments = np.array([_with_releases(own[:, None]) for own in (value, 0 * value)])
        self._year_before(0, moments, lambda event, own: event.moments_before(own))
        return float(moments[1, :-1, 0] @ structure)

    def _each_year(
        self,
        wanted: np.ndarray,
        years: int,
        back: Callable[[_Event, np.ndarray], None],
        at_start: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """What `at_start` makes of some columns at each census, by (..., year, column)."""
        if self.by_year:
            columns, wanted = wanted.shape[-1], np.tile(wanted, years + 1)
            self._to_start(wanted, np.arange(years + 1).repeat(columns), back)
            return at_start(wanted).reshape(*wanted.shape[:-2], years + 1, columns)
        # With the same rates each year, one more year is one more turn of the same function.
        found = [at_start(wanted)]
        for _ in range(years):
            self._year_before(0, wanted, back)
            found.append(at_start(wanted))
        return np.stack(found, axis=-2)

    def _to_start(
        self,
        wanted: np.ndarray,
        years: Sequence[int] | np.ndarray,
        back: Callable[[_Event, np.ndarray], None],
    ) -> None:
        for year in reversed(range(max(years))):
            self._year_before(year, wanted[..., np.searchsorted(years, year, "right") :], back)

    def _year_before(
        self, year: int, wanted: np.ndarray, back: Callable[[_Event, np.ndarray], None]
    ) -> None:
        for event in reversed(self._events(year)):
            for first in range(0, wanted.shape[-1], self._at_once):
                back(event, wanted[..., first : first + self._at_once])

    def _events(self, year: int) -> list[_Event]:
        if year and self.by_year:
            calendar = np.float64(self.cycle.first_year + year)
            return self._evaluate(self.scope.having({"year": calendar}))
        return self._first

    def _evaluate(self, scope: Scope) -> list[_Event]:
        events: list[_Event] = []
        for step in self.cycle.steps:
            if isinstance(step, Collective) and step.type == "release":
                events.append(_Release(step.probabilities(scope)[0][0], step.groups))
            elif isinstance(step, Independent) and not step.table.is_idle(
                probabilities := step.probabilities(scope)[0]
            ):
                events.append(_Draw(step, self._offspring[step.index], probabilities))
        return events


def _with_releases(by_state: np.ndarray) -> np.ndarray:
    return np.vstack([by_state, np.zeros(by_state.shape[1])])


def _log_unmarked(numbers: np.ndarray, marked: np.ndarray, least: float = 0) -> np.ndarray:
    if not np.iscomplexobj(marked):
        marked = np.minimum(marked, 1 - least)  # chances that sum to 1 may round to a little more
    return xlog1py(numbers[:, None], -marked).sum(axis=0)
