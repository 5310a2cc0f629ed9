"""Settings of `[manager]`, `[risk]`, components and the catch that a run cannot follow."""

from collections.abc import Iterator
from typing import Any

from abm.errors import ModelError, Place
from abm.life_cycle.steps import Collective
from management.rules import RULES
from scenarios.language.scenario import Scenario
from scenarios.simulation.variant import Variant


def _unused_settings(scenario: Scenario) -> Iterator[ModelError]:
    """Those that no declared variant reads, whichever of them are run."""
    document = scenario.document
    shared = document.manager or {}
    own = {("variants", name): v.manager or {} for name, v in document.variants.items()}
    everyone = [shared | table for table in own.values()] or [shared]
    stated: list[tuple[Place, dict[str, Any], list[dict[str, Any]]]] = [((), shared, everyone)]
    stated += [(at, table, [shared | table]) for at, table in own.items()]
    for at, table, readers in stated:
        rules = {reader.get("rule", "cla") for reader in readers}
        ways = {reader.get("allocation", "unit") for reader in readers}
        needs = {rule: f'rule = "{rule}"' for rule in RULES if rule not in rules}
        if ways == {"unit"}:
            needs["small_areas"] = 'allocation = "cascading" or "capping"'
        if "cascading" not in ways:
            needs |= dict.fromkeys(("age_weight", "weighting"), 'allocation = "cascading"')
        phases = [reader.get("phase_out", {}) for reader in [shared, *readers]]
        if "cla" not in rules and not any("enabled" in phase for phase in phases):
            needs["phase_out"] = "enabled = true, since only the CLA is phased out by default"
        for key in (key for key in needs if table.get(key)):
            yield ModelError(f"this changes nothing without {needs[key]}.", (*at, "manager", key))


def _beyond_the_run(scenario: Scenario) -> Iterator[ModelError]:
    years, variants = scenario.run.years, scenario.variants.values()
    managers = [v.manager for v in variants if v.manager]
    end = scenario.first_year + years
    if any(
        m.first_year < end <= m.survey.first_year
        and m.rule not in ("none", "constant_catch")
        and not m.past_surveys
        for m in managers
    ):
        cause = "the run ends before the first survey, so the rule allows no catch."
        yield ModelError(cause, ("manager", "survey", "first_year"))
    if (window := max(v.risk.decline_years or 0 for v in variants)) > years:
        cause = f"the run has {years} years, so it gives no chance of a decline over {window}."
        yield ModelError(cause, ("risk", "decline_years"))


def _manager(variant: Variant) -> Iterator[ModelError]:
    manager, start = variant.manager, variant.start
    if manager is None:
        return
    if manager.historic_catch_reported != 1 and not (
        start.historic_catch.any() or manager.past_catches
    ):
        cause = "this changes nothing, since no site has a 'depleted_to' below 1."
        yield ModelError(cause, ("manager", "historic_catch_reported"))
    scope = variant.scope()
    for step in variant.cycle.steps:
        if isinstance(step, Collective) and step.type == "catch":
            for key, _, rates in step.rows[1:]:
                values = scope.value(rates[0])
                by_site = {"abundance", "capacity"} & variant.parameters.reach(rates[0].names)
                if values.min() < values.max() or (by_site and len(start.spread) > 1):
                    cause = "a catch has one of these for the whole coast: the first site's."
                    yield ModelError(cause, (*step.place, key))


def _risk(variant: Variant) -> Iterator[ModelError]:
    risk, sites = variant.risk, variant.cycle.species.sites.values()
    if "threshold" in risk.model_fields_set and all(site.capacity is None for site in sites):
        yield ModelError(
            "this is a share of the capacity, and no site has one. For a number of animals, use "
            "'quasi_extinction'.",
            ("risk", "threshold"),
        )
    elif risk.threshold >= 2:
        yield ModelError(
            f"this is read as {risk.threshold:g} times the capacity. Give a share, such as 0.54, "
            "or for a number of animals use 'quasi_extinction'.",
            ("risk", "threshold"),
        )
    whole = variant.chance.demographic and variant.cycle.species.counted is None
    if 0 < risk.quasi_extinction < 1 and whole:
        cause = (
            f"this is a number of animals, not a share, so {risk.quasi_extinction:g} means none."
        )
        yield ModelError(cause, ("risk", "quasi_extinction"))


def _components(variant: Variant) -> Iterator[ModelError]:
    """Their weights are worked out once, for all years and replicates."""
    moving = {"year", *variant.parameters.series}
    moving |= set(variant.variation.uncertainty.parts if variant.chance.uncertainty else ())
    for name, rates in variant.cycle.components.items():
        read = variant.parameters.reach(n for rate in rates for n in rate.names)
        if missed := sorted(read & moving):
            cause = (
                f"this does not follow '{missed[0]}'. Its weights are worked out once, from the "
                "values as written and the first year, so sizes in it may be wrong."
            )
            yield ModelError(cause, ("components", name))


CHECKS = (_unused_settings, _beyond_the_run)
BY_VARIANT = (_manager, _risk, _components)
