"""A species' description, and its compiled form that all engines and the oracle read."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from abm.errors import ModelError, located
from abm.formulas.age import AgeFormulas
from abm.formulas.expressions import ZERO, Expression
from abm.formulas.parameters import AGE, CENSUS_NAMES, Parameters, define, with_shares
from abm.formulas.series import Series
from abm.life_cycle.ages import MAX_AGE, Ages, ageing, names_ages
from abm.life_cycle.events.collective import Catch, Ceiling, Pair, Recount, Release, Remove
from abm.life_cycle.events.independent import (
    Disperse,
    Emigrate,
    Grow,
    Hazard,
    Immigrate,
    Reproduce,
    Survive,
    Transition,
)
from abm.life_cycle.rates import OTHER, Rates, require
from abm.life_cycle.sections import Name, Rate, Section, Stages
from abm.life_cycle.states import ALL, FEMALE, MALE, States
from abm.life_cycle.steps import Collective, Independent, Step

MAX_STATES = 60_000  # the arrays engine numbers them in 16 bits
MAX_SITES = 200
MAX_STRIPS = 2000
MAX_COLUMNS = 15_000_000  # over all sites and events
MAX_FATES = 1_000_000  # over all kinds of animal and events
Strip = Annotated[int, Field(ge=1, le=MAX_STRIPS)]
AnyEvent = Annotated[
    Survive
    | Transition
    | Reproduce
    | Grow
    | Disperse
    | Immigrate
    | Emigrate
    | Hazard
    | Catch
    | Ceiling
    | Release
    | Remove
    | Recount
    | Pair,
    Field(discriminator="type"),
]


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
    time_step: float = Field(default=1, gt=0, le=1000)  # years from one census to the next
    series: dict[str, Series] = Field(default={}, max_length=1000)
    components: dict[Name, Rate] = Field(default={}, max_length=100)
    counted: Name | None = None  # the component that sizes, densities and risks are in
    depleted_over: int | str | None = None  # the years of the catch that `depleted_to` is left by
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

    @property
    def states(self) -> States:
        return self.rates.states

    @property
    def first_year(self) -> int:
        return self.species.first_year

    @cached_property
    def components(self) -> dict[str, tuple[Expression, ...]]:
        """Each component's weight for each kind."""
        return _components(self.species, self.rates)

    @cached_property
    def seasons(self) -> tuple[str, ...]:
        return tuple(season.name for season in self.species.seasons)

    @cached_property
    def has_pairs(self) -> bool:
        return any(step.type == "pair" for step in self.steps)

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
            for kind, fates in enumerate(table.fates):
                found[kind] |= any(b.cause == "birth" for o in fates for b in o.broods)
                moves += [(kind, table.layout.kind[o.column]) for o in fates if not o.leaves]
        before, after = np.array(moves, dtype=np.int64).reshape(-1, 2).T
        while (more := found[after] & ~found[before]).any():
            found[before[more]] = True
        return found

    def names_in(self, step: Step, parameters: Parameters) -> frozenset[str]:
        """All the parameters and census variables that a step's rates rest on."""
        return parameters.reach(name for rate in step.formulas for name in rate.names)


def compile_life_cycle(
    species: Species,
    parameters: Parameters,
    changes: Sequence[Mapping[str, Any]] = (),
    by_age: bool = False,
    every_age: bool = False,
) -> LifeCycle:
    """Compile the events, splitting by weight class and age only where that matters.

    `changes` are each variant's parameters. With `every_age` no ages are merged, and with `by_age`
    the results keep them apart too.
    """
    _check_names(species)
    if by_age and not species.max_age:
        raise ModelError("results by age need 'max_age' in the scenario.", ("run", "by_age"))
    states = States(
        tuple(species.stages),
        tuple(species.weight_classes),
        () if species.sexes is None else (FEMALE, MALE),
        tuple(species.sites),
        split=frozenset(species.stages if species.weight_classes else ()),
        ages=dict.fromkeys(species.stages, range(species.max_age + 1)) if species.max_age else None,
        by_age=by_age,
    )
    known = dict.fromkeys([*parameters.formulas, *species.variables])
    rates = Rates(
        states, known, parameters.shares, {}, {}, ages=_ages(species, parameters, changes)
    )
    rates = replace(rates, **_birth_shares(species, rates))
    steps = _compile_steps(species, rates)
    readers = (*steps, _counting(species, rates))
    split = _stages_that_read_weight(
        states, readers, _stages_given_by_weight(species, rates, steps)
    )
    if rates.ages:
        ages, kept = rates.ages.settled(states, steps, merging=not (by_age or every_age))
        rates = replace(rates, ages=ages, states=replace(states, ages=kept))
    if rates.ages or split != states.split:
        rates = replace(rates, states=replace(rates.states, split=split))
        steps = _compile_steps(species, rates)
    _components(species, rates)  # for its checks, now that the ages are known
    return LifeCycle(species, rates, steps)


def _ages(
    species: Species, parameters: Parameters, changes: Sequence[Mapping[str, Any]]
) -> Ages | None:
    if not species.max_age:
        return None
    plain = {name for name, value in species.parameters.items() if not isinstance(value, Mapping)}
    variants = [parameters]
    for own in changes:
        if any(isinstance(value, str) for value in own.values()):
            with suppress(ModelError):  # building the variant will say what is wrong with it
                variants.append(parameters_of(species, {n: own[n] for n in plain & {*own}}))
    return Ages(species.max_age, AgeFormulas(species.max_age, variants))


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


