"""One set of values for a scenario: all that a replicate needs, checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from abm.calibration import calibrate
from abm.errors import ModelError
from abm.life_cycle import LifeCycle
from abm.parameters import CENSUS_NAMES, Parameters, Scope, formula
from abm.rates import require
from abm.start import Start, census_values, is_census, starting_point
from abm.variation import Variation, read_variation
from management.errors import DataError
from management.settings import ManagerSettings
from management.units import draw_chart
from scenarios.messages import checked
from scenarios.schema import Chance, Risk


@dataclass(frozen=True, eq=False)
class Variant:
    """A named variant of a scenario, or one point of a sweep over it."""

    name: str  # such as "msyr-4 share=0.1"
    base: str  # such as "msyr-4"
    swept: Mapping[str, float]
    description: str
    cycle: LifeCycle
    parameters: Parameters
    start: Start
    manager: ManagerSettings | None
    chance: Chance
    variation: Variation
    risk: Risk
    explain: Callable[[ModelError], str]  # adds the file, the line and the variant

    def scope(self, values: Mapping[str, Any] | None = None, strict: bool = False) -> Scope:
        """What formulas see at the first census, with some values replaced."""
        cycle, counts = self.cycle, self.start.counts[None]
        census = census_values(cycle.states, counts, 0, cycle.species.variables)
        return calibrate(
            cycle, Scope(self.parameters.formulas, census | dict(values or {})), strict
        )

    @cached_property
    def census_names(self) -> frozenset[str]:
        """The variables, such as `year` and `abundance`, that any rate rests on."""
        used = (self.cycle.names_in(step, self.parameters) for step in self.cycle.steps)
        return frozenset(name for names in used for name in names if is_census(name))

    @cached_property
    def values(self) -> dict[str, float]:
        """Each parameter that is one number throughout a run."""
        scope, parameters = Scope(self.parameters.formulas, {}), self.parameters
        return {
            name: float(scope.value(rate)[0, 0])
            for name, rate in parameters.formulas.items()
            if not any(n.partition(".")[0] in CENSUS_NAMES for n in parameters.reach([name]))
        }


def build_variant(
    cycle: LifeCycle,
    parameters: Parameters,
    shaped_by: Parameters,
    tables: Mapping[str, Any],
    **identity: Any,
) -> Variant:
    """The variant, or a `ModelError` for whatever is out of range at its start."""
    start = starting_point(cycle, parameters, shaped_by)
    census = census_values(cycle.states, start.counts[None], 0, cycle.species.variables)
    variant = Variant(
        cycle=cycle,
        parameters=parameters,
        start=start,
        manager=_manager(tables["manager"], cycle, parameters, start),
        chance=checked(Chance, tables["chance"], ("chance",)),
        variation=read_variation(tables, parameters, Scope(parameters.formulas, census), checked),
        risk=checked(Risk, tables["risk"], ("risk",)),
        **identity,
    )
    scope = variant.scope(strict=True)
    for step in cycle.steps:
        step.odds(scope, strict=True)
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
    removals = [step.cause for step in cycle.steps if step.type in ("hazard", "catch")]
    for key in ("counts", "caps"):
        for cause in getattr(settings, key) if key in table else ():
            require(cause, removals, "hazard or catch with the cause", ("manager", key))
    try:
        draw_chart(settings, start.spread.shape[1])
    except DataError as error:
        raise ModelError(str(error), ("manager",)) from None
    return settings
