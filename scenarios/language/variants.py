"""From a variant's tables to a checked `Variant`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from abm.chance.variation import read_variation
from abm.errors import ModelError
from abm.formulas.parameters import Parameters, Scope, formula
from abm.life_cycle.census import is_census
from abm.life_cycle.rates import require
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start, starting_point
from management.errors import DataError
from management.settings import ManagerSettings
from management.units import draw_chart
from scenarios.language.messages import checked
from scenarios.simulation.loop import after_historic_catch
from scenarios.simulation.settings import Chance, Risk
from scenarios.simulation.variant import Variant


def build_variant(
    cycle: LifeCycle,
    parameters: Parameters,
    shaped_by: Parameters,
    tables: Mapping[str, Any],
    **identity: Any,
) -> Variant:
    """The variant, or a `ModelError` for whatever is out of range at its start."""
    start = starting_point(cycle, parameters, shaped_by)
    census = start.census.values(start.counts[None], 0, cycle.species.variables)
    variant = Variant(
        cycle=cycle,
        parameters=parameters,
        shaped_by=shaped_by,
        start=start,
        manager=_manager(tables["manager"], cycle, parameters, start),
        chance=checked(Chance, tables["chance"], ("chance",)),
        variation=read_variation(tables, parameters, Scope(parameters.formulas, census), checked),
        risk=checked(Risk, tables["risk"], ("risk",)),
        **identity,
    )
    scope = variant.scope(strict=True)
    for step in cycle.steps:
        step.probabilities(scope, strict=True)
    if cycle.species.depleted_over is not None:
        return replace(variant, start=after_historic_catch(variant, start, {}))
    return variant


def _manager(
    table: Mapping[str, Any] | None, cycle: LifeCycle, parameters: Parameters, start: Start
) -> ManagerSettings | None:
    if table is None:
        for step in cycle.steps:
            if step.type == "catch":
                cause = "a catch takes the manager's limit. Add a [manager], or use a 'hazard'."
                raise ModelError(cause, step.place)
        return None
    scope = Scope(parameters.formulas, {})
    known = [
        name for name in parameters.formulas if not any(map(is_census, parameters.reach([name])))
    ]

    def evaluate(text: str) -> float:
        values = scope.value(formula(text, known))
        if values.min() < values.max():
            raise ModelError("this must be one number, but it differs among sites")
        return float(values[0, 0])

    settings = checked(ManagerSettings, table, ("manager",), evaluate=evaluate)
    removals = [step.cause for step in cycle.steps if step.type in ("hazard", "catch", "remove")]
    for key in ("counts", "caps"):
        for cause in getattr(settings, key) if key in table else ():
            require(cause, removals, "hazard or catch with the cause", ("manager", key))
    try:
        draw_chart(settings, start.spread.shape[1])
    except DataError as error:
        raise ModelError(str(error), ("manager",)) from None
    return settings
