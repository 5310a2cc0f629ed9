"""What is allowed in a scenario, but is often a slip: a part that was written and does nothing."""

from collections.abc import Iterator

import numpy as np

from abm.steps import Draw
from offtake.summary.expectation import active_sources, described_sources
from offtake.summary.wording import listed
from scenarios.scenario import Scenario
from scenarios.variant import Variant

_TABLES = {"environmental": "[environment]", "uncertainty": "[uncertainty]"}
MOST_NAMES = 8


def cautions(scenario: Scenario) -> list[str]:
    """A sentence or two for each. Variants that lack a part are fine if another one uses it."""
    variants = list(scenario.variants.values())
    return [
        *_idle_chance(variants),
        *_immortal_stages(variants[0]),
        *_idle_capacity(variants),
        *_idle_manager(variants),
    ]


def _idle_chance(variants: list[Variant]) -> Iterator[str]:
    described = {source for variant in variants for source in described_sources(variant)}
    active = {source for variant in variants for source in active_sources(variant)}
    chosen = {source for variant in variants for source in variant.chance.model_fields_set}
    if off := [source for source in _TABLES if source in described - active - chosen]:
        tables, flags = listed(_TABLES[s] for s in off), listed(f"--{s}" for s in off)
        yield f"{tables} {'are' if off[1:] else 'is'} off until you add {flags}."
    for source, table in _TABLES.items():
        if source not in described and any(getattr(v.chance, source) for v in variants):
            yield f"--{source} changes nothing, since nothing is listed under {table}."


def _immortal_stages(variant: Variant) -> Iterator[str]:
    cycle = variant.cycle
    mortal = {
        kind.stage
        for step in cycle.steps
        if isinstance(step, Draw)
        for kind, outcomes in zip(cycle.states.kinds, step.table.outcomes, strict=True)
        for outcome in outcomes
        if outcome.kind.stage != kind.stage
        or (outcome.leaves and outcome.cause not in ("harvest", "bycatch"))
    }
    if stages := [f"'{stage}'" for stage in cycle.states.stages if stage not in mortal]:
        more = [f"{len(stages) - MOST_NAMES} more"] * (len(stages) > MOST_NAMES)
        yield (
            f"No event lets animals in {listed(stages[:MOST_NAMES] + more)} die naturally or "
            "change stage. Is a 'survive' or 'transition' event missing them?"
        )


def _idle_capacity(variants: list[Variant]) -> Iterator[str]:
    def limited(variant: Variant) -> bool:
        cycle = variant.cycle
        return any(
            step.type == "ceiling" or "capacity" in cycle.names_in(step, variant.parameters)
            for step in cycle.steps
        )

    if np.isfinite(variants[0].start.capacity).any() and not any(map(limited, variants)):
        yield (
            "Nothing holds numbers to the capacity. For that, add a 'ceiling' event, or make a "
            "rate depend on density."
        )


def _idle_manager(variants: list[Variant]) -> Iterator[str]:
    managers = [v.manager for v in variants if v.manager and v.manager.rule != "none"]
    catches = any(step.type == "catch" for step in variants[0].cycle.steps)
    if managers and not catches and not any(manager.caps for manager in managers):
        yield (
            "The manager's limit changes nothing. Add a 'catch' event to take it, or name a "
            "hazard's cause in the manager's 'caps'."
        )