def _check_names(species: Species) -> None:
    seen: dict[str, str] = {ALL: "", OTHER: ""}
    if species.sexes is not None:
        seen |= {FEMALE: "sexes", MALE: "sexes"}
    for key in ("stages", "weight_classes", "sites", "components"):
        for name in getattr(species, key):
            if name in seen:
                clash = (
                    f"is already in '{seen[name]}'" if seen[name] else "has a meaning of its own"
                )
                raise ModelError(f"'{name}' {clash}. Choose another name.", (key,))
            if species.max_age and key != "components" and names_ages(name):
                raise ModelError(f"'{name}' would be read as an age. Choose another name.", (key,))
            seen[name] = key
    if species.counted is not None:
        require(species.counted, species.components, "entry of [components] named", ("counted",))
    names = [season.name for season in species.seasons]
    for number, name in enumerate(names):
        if name in names[:number]:
            raise ModelError(f"two seasons are named '{name}'.", ("seasons", number, "name"))


def _birth_shares(species: Species, rates: Rates) -> dict[str, Any]:
    states = rates.states
    weights: dict[str, Expression] = {}
    sexes: dict[str, Expression] = {}
    if states.weight_classes or species.birth_weights is not None:
        classes = states.weight_classes
        weights = rates.split(species.birth_weights, classes, "weight class", ("birth_weights",))
    if states.sexes:
        sexes = rates.split(species.sexes, states.sexes, "sex", ("sexes",))
    return {"birth_weights": weights, "birth_sexes": sexes}


def _components(species: Species, rates: Rates) -> dict[str, tuple[Expression, ...]]:
    found = {}
    for name, given in species.components.items():
        place = ("components", name)
        if isinstance(given, list) or given in species.stages:
            stages = [given] if isinstance(given, str) else [str(stage) for stage in given]
            given = dict.fromkeys(rates.stages(stages, place), 1)
        found[name] = tuple(rates.rate(given, kind, place) for kind in rates.states.kinds)
    return found


def _counting(species: Species, rates: Rates) -> Step:
    """The census as a step, since a component can tell animals apart as an event can."""
    rows = tuple((name, np.inf, own) for name, own in _components(species, rates).items())
    return Collective(index=-1, season="", type="recount", place=(), states=rates.states, rows=rows)


def _compile_steps(species: Species, rates: Rates) -> tuple[Step, ...]:
    steps: list[Step] = []
    states = rates.states
    # Until the ages are settled, the kinds are more than will be kept, and no site has its own.
    size = len(states.kinds if rates.ages and rates.ages.spans is None else states)
    if size > MAX_STATES:
        raise ModelError(
            f"stages × weight classes × sexes{' × ages' * bool(rates.ages)} × sites makes "
            f"{len(states):,} states, and the limit is {MAX_STATES:,}.",
            ("stages",),
        )
    types = [event.type for season in species.seasons for event in season.events]
    paired, breadth = (
        "pair" in types,
        sum(len(states.sites) if t == "disperse" else 2 for t in types),
    )
    if size * breadth > MAX_COLUMNS or len(states.kinds) * breadth > MAX_FATES:
        raise ModelError("there are too many events for so many states and sites.", ("seasons",))
    for number, season in enumerate(species.seasons):
        for order, event in enumerate(season.events):
            place = ("seasons", number, "events", order)
            if getattr(event, "needs_mate", False) and not paired:
                raise ModelError(
                    "add a 'pair' event, or nobody has a mate.", (*place, "needs_mate")
                )
            position = {"season": season.name, "type": event.type, "place": place, "states": states}
            now = replace(rates, moment=len(steps))
            steps.append(event.compile(now, index=len(steps), **position))
    if rates.ages:
        last = species.seasons[-1]
        place = ("seasons", len(species.seasons) - 1, "events", len(last.events))
        steps.append(ageing(states, index=len(steps), season=last.name, place=place))
    return tuple(steps)


def _stages_given_by_weight(species: Species, rates: Rates, steps: Sequence[Step]) -> set[str]:
    """The stages whose founders or released animals are numbered by weight class."""
    numbers = [
        rates.numbers(site.initial, rates.states.stages, ("sites", name, "initial"))
        for name, site in species.sites.items()
        if isinstance(site.initial, dict) and (species.weight_classes or species.max_age)
    ]
    events = (event for season in species.seasons for event in season.events)
    for step, event in zip(steps, events, strict=False):
        if isinstance(event, Release) and species.weight_classes:
            stages, now = rates.stages(event.stages, step.place), replace(rates, moment=step.index)
            numbers.append(now.numbers(event.number, stages, (*step.place, "number"), event.age))
    return {stage for own in numbers for stage in own.weighed}


def _stages_that_read_weight(
    states: States, steps: Collection[Step], given: Collection[str]
) -> frozenset[str]:
    """Those given, those whose weight classes fare differently, and all that can lead to them."""
    split = set(given)
    leads_to: dict[str, set[str]] = {stage: set() for stage in states.stages}
    for step in steps if states.weight_classes else ():
        first: dict[tuple[str, str, int], object] = {}
        for number, kind in enumerate(states.kinds):
            treatment = step.treatment(number)
            if first.setdefault((kind.stage, kind.sex, kind.age), treatment) != treatment:
                split.add(kind.stage)
            if isinstance(step, Independent):
                leads_to[kind.stage] |= {o.kind.stage for o in step.table.fates[number]}
    while more := {stage for stage, later in leads_to.items() if later & split} - split:
        split |= more
    return frozenset(split)
