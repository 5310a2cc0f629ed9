"""From a species' description to its life cycle."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from abm.errors import ModelError
from abm.formulas.age import AgeFormulas
from abm.formulas.expressions import Expression
from abm.formulas.parameters import Parameters
from abm.life_cycle.ages import Ages, ageing
from abm.life_cycle.events.collective import Release
from abm.life_cycle.rates import OTHER, Numbers, Rates, names_ages, require
from abm.life_cycle.species import LifeCycle, Species, parameters_of
from abm.life_cycle.states import ALL, FEMALE, MALE, States
from abm.life_cycle.steps import Collective, Independent, Step

MAX_STATES = 60_000  # the arrays engine numbers them in 16 bits
MAX_COLUMNS = 15_000_000  # over all sites and events
MAX_FATES = 1_000_000  # over all kinds of animal and events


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
    readers, given = (*steps, _counting(species, rates)), _numbers_given(species, rates, steps)
    split = _stages_that_read_weight(
        states, readers, {stage for own in given for stage in own.weighed}
    )
    if rates.ages:
        ages, kept = rates.ages.settled(states, steps, merging=not (by_age or every_age))
        rates = replace(rates, ages=ages, states=replace(states, ages=kept))
    if rates.ages or split != states.split:
        rates = replace(rates, states=replace(rates.states, split=split))
        steps = _compile_steps(species, rates)
    return LifeCycle(species, rates, steps, _components(species, rates))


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
            f"{size:,} states, and the limit is {MAX_STATES:,}.",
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


def _numbers_given(species: Species, rates: Rates, steps: Sequence[Step]) -> list[Numbers]:
    """Those of founders and released animals, which can tell weight classes and ages apart."""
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
    return numbers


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
