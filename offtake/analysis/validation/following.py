"""Running a batch event by event, and keeping the evidence."""

from collections import Counter
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from abm.engines.arrays.engine import BatchTooLarge
from abm.life_cycle.steps import Independent, Step
from offtake.analysis.validation import genes, rules
from offtake.analysis.validation.census import Forecast
from offtake.analysis.validation.events import aftermath, with_total
from offtake.analysis.validation.evidence import CERTAIN, Sums, sums
from scenarios.ensemble.execution import Task
from scenarios.results.batch import engine_named
from scenarios.simulation.genetics.drift import Expectation
from scenarios.simulation.loop import Simulation
from scenarios.simulation.variant import Variant

BOOKS = "the animals add up to the books"
NO_CHOICE = "what is certain happens"


@dataclass
class Record:
    """The evidence from some replicates of one variant. Those of two batches add."""

    events: np.ndarray  # `Sums`, by (step, field, tally)
    yearly: np.ndarray  # those of the total alone, by (year, field)
    census: np.ndarray  # `Sums`, by (field, year tested, group); with the next two, if forecast
    totals: np.ndarray  # by year: Σ (N − μ) and Σ (N − μ)² of the total
    empty: np.ndarray  # replicates with no animals, by (year, place)
    tried: Counter[tuple[int, str]]  # by step and rule, how often it applied
    broken: Counter[tuple[int, str]]
    animal_years: float
    genes: np.ndarray | float = 0.0  # their sums at the last census, if they are tested

    def __add__(self, other: "Record") -> "Record":
        return Record(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def is_plain_draw(step: Step, variant: Variant) -> bool:
    """Whether each animal's fate in a step is its own, given the numbers before it."""
    caps = variant.manager.caps if variant.manager else ()
    if any(not own.cause for own in variant.depression) and step.index in variant.genetics.fathers:  # type: ignore[union-attr]
        return False  # inbreeding stops some mothers from breeding
    return isinstance(step, Independent) and not (step.type == "hazard" and step.cause in caps)


def follow(task: Task, name: str, replicates: range, forecast: Forecast | None) -> Record:
    """Run some replicates of a variant, as `run_batch` would, and note what each event did."""
    try:
        return _follow(task, task.scenario.variant(name), replicates, forecast)
    except BatchTooLarge:
        half = len(replicates) // 2
        parts = (
            follow(task, name, part, forecast) for part in (replicates[:half], replicates[half:])
        )
        return next(parts) + next(parts)


def _follow(task: Task, variant: Variant, replicates: range, forecast: Forecast | None) -> Record:
    run, engine = task.scenario.run, engine_named(task.scenario.run.engine)
    assert run.seed is not None
    simulation = Simulation(
        variant,
        engine if task.animal is None else partial(engine, animal=task.animal),  # type: ignore[call-arg]
        seed=run.seed,
        replicates=replicates,
        years=run.years,
        rule=task.rule,
        biographies=run.biographies,
    )
    cycle, width, nothing = variant.cycle, len(Sums._fields), np.zeros(0)
    events = np.zeros((len(cycle.steps), width, len(cycle.states) + 1))
    record = Record(
        events, np.zeros((run.years, width)), nothing, nothing, nothing, Counter(), Counter(), 0
    )
    counts = simulation.engine.recount()
    tested = variant.genetics and not genes.obstacle(variant)
    expected = Expectation(variant, len(replicates)) if tested else None
    while not simulation.finished:
        if cycle.steps:
            step, scope, before = simulation.next_step, simulation.scope, counts
            counts = _follow_event(simulation, before, record)
            if expected:
                expected.follow(step, scope, before, counts)
        else:
            simulation.step_year()
    if expected and simulation.genetics:
        figures = simulation.genetics.figures()
        observed = np.array([figures[name][-1] for name in ("gene_diversity", "inbreeding")])
        record.genes = genes.sums(observed, expected.figures(counts))
    abundance = simulation.history.abundance
    record.animal_years = float(abundance[:-1].sum())
    if forecast is not None:
        grouped = (abundance @ forecast.groups).swapaxes(1, 2)  # by (year, group, replicate)
        distance = grouped[:, -1] - forecast.mean[:, None]
        record.census = sums(grouped[forecast.years], forecast.law)
        record.totals = np.array([distance.sum(axis=1), (distance**2).sum(axis=1)])
        record.empty = (grouped[:, -forecast.places :] == 0).sum(axis=2)
    return record


def _follow_event(simulation: Simulation, before: np.ndarray, record: Record) -> np.ndarray:
    """Let one event happen, and return the counts after it."""
    step, engine, year = simulation.next_step, simulation.engine, simulation.year
    by_site = len(before), len(step.states.sites), -1
    law = watcher = None
    if not is_plain_draw(step, simulation.variant):
        watcher = rules.watch(simulation, step, before.reshape(by_site))
    elif isinstance(step, Independent) and not step.table.is_idle(
        probabilities := simulation.probabilities(step)
    ):
        own = aftermath(step)
        law = own.law(probabilities, before, engine.mated() if own.needs_mates else None)
    simulation.step_event()
    after = engine.recount()
    kept = {BOOKS: after == simulation.ledger.counts}
    if watcher is not None:
        kept |= watcher(after.reshape(by_site))
    elif law is None:
        kept[NO_CHOICE] = after == before
    else:
        tallies = with_total(after)
        kept[NO_CHOICE] = ((law.variance >= CERTAIN) | (np.abs(tallies - law.mean) < 0.5)).T
        found = sums(tallies, law)
        record.events[step.index] += found
        record.yearly[year] += found[:, -1]
    for rule, held in kept.items():
        record.tried[step.index, rule] += len(held)
        record.broken[step.index, rule] += int((~held.reshape(len(held), -1).all(axis=1)).sum())
    return after
