"""What a scenario says to no effect, or to an effect that can hardly be meant.

Each is sound enough to run, so the run warns of it and goes on.
"""

from collections.abc import Iterator
from difflib import get_close_matches

from abm.errors import ModelError
from scenarios.messages import explain
from scenarios.outcomes import BYCATCH, HARVEST, catch_causes
from scenarios.scenario import Scenario
from scenarios.variant import Variant

MOST = 10  # finding a line takes a pass over the file


def oversights(scenario: Scenario) -> list[str]:
    """A message for each, with its file and line."""
    found = [*_idle_entries(scenario), *_uncounted_causes(scenario), *_idle_chance(scenario)]
    variants = scenario.variants.values()
    told = [explain(error, scenario.where, scenario.source) for error in found[:MOST]]
    barren = [(variant, error) for variant in variants for error in _barren_starts(variant)]
    return told + [variant.explain(error) for variant, error in barren[:MOST]]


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
                cause = f"the summary leaves out '{step.cause}'. It would count '{meant[0]}'."
                yield ModelError(cause, (*step.place, "cause"))


def _idle_chance(scenario: Scenario) -> Iterator[ModelError]:
    for switch, section in (("uncertainty", "uncertainty"), ("environmental", "environment")):
        varied: dict[str, bool] = {}  # whether each matters in any variant
        for variant in (v for v in scenario.variants.values() if getattr(v.chance, switch)):
            source, read = getattr(variant.variation, section), _names_read(variant)
            names = [part for one in source.varying for part in one.parts]
            for name in names + [name for shock in source.shocks for name in shock.factors]:
                key = name.partition(".")[0]
                varied[key] = varied.get(key, False) or name in read
        for name in (name for name, matters in varied.items() if not matters):
            yield ModelError(
                f"varying '{name}' changes nothing, since no event reads it. The start and the "
                "manager use its value as written. Sweep it instead.",
                (section, name),
            )


def _names_read(variant: Variant) -> frozenset[str]:
    shocks = variant.variation.environment.shocks
    rates = [rate for shock in shocks for rate in (shock.probability, *shock.factors.values())]
    rates += [rate for step in variant.cycle.steps for rate in step.formulas]
    return variant.parameters.reach(name for rate in rates for name in rate.names)


def _barren_starts(variant: Variant) -> Iterator[ModelError]:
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
