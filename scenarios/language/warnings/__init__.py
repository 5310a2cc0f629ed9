"""What a scenario says to no effect, or to an effect that can hardly be meant.

Each is sound enough to run, so the run warns of it and goes on.
"""

from collections.abc import Iterator

from abm.errors import ModelError
from scenarios.language.messages import explain
from scenarios.language.scenario import Scenario
from scenarios.language.warnings import history, idle, numbers, settings
from scenarios.simulation.variant import Variant

MOST = 10  # of each kind: finding a line takes a pass over the file


def scenario_warnings(scenario: Scenario) -> list[str]:
    """A message for each, with its file and line."""
    told = [
        explain(error, scenario.where, scenario.source)
        for check in (_units, *idle.CHECKS, *numbers.CHECKS, *settings.CHECKS, *history.CHECKS)
        for error in list(check(scenario))[:MOST]
    ]
    by_variant = (*numbers.BY_VARIANT, *settings.BY_VARIANT, *history.BY_VARIANT)
    for own in (_notes, idle.barren_starts, *by_variant):
        found = [(v, error) for v in scenario.variants.values() for error in own(v)]
        told += [variant.explain(error) for variant, error in found[:MOST]]
    return list(dict.fromkeys([*scenario.document.caveats, *told]))


def _units(scenario: Scenario) -> Iterator[ModelError]:
    if (step := scenario.document.time_step) != 1:
        yield ModelError(
            f"a step is {step:g} years, so every 'year' in the options, tables and figures is one "
            "step. Growth rates and catches are for a step: raise a growth rate to the power "
            f"{1 / step:g} for a year's.",
            ("time_step",),
        )


def _notes(variant: Variant) -> Iterator[ModelError]:
    """What was noticed in reading its series, and the sources of chance that are on."""
    for name, series in variant.parameters.series.items():
        yield from (ModelError(note, ("series", name)) for note in series.notes)
    for note in variant.genetics.notes if variant.genetics else ():
        yield ModelError(note, ("genetics",))
    if variant.chance.uncertainty:
        yield from variant.variation.uncertainty.doubts
    if variant.chance.environmental:
        yield from variant.variation.environment.doubts
