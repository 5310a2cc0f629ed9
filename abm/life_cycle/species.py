"""A species' description, and its compiled form that all engines and the oracle read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from abm.errors import located
from abm.formulas.expressions import ZERO, Expression
from abm.formulas.parameters import AGE, CENSUS_NAMES, Parameters, define, with_shares
from abm.formulas.series import Series
from abm.life_cycle.ages import CENSUS, MAX_AGE
from abm.life_cycle.events.collective import CollectiveEvent
from abm.life_cycle.events.independent import IndependentEvent
from abm.life_cycle.rates import OTHER, Rates
from abm.life_cycle.sections import Name, Rate, Section, Stages
from abm.life_cycle.states import ALL, States
from abm.life_cycle.steps import Collective, Independent, Step

MAX_SITES = 200
MAX_STRIPS = 2000
Strip = Annotated[int, Field(ge=1, le=MAX_STRIPS)]
AnyEvent = Annotated[IndependentEvent | CollectiveEvent, Field(discriminator="type")]


class Site(Section):
    """A place with its own animals."""

    initial: Rate  # a total, in the stable structure; or a table of numbers by stage
    initial_counts: Stages | None = None  # the stages or the component that such a total counts
    capacity: float | str | None = None
    depleted_to: float | str = 1  # the share left by a catch in the year before the start
    strips: Annotated[list[Strip], Field(min_length=1)] | None = None
    strip_weights: list[Annotated[float, Field(ge=0, le=1e12)]] | None = None


class Season(Section):
    """A part of the year, whose events happen in order."""

    name: Name
    events: list[AnyEvent] = Field(default=[], max_length=100)


class Species(Section):
    """The part of a scenario that says what the animals do."""

    stages: list[Name] = Field(min_length=1, max_length=500)
    weight_classes: list[Name] = Field(default=[], max_length=50)
    birth_weights: Rate = None
    sexes: Rate = None
    max_age: Annotated[int, Field(ge=1, le=MAX_AGE)] | None = None  # older ones are pooled with it
    parameters: dict[str, Any] = Field(default={}, max_length=10_000)
    first_year: int = Field(default=0, ge=-10_000, le=10_000)
    history_from: int | None = Field(default=None, ge=-10_000)  # the year of the sites' numbers
    burn_in: int | str = 0  # years of weather that shape each replicate's starting structure
    time_step: float = Field(default=1, gt=0, le=1000)  # years from one census to the next
    series: dict[str, Series] = Field(default={}, max_length=1000)
    components: dict[Name, Rate] = Field(default={}, max_length=100)
    counted: Name | None = None  # the component that sizes, densities and risks are in
    depleted_over: int | str | None = None  # the years of the catch that `depleted_to` is left by
    depleted_at: Literal["census", "catch"] = "census"  # when `depleted_to` then holds
    sites: dict[Name, Site] = Field(min_length=1, max_length=MAX_SITES)
    seasons: list[Season] = Field(min_length=1, max_length=60)

    @property
    def variables(self) -> list[str]:
        """The names that formulas may use beside the parameters."""
        parts = (*self.sites, *self.stages, *self.components, ALL)
        return [*CENSUS_NAMES, *(f"abundance.{n}" for n in parts), *[AGE] * bool(self.max_age)]


@dataclass(frozen=True)
class LifeCycle:
    """States and the steps of a year. It holds formulas, so all variants share one."""

    species: Species
    rates: Rates
    steps: tuple[Step, ...]
    components: Mapping[str, tuple[Expression, ...]]  # each one's weight for each kind

    @property
    def states(self) -> States:
        return self.rates.states

    @property
    def first_year(self) -> int:
        return self.species.first_year

    @cached_property
    def seasons(self) -> tuple[str, ...]:
        return tuple(season.name for season in self.species.seasons)

    @cached_property
    def has_pairs(self) -> bool:
        return any(step.type == "pair" for step in self.steps)

    @cached_property
    def has_inbreeding(self) -> bool:
        return any(step.type == "inbreeding" for step in self.steps)

    @cached_property
    def at_census(self) -> np.ndarray:
        """By state: False for those that arise within the year and are gone by its end."""
        if ages := self.rates.ages:
            held = {self.states.kind_number(kind) for kind in ages.at_census}
            found = [number in held for number in range(len(self.states.kinds))]
            return np.tile(found, len(self.states.sites))
        kinds = len(self.states.kinds)
        present, arises = np.ones(kinds, dtype=bool), np.zeros(kinds, dtype=bool)
        for step in self.steps:
            if isinstance(step, Independent):
                before, present = present, np.zeros(kinds, dtype=bool)
                for kind in np.flatnonzero(before):
                    for fate in step.table.fates[kind]:
                        young = [new for brood in fate.broods for new in brood.kinds]
                        after = young + [fate.kind] * (not fate.leaves)
                        numbers = [self.states.kind_number(new) for new in after]
                        present[numbers] = True
                        arises[[number for number in numbers if number != kind]] = True
            elif isinstance(step, Collective) and step.type == "release":
                present |= [number != ZERO for number in step.formulas]
        named = [site.initial for site in self.species.sites.values()]
        founders = {stage for table in named if isinstance(table, dict) for stage in table}
        present |= [bool({kind.stage, OTHER} & founders) for kind in self.states.kinds]
        return np.tile(present | ~arises, len(self.states.sites))

    @cached_property
    def may_breed(self) -> np.ndarray:
        """By kind: whether an animal has young, or can become one that has."""
        found = np.zeros(len(self.states.kinds), dtype=bool)
        moves = []
        for table in (step.table for step in self.steps if isinstance(step, Independent)):
            found |= table.mothers
            for kind, fates in enumerate(table.fates):
                moves += [(kind, table.layout.kind[o.column]) for o in fates if not o.leaves]
        before, after = np.array(moves, dtype=np.int64).reshape(-1, 2).T
        while (more := found[after] & ~found[before]).any():
            found[before[more]] = True
        return found

    def assumed_ages(self) -> Iterator[tuple[Step, str, int]]:
        """Where animals arrive with no age stated though it matters: the step, stage and age."""
        if ages := self.rates.ages:
            for (moment, stage, allowed), age in ages.arrivals.items():
                if moment != CENSUS and len(allowed) > ages.oldest and stage in ages.matters_in:
                    yield self.steps[moment], stage, age

    def names_in(self, step: Step, parameters: Parameters) -> frozenset[str]:
        """All the parameters and census variables that a step's rates rest on."""
        return parameters.reach(name for rate in step.formulas for name in rate.names)


def parameters_of(
    species: Species, changes: Mapping[str, Any], series: Mapping[str, Series] | None = None
) -> Parameters:
    """The species' parameters, with some replaced. `q.small` names one share of a set."""
    table = dict(species.parameters)
    parts: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        group, _, part = name.partition(".")
        if part:
            parts.setdefault(group, {})[part] = value
        else:
            table[name] = value
    for group, values in parts.items():
        with located(("parameters", group)):
            table[group] = with_shares(table[group], values)
    capacities = {name: site.capacity for name, site in species.sites.items()}
    return define(table, species.variables, capacities, series or species.series)
