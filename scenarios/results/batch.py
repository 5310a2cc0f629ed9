"""A batch of one variant's replicates: the unit of work, and of storage."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from abm.chance.held import Held
from abm.engines.arrays.engine import ArraysEngine
from abm.engines.counts import CountsEngine
from abm.engines.engine import Engine
from abm.engines.ledger import Flow
from abm.engines.rounded import RoundedEngine
from scenarios.language.scenario import Scenario
from scenarios.simulation.history import Exposure
from scenarios.simulation.loop import Simulation
from scenarios.simulation.management import Rule

if TYPE_CHECKING:
    from scenarios.simulation.genetics.monitor import GeneticRecord


class Job(NamedTuple):
    variant: str
    replicates: range


@dataclass(frozen=True)
class Batch:
    """What happened, in plain arrays whose first axes are (year, replicate)."""

    variant: str
    replicates: np.ndarray
    abundance: np.ndarray  # by state, with ages pooled as in `States.pooled`
    sizes: np.ndarray  # by site, of the animals that the scenario counts
    flows: np.ndarray  # by `flow_columns`, signed
    flow_columns: tuple[Flow, ...]
    declared_flows: int  # how many columns the scenario has; a custom animal's own come after
    available: np.ndarray  # by `exposures`
    exposures: tuple[Exposure, ...]
    management: dict[str, np.ndarray]  # by unit; empty without a manager
    units: tuple[str, ...]
    drawn: dict[str, np.ndarray]  # uncertain parameters, by replicate alone
    biographies: dict[str, np.ndarray] | None  # see abm.biography
    words: tuple[str, ...]
    warnings: dict[Any, str | Held]
    genetics: "GeneticRecord | None" = None


def engine_named(name: str) -> type[Engine]:
    """An engine's class. Mesa is imported only if it is wanted."""
    if name != "mesa":
        return {"arrays": ArraysEngine, "counts": CountsEngine, "rounded": RoundedEngine}[name]
    from abm.engines.mesa.engine import MesaEngine

    return MesaEngine


def run_batch(
    scenario: Scenario,
    variant: str,
    replicates: range,
    rule: Rule | None = None,
    animal: type | None = None,
    each_year: Callable[[Simulation], None] | None = None,
    values: Mapping[str, np.ndarray] | None = None,
) -> Batch:
    """Run some replicates as the scenario's `[run]` says. It must have a seed."""
    run = scenario.run
    assert run.seed is not None
    engine: Callable[..., Engine] = engine_named(run.engine)
    simulation = Simulation(
        scenario.variant(variant),
        engine if animal is None else partial(engine, animal=animal),
        seed=run.seed,
        replicates=replicates,
        years=run.years,
        rule=rule,
        biographies=run.biographies,
        values={name: own[replicates] for name, own in (values or {}).items()},
    )
    while not simulation.finished:
        simulation.step_year()
        if each_year:
            each_year(simulation)
    return batch_of(simulation)


def batch_of(simulation: Simulation) -> Batch:
    """The whole years that a simulation has run so far."""
    engine, history, years = simulation.engine, simulation.history, simulation.year
    if not np.array_equal(engine.recount(), engine.ledger.counts):
        raise RuntimeError(f"The {engine.name} engine's animals do not add up to its books.")
    manager = simulation.management.manager if simulation.management else None
    records = manager.records() if manager else {}
    return Batch(
        variant=simulation.variant.name,
        replicates=simulation.streams.replicates,
        abundance=simulation.cycle.states.pooled(history.abundance[: years + 1]),
        sizes=engine.start.census.sizes(history.abundance[: years + 1]),
        flows=history.flows[:years],
        flow_columns=tuple(engine.ledger.columns)[: history.flows.shape[2]],
        declared_flows=history.declared_flows,
        available=history.available[:years],
        exposures=history.exposures,
        management={name: values.swapaxes(0, 1)[:years] for name, values in records.items()},
        units=manager.units if manager else (),
        drawn={name: values[:, 0] for name, values in simulation.draws.drawn.items()},
        biographies=engine.biographer.entries() if engine.biographer else None,
        words=tuple(engine.biographer.words) if engine.biographer else (),
        warnings=simulation.all_warnings,
        genetics=simulation.genetics.record() if simulation.genetics else None,
    )
