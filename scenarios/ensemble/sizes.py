"""How large a run is, and how large it may be. `docs/reference/limits.md` states the limits."""

from functools import lru_cache

import numpy as np

from abm.engines.counts import ExpectedEngine
from abm.engines.engine import Engine
from abm.engines.ledger import Ledger
from abm.errors import ModelError
from abm.life_cycle.steps import Independent
from scenarios import memory
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.batch import engine_named
from scenarios.simulation.history import History
from scenarios.simulation.loop import NO_CHANCE, Simulation
from scenarios.simulation.variant import Variant

MAX_TABLE_ROWS = 10_000_000_000  # in all the tables of a run


# At the peak, with spare room and working copies.
BYTES_PER_ANIMAL = {"arrays": 40, "mesa": 800}
BYTES_PER_EVENT = 300  # in a biography; an animal has about one a year
BYTES_PER_ROW = 48  # while a batch's tables are made
BYTES_PER_NUMBER = 8  # in a finished batch


def engine_of(scenario: Scenario, variant: Variant) -> type[Engine]:
    """The engine that will run a variant."""
    return engine_named(scenario.run.engine) if variant.chance.demographic else ExpectedEngine


def rows_per_replicate(scenario: Scenario, variant: Variant) -> int:
    """About how many rows one replicate adds to the tables, biographies apart."""
    genetic = 3 * (len(variant.cycle.states.sites) + 1) if variant.genetics else 0
    return (_columns(scenario) + (variant.manager is not None) + genetic) * (scenario.run.years + 1)


def bytes_of_animals(
    engine: type[Engine], animals: float, animal_years: float, biographies: float
) -> float:
    """The memory that living animals take, and the record of their lives so far."""
    each = BYTES_PER_ANIMAL.get(engine.name, 0)
    return animals * each + animal_years * biographies * BYTES_PER_EVENT


def bytes_of_genes(
    variant: Variant, engine: type[Engine], animals: float, animal_years: float
) -> float:
    """The memory that their genes take, and any pedigree."""
    if not (variant.genetics and engine.individuals):
        return 0
    pedigree = variant.genetics.pedigree * animal_years * BYTES_PER_ROW
    return animals * variant.genetics.bytes_per_animal + pedigree


def bytes_per_replicate(scenario: Scenario, variant: Variant) -> float:
    """The memory that running one replicate takes, if its numbers stay as they start."""
    run, animals = scenario.run, variant.start.counts.sum()
    engine = engine_of(scenario, variant)
    tables: float = rows_per_replicate(scenario, variant) * BYTES_PER_ROW
    tables += _working_numbers(scenario) * BYTES_PER_NUMBER
    tables += bytes_of_genes(variant, engine, animals, animals * run.years)
    return tables + bytes_of_animals(engine, animals, animals * run.years, run.biographies)


def refuse_unless_feasible(scenario: Scenario, streamed: bool, local: bool = True) -> None:
    """Raise an `InputError` for a run that its engine cannot represent, or that is too large."""
    run, rows, lives = scenario.run, 0.0, 0.0
    for variant in scenario.variants.values():
        try:
            engine = engine_of(scenario, variant)
            # Without demographic chance, genes that change no rate are simply left out.
            genes = bool(variant.genetics and (variant.chance.demographic or variant.depression))
            engine.refuse_unless_able(variant.cycle, variant.start, run.biographies > 0, genes)
        except ModelError as error:
            raise InputError(variant.explain(error)) from None
        needed = bytes_per_replicate(scenario, variant)
        if local and needed > memory.usable_memory():
            other = "record fewer biographies" if run.biographies else "use the counts engine"
            raise InputError(
                f"{scenario.where}: one replicate of '{variant.name}' {memory.shortage(needed)}. "
                f"Run fewer animals, sites or years, or {other}."
            )
        rows += rows_per_replicate(scenario, variant) * run.replicates
        lives += variant.start.counts.sum() * run.years * run.biographies * run.replicates
    if rows + lives > MAX_TABLE_ROWS:
        raise InputError(
            f"{scenario.where}: the tables would have about {rows + lives:.2g} rows, and the limit "
            f"is {MAX_TABLE_ROWS:,}. Run fewer replicates, years, variants or biographies."
        )
    held = (rows + 8 * lives) * BYTES_PER_NUMBER
    if not streamed and held > memory.usable_memory():
        raise InputError(
            f"{scenario.where}: keeping this run in memory {memory.shortage(held)}. "
            'Give out="a folder" to stream it to disk.'
        )


def refuse_certain_explosion(simulation: Simulation) -> None:
    """Stop a population that has taken off and is bound to pass its engine's limit.

    Reaching the limit can take minutes. Large numbers follow the matrix model, unless the rates
    themselves are random, so it can say at once.
    """
    engine, variant, chance = simulation.engine, simulation.variant, simulation.chance
    if not engine.individuals or chance.environmental or chance.uncertainty:
        return
    if variant.depression or variant.cycle.has_pairs:  # the matrix model knows neither
        return
    mean = simulation.ledger.counts.sum() / len(simulation.ledger.counts)
    if mean < 200 or mean < 10 * variant.start.counts.sum():
        return
    if year := _year_of_explosion(variant, simulation.years, engine.most_animals):
        cause = (
            f"the population is exploding. By about year {year} a replicate would pass the "
            f"{engine.most_animals:,.0f} animals that the {engine.name} engine takes. Run fewer "
            "years, add a carrying capacity (such as a 'ceiling' event), or use the counts engine."
        )
        raise InputError(variant.explain(ModelError(cause)))


@lru_cache(maxsize=64)
def _year_of_explosion(variant: Variant, years: int, limit: float) -> int | None:
    """When the expected number passes the limit, if it goes on to ten times that."""
    expected = Simulation(
        variant, ExpectedEngine, seed=0, replicates=[0], years=years, chance=NO_CHANCE
    )
    first = None
    while not expected.finished:
        expected.step_year()
        animals = expected.ledger.counts.sum()
        if first is None and animals > limit:
            first = expected.year
        if animals > 10 * limit:
            return first
    return None


@lru_cache(maxsize=4)
def _columns(scenario: Scenario) -> int:
    cycle = scenario.cycle
    ledger = Ledger(cycle, np.zeros((1, len(cycle.states))))
    reported = len(cycle.states.pools)
    return reported + len(ledger.columns) + len(History(cycle, ledger, 0).exposures)


def _working_numbers(scenario: Scenario) -> int:
    """What a replicate holds only while it runs: every census by state, and a year's chances."""
    states, steps = scenario.cycle.states, scenario.cycle.steps
    columns = [step.table.size for step in steps if isinstance(step, Independent)]
    chances = len(states.sites) * (sum(columns) + 2 * max(columns, default=0))
    return len(states) * (scenario.run.years + 1) + chances
