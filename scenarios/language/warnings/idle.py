"""The parts of a scenario that do nothing."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from abm.errors import ModelError, Place
from abm.life_cycle.steps import Independent
from scenarios.language.scenario import Scenario
from scenarios.simulation.variant import BYCATCH, HARVEST, Variant, catch_causes

MOST = 10  # names in one message


def _idle_entries(scenario: Scenario) -> Iterator[ModelError]:
    for place, applies in scenario.cycle.rates.applies.items():
        if not applies:
            births = place[-2] == "births"
            hint = "its 'parent' and 'becoming' against 'fates'" if births else "the event's stages"
            yield ModelError(f"this applies to no animal. Check {hint}.", place)


def _uncounted_causes(scenario: Scenario) -> Iterator[ModelError]:
    counted = {c for v in scenario.variants.values() for causes in catch_causes(v) for c in causes}
    for step in scenario.cycle.steps:
        if step.type == "hazard" and step.cause not in counted:
            said, words = step.cause.lower(), (HARVEST, BYCATCH)
            meant = [w for w in words if w in said] or get_close_matches(said, words, cutoff=0.75)
            if meant:
                cause = f"the total catch leaves out '{step.cause}'. It would count '{meant[0]}'."
                yield ModelError(cause, (*step.place, "cause"))


def _idle_chance(scenario: Scenario) -> Iterator[ModelError]:
    for switch, section in (("uncertainty", "uncertainty"), ("environmental", "environment")):
        varied: dict[str, bool] = {}  # whether each matters in any variant
        for variant in (v for v in scenario.variants.values() if getattr(v.chance, switch)):
            source, read = getattr(variant.variation, section), _names_read(variant)
            read |= variant.start_rests_on if section == "uncertainty" else frozenset()
            for name in source.parts + [name for shock in source.shocks for name in shock.factors]:
                key = name.partition(".")[0]
                varied[key] = varied.get(key, False) or name in read
        readers = "no event or site" if section == "uncertainty" else "no event"
        others = "Components" if section == "uncertainty" else "The start, components"
        for name in (name for name, matters in varied.items() if not matters):
            yield ModelError(
                f"varying '{name}' changes nothing, since {readers} reads it. {others} and any "
                "manager use its value as written. Sweep it instead.",
                (section, name),
            )


def _idle_settings(scenario: Scenario) -> Iterator[ModelError]:
    """Parameters that a run or a variant changes, though nothing reads them."""
    document, run = scenario.document, scenario.run
    changed: dict[str, Place] = dict.fromkeys([*run.parameters, *run.sweep], ("run",))
    for variant in scenario.variants.values():
        if table := document.variants.get(variant.base):
            for key in ("parameters", "sweep"):
                changed |= dict.fromkeys(getattr(table, key), ("variants", variant.base, key))
    if not changed:
        return
    prose = {"title", "description", "caveats", "about", "run"}
    named = set(_words(document.model_dump(exclude=prose, warnings=False)))
    for name, place in changed.items():
        if (whole := name.partition(".")[0]) not in named:
            cause = f"changing '{name}' changes nothing, since no formula reads it."
            yield ModelError(cause, (*place, name) if place[1:] else ("parameters", whole))


def _words(value: object) -> Iterator[str]:
    """The names in all the formulas of a table."""
    if isinstance(value, str):
        yield from re.findall(r"\w+", value)
    elif isinstance(value, dict):
        yield from _words([item for key, item in value.items() if key != "description"])
    elif isinstance(value, list | tuple):
        yield from (word for item in value if not isinstance(item, float) for word in _words(item))


def _idle_events(scenario: Scenario) -> Iterator[ModelError]:
    cycle = scenario.cycle
    for step in cycle.steps:
        if step.type == "disperse" and len(cycle.states.sites) == 1:
            cause = "there is no other site, so nobody moves. To leave for good, use 'emigrate'."
            yield ModelError(cause, step.place)
        later = (s.table.mothers for s in cycle.steps[step.index :] if isinstance(s, Independent))
        if step.type == "inbreeding" and not step.cause and not any(map(any, later)):
            cause = "no births follow in the year, so this stops none. Put it before them."
            yield ModelError(cause, step.place)


def _immortals(scenario: Scenario) -> Iterator[ModelError]:
    cycle = scenario.cycle
    mortal = {
        kind.stage
        for step in cycle.steps
        if isinstance(step, Independent)
        for kind, fates in zip(cycle.states.kinds, step.table.fates, strict=True)
        for fate in fates
        if fate.kind.stage != kind.stage or (fate.leaves and fate.cause not in (HARVEST, BYCATCH))
    }
    if stages := [f"'{stage}'" for stage in cycle.states.stages if stage not in mortal]:
        names = ", ".join(stages[:MOST]) + ", ..." * (len(stages) > MOST)
        yield ModelError(
            f"no event lets animals in {names} die naturally or change stage. Is a 'survive' or "
            "'transition' event missing them?",
            ("stages",),
        )


def _idle_capacity(scenario: Scenario) -> Iterator[ModelError]:
    cycle = scenario.cycle
    sites = [name for name, site in cycle.species.sites.items() if site.capacity is not None]
    if sites and not any(
        step.type == "ceiling" or "capacity" in cycle.names_in(step, variant.parameters)
        for variant in scenario.variants.values()
        for step in cycle.steps
    ):
        yield ModelError(
            "nothing holds numbers to the capacity. For that, add a 'ceiling' event, or make a "
            "rate depend on density.",
            ("sites", sites[0], "capacity"),
        )


def _idle_limit(scenario: Scenario) -> Iterator[ModelError]:
    settings = [variant.manager for variant in scenario.variants.values()]
    managers = [manager for manager in settings if manager and manager.rule != "none"]
    catches = any(step.type == "catch" for step in scenario.cycle.steps)
    if managers and not catches and not any(manager.caps for manager in managers):
        yield ModelError(
            "the manager's limit changes nothing. Add a 'catch' event to take it, or name a "
            "hazard's cause in the manager's 'caps'.",
            ("manager",),
        )


def _names_read(variant: Variant) -> frozenset[str]:
    rates = variant.variation.environment.formulas
    rates += [rate for step in variant.cycle.steps for rate in step.formulas]
    return variant.parameters.reach(name for rate in rates for name in rate.names)


def barren_starts(variant: Variant) -> Iterator[ModelError]:
    cycle = variant.cycle
    counts = variant.start.counts.reshape(len(cycle.states.sites), -1)
    for (name, site), own in zip(cycle.species.sites.items(), counts, strict=True):
        if isinstance(site.initial, dict) or not own.any() or not cycle.may_breed.any():
            continue
        if not own[cycle.may_breed].any():
            yield ModelError(
                "none of these animals can ever breed: those that cannot outlast the others, and "
                "so fill the stable structure. Give 'initial' by stage instead.",
                ("sites", name, "initial"),
            )


CHECKS = (
    _idle_entries,
    _uncounted_causes,
    _idle_chance,
    _idle_settings,
    _idle_events,
    _immortals,
    _idle_capacity,
    _idle_limit,
)
