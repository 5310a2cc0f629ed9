"""A variant's matrices, by year and by season. `offtake.matrices` analyses them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from abm.errors import ModelError
from abm.life_cycle.projection import Parts, step_matrices
from abm.oracle.year import (
    annual_matrices,
    decomposition,
    independent_steps,
    periodic_product,
    states_by_season,
)
from scenarios.errors import InputError
from scenarios.simulation import theory
from scenarios.simulation.variant import Variant


class Projection:
    """The matrices at one density: arrays with column = from and row = to."""

    def __init__(self, variant: Variant, density: float | None = None) -> None:
        self._variant, self._cycle, self._density = variant, variant.cycle, density
        self._size, self._counted = len(self._cycle.states), np.flatnonzero(self._cycle.at_census)
        if density is not None and not (isinstance(density, Real) and 0 <= density <= 1e6):
            raise InputError(f"'density' is N/K, a number of 0 or more, and not {density!r}.")
        with self._refusing():
            theory.refuse_pairs(variant)
            self._census = theory.census_at(variant, density)

    @property
    def variant(self) -> str:
        """The variant's name."""
        return self._variant.name

    @cached_property
    def states(self) -> list[str]:
        """The states at the census."""
        return self._names(self._counted)

    @cached_property
    def A(self) -> np.ndarray:
        """The annual projection matrix, U + F + I."""
        return annual_matrices(
            self._cycle, [probabilities for probabilities, _ in self._probabilities]
        )[0]

    @property
    def U(self) -> np.ndarray:
        """The part of A in which the animal itself lives on."""
        return self._parts.survival

    @property
    def F(self) -> np.ndarray:
        """The part of A that comes through births."""
        return self._parts.births

    @property
    def I(self) -> np.ndarray:  # noqa: E743 (its name in the literature)
        """The part of A that comes through immigration."""
        return self._parts.immigrants

    @cached_property
    def seasons(self) -> dict[str, np.ndarray]:
        """Each season's matrix, from its own `season_states` to the next season's."""
        starts = self._season_starts
        return {
            season: whole[np.ix_(after, before)]
            for (season, whole), before, after in zip(
                self._whole_seasons.items(), starts, [*starts[1:], starts[0]], strict=True
            )
        }

    @cached_property
    def season_states(self) -> dict[str, list[str]]:
        """The states at the start of each season: `states`, and any that last only a while."""
        return dict(zip(self._cycle.seasons, map(self._names, self._season_starts), strict=True))

    @cached_property
    def _probabilities(self) -> list[tuple[np.ndarray, ModelError | None]]:
        with self._refusing():
            scope = self._variant.scope(self._census)
            return [step.probabilities(scope) for step in independent_steps(self._cycle)]

    @cached_property
    def _events(self) -> list[Parts]:
        return [
            Parts(*(part[0] for part in step_matrices(step.table, probabilities)))
            for step, (probabilities, _) in zip(
                independent_steps(self._cycle), self._probabilities, strict=True
            )
        ]

    @cached_property
    def _parts(self) -> Parts:
        counted = np.ix_(self._counted, self._counted)
        return Parts(*(part[counted] for part in decomposition(self._events, self._size)))

    @cached_property
    def _whole_seasons(self) -> dict[str, np.ndarray]:
        events = list(zip(independent_steps(self._cycle), self._events, strict=True))
        return {
            season: periodic_product(
                (parts.whole for step, parts in events if step.season == season),
                self._size,
            )
            for season in self._cycle.seasons
        }

    @cached_property
    def _season_starts(self) -> list[np.ndarray]:
        return states_by_season(self._cycle)

    def _names(self, states: np.ndarray) -> list[str]:
        return [self._cycle.states.names[state] for state in states]

    def _by_state(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, index=pd.Index(self.states, name="state"), name=name)

    def _by_season(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        states = pd.Index(self._names(np.unique(np.concatenate(self._season_starts))), name="state")
        series = {s: pd.Series(columns[s], index=own) for s, own in self.season_states.items()}
        return pd.DataFrame(series, index=states)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise InputError(self._variant.explain(error)) from None
