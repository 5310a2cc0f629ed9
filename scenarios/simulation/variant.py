"""One set of values for a scenario: all that a replicate needs, checked."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.chance.variation import Variation
from abm.engines.ledger import DEPART, Flow
from abm.errors import ModelError
from abm.formulas.parameters import CENSUS_NAMES, Parameters, Scope
from abm.life_cycle.calibration import calibrate
from abm.life_cycle.census import is_census
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start, start_rests_on
from abm.life_cycle.steps import Step
from management.settings import ManagerSettings
from scenarios.simulation.settings import Chance, Risk

if TYPE_CHECKING:
    from abm.genetics.settings import Genetics

HARVEST, BYCATCH = "harvest", "bycatch"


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
    shaped_by: Parameters  # whose stable structure it starts in
    past: "Variant | None" = None  # the same from `history_from`, whose expectation is its start
    past_follows: frozenset[str] | None = None  # the only draws that reach it, once it is fitted
    label: str = ""  # what figures and sentences call it
    source: str = ""
    own_luck: bool = False  # whether its animals' luck is apart from other variants'
    genetics: "Genetics | None" = None

    def weights(self, component: str | None = None) -> np.ndarray:
        """By state, what an animal adds to a component: by default, to the one that is counted."""
        return self.start.census.weights(component)

    @cached_property
    def start_rests_on(self) -> frozenset[str]:
        """The parameters whose uncertainty gives each replicate a start of its own."""
        names = start_rests_on(self.cycle, self.parameters)
        if self.past or self.cycle.species.depleted_over is not None:
            names = names.union(
                *(self.cycle.names_in(s, self.parameters) for s in self.cycle.steps)
            )
        return names

    def scope(self, values: Mapping[str, Any] | None = None, strict: bool = False) -> Scope:
        """What formulas see at the first census, with some values replaced."""
        cycle, counts = self.cycle, self.start.counts[None]
        census = self.start.census.values(counts, 0, cycle.species.variables)
        return calibrate(
            cycle, Scope(self.parameters.formulas, census | dict(values or {})), strict
        )

    @cached_property
    def census_names(self) -> frozenset[str]:
        """The variables, such as `year` and `abundance`, that any rate rests on."""
        used = (self.cycle.names_in(step, self.parameters) for step in self.cycle.steps)
        return frozenset(name for names in used for name in names if is_census(name))

    @cached_property
    def depression(self) -> tuple[Step, ...]:
        """The `inbreeding` events, but for those whose lethal equivalents stay at 0."""
        uncertainty, environment = self.variation.uncertainty, self.variation.environment
        varied = {*uncertainty.parts * self.chance.uncertainty}
        if self.chance.environmental:
            varied.update(environment.parts, *(shock.factors for shock in environment.shocks))

        def acts(step: Step) -> bool:
            names, kinds = self.cycle.names_in(step, self.parameters), len(step.states.kinds)
            changes = any(is_census(name) or name in varied for name in names)
            return changes or bool(step.probabilities(self.scope())[0][:, :, :kinds].any())

        return tuple(s for s in self.cycle.steps if s.type == "inbreeding" and acts(s))

    @cached_property
    def values(self) -> dict[str, float]:
        """Each parameter that is one number throughout a run."""
        scope, parameters = Scope(self.parameters.formulas, {}), self.parameters
        return {
            name: float(scope.value(rate)[0, 0])
            for name, rate in parameters.formulas.items()
            if name not in parameters.by_age
            and not any(n.partition(".")[0] in CENSUS_NAMES for n in parameters.reach([name]))
        }


def catch_causes(variant: Variant) -> tuple[set[str], set[str]]:
    """The causes that count as harvest, and as bycatch."""
    taken = {step.cause for step in variant.cycle.steps if step.type == "catch"}
    limited = {*variant.manager.counts, *variant.manager.caps} if variant.manager else set()
    return ({HARVEST} | taken | limited) - {BYCATCH}, {BYCATCH}


def removed(
    variant: Variant, flows: np.ndarray, columns: Iterable[Flow], causes: set[str]
) -> np.ndarray:
    """The animals that some causes took, by (year, replicate, site)."""
    states = variant.cycle.states
    taken = np.zeros((*flows.shape[:2], len(states.sites)))
    for column, flow in enumerate(columns):
        if flow.sign == DEPART and flow.cause in causes:
            taken[:, :, flow.state // len(states.kinds)] -= flows[:, :, column]
    return taken
