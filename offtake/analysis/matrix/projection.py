"""A variant's matrices, by year and by season. `MatrixModel` analyses them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from abm import perron
from abm.errors import ModelError
from abm.life_cycle.projection import Parts, step_parts
from abm.oracle.eigen import Spectrum
from abm.oracle.year import (
    annual_matrix,
    decomposition,
    independent_steps,
    periodic_product,
    states_by_season,
)
from scenarios.errors import InputError
from scenarios.language.schema import Document
from scenarios.simulation import theory
from scenarios.simulation.variant import Variant

MOST_DENSE_STATES = 5000


class Projection:
    """The matrices at one density, with column = from and row = to.

    They are NumPy arrays or, beyond `MOST_DENSE_STATES`, SciPy's sparse ones.
    """

    def __init__(self, variant: Variant, density: float | None = None) -> None:
        self._variant, self._cycle, self._density = variant, variant.cycle, density
        self._size, self._counted = len(self._cycle.states), np.flatnonzero(self._cycle.at_census)
        if density is not None and not (isinstance(density, Real) and 0 <= density <= 1e6):
            raise InputError(f"'density' is N/K, a number of 0 or more, and not {density!r}.")
        with self._refusing():
            self._census = theory.census_at(variant, density)

    @property
    def variant(self) -> str:
        """The variant's name."""
        return self._variant.name

    @property
    def time_step(self) -> float:
        """The years from one census to the next. λ is for one such step, and times are in steps."""
        return self._cycle.species.time_step

    @property
    def growth_rate(self) -> float:
        """λ, the factor by which numbers change each year in the long run."""
        return self._spectrum.growth_rate

    @property
    def yearly_growth_rate(self) -> float:
        """λ for one year, where a step is not one."""
        with np.errstate(over="ignore"):
            return float(np.power(self.growth_rate, 1 / self.time_step))

    @cached_property
    def labels(self) -> dict[str, str]:
        """What `[about]` calls each parameter that it labels."""
        species, found = self._cycle.species, {}
        about = species.about if isinstance(species, Document) else {}
        parameters = self._variant.parameters
        for name in (*parameters.formulas, *parameters.shares):
            whole, _, part = name.partition(".")
            if name in about and about[name].label:
                found[name] = about[name].label
            elif whole in about and about[whole].label:
                found[name] = f"{about[whole].label}: {part}"
        return found

    @cached_property
    def states(self) -> list[str]:
        """The states at the census."""
        return self._names(self._counted)

    @cached_property
    def A(self) -> np.ndarray:
        """The annual projection matrix, U + F + I."""
        return self._public(self._annual)

    @cached_property
    def U(self) -> np.ndarray:
        """The part of A in which the animal itself lives on."""
        return self._public(self._parts.survival)

    @cached_property
    def F(self) -> np.ndarray:
        """The part of A that comes through births."""
        return self._public(self._parts.births)

    @cached_property
    def I(self) -> np.ndarray:  # noqa: E743 (its name in the literature)
        """The part of A that comes through immigration."""
        return self._public(self._parts.immigrants)

    @cached_property
    def seasons(self) -> dict[str, np.ndarray]:
        """Each season's matrix, from its own `season_states` to the next season's."""
        return {season: self._public(own) for season, own in self._seasons.items()}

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
    def _annual(self) -> csr_array:
        return annual_matrix(self._cycle, [own for own, _ in self._probabilities])

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._annual)

    @cached_property
    def _events(self) -> list[Parts]:
        return [
            step_parts(step.table, probabilities)
            for step, (probabilities, _) in zip(
                independent_steps(self._cycle), self._probabilities, strict=True
            )
        ]

    @cached_property
    def _parts(self) -> Parts:
        whole = decomposition(self._events, self._size)
        return Parts(*(perron.among(part, self._counted) for part in whole))

    @cached_property
    def _seasons(self) -> dict[str, csr_array]:
        events = list(zip(independent_steps(self._cycle), self._events, strict=True))
        starts, found = self._season_starts, {}
        ends = [*starts[1:], starts[0]]
        for season, before, after in zip(self._cycle.seasons, starts, ends, strict=True):
            own = (parts.whole for step, parts in events if step.season == season)
            found[season] = periodic_product(own, self._size)[after][:, before]
        return found

    @cached_property
    def _season_starts(self) -> list[np.ndarray]:
        return states_by_season(self._cycle)

    @property
    def _workings(self) -> list[str]:
        species = self._cycle.species
        return sorted(species.workings) if isinstance(species, Document) else []

    def _called(self, parameter: str) -> str:
        return f"{self.labels[parameter]} ({parameter})" if parameter in self.labels else parameter

    def _public(self, matrix: csr_array) -> Any:
        return matrix.toarray() if len(self._counted) <= MOST_DENSE_STATES else matrix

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
