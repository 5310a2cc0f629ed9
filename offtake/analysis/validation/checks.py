"""From a variant's evidence to tables of checks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.life_cycle.steps import Independent, Step
from offtake.analysis.validation import genes
from offtake.analysis.validation.census import Forecast
from offtake.analysis.validation.events import aftermath
from offtake.analysis.validation.evidence import CERTAIN, Bound, Sums, bennett, binomial, freedman
from offtake.analysis.validation.following import Record, is_plain_draw
from scenarios.simulation.variant import Variant

RULE = "rule"


class Check(NamedTuple):
    """One comparison of the agents with the mathematics."""

    basis: str  # "event": given the numbers just before; "census": given only the start
    where: str
    test: str  # "mean", "variance", "extinction", "genes" or "rule"
    of: str  # a state, a site, "all", or the rule
    observed: float
    expected: float
    z: float  # in standard errors; NaN where there is too little to go on
    p: float  # never less than the true chance of so large a difference


def event_checks(variant: Variant, record: Record) -> Iterator[Check]:
    """Each event's rules, and the mean and variance of each number that its chance can affect."""
    names = [*variant.cycle.states.names, "all"]
    for step in variant.cycle.steps:
        where, found = _describe(step), record.events[step.index]
        if isinstance(step, Independent) and is_plain_draw(step, variant):
            # Which tests there are must not depend on the luck of the run.
            tallies = np.flatnonzero(aftermath(step).by_chance)
            own, tested = Sums(*found[:, tallies]), [names[tally] for tally in tallies]
            cases = max(record.tried[key] for key in record.tried if key[0] == step.index)
            yield from _moments("event", where, tested, own, cases, freedman)
        for (index, rule), tried in record.tried.items():
            if index == step.index:
                kept = tried - record.broken[index, rule]
                yield Check("event", where, RULE, rule, kept, tried, np.nan, float(kept == tried))


def census_checks(
    forecast: Forecast, record: Record, replicates: int, variant: Variant
) -> Iterator[Check]:
    """The mean and variance of each group, and the extinction of each place, in some years."""
    for number, year in enumerate(forecast.years):
        where, own = _date(variant, year), Sums(*record.census[:, number])
        yield from _moments("census", where, forecast.names, own, replicates, bennett)
        empty, chance = record.empty[year], np.clip(forecast.extinction[year], 1e-300, 1 - CERTAIN)
        z = _standardised(empty - replicates * chance, replicates * chance * (1 - chance))
        columns = (
            empty / replicates,
            forecast.extinction[year],
            z,
            binomial(empty, replicates, chance),
        )
        for name, *figures in zip(forecast.names[-forecast.places :], *columns, strict=True):
            yield Check("census", where, "extinction", name, *figures)


def gene_checks(variant: Variant, record: Record, years: int) -> Iterator[Check]:
    """The loss of gene diversity and the inbreeding at the last census."""
    if isinstance(record.genes, np.ndarray):
        for found in genes.comparisons(variant, record.genes):
            yield Check("census", _date(variant, years), "genes", *found)


def _moments(
    basis: str,
    where: str,
    names: list[str],
    found: Sums,
    cases: int,
    bound: Bound,
) -> Iterator[Check]:
    means = (
        found.observed / cases,
        found.expected / cases,
        _standardised(found.observed - found.expected, found.variance),
        found.p_of_mean(bound),
    )
    variances = (
        found.squares / cases,
        found.variance / cases,
        _standardised(found.cosines, found.cosine_variance),
        found.p_of_variance(bound),
    )
    for number, name in enumerate(names):
        yield Check(basis, where, "mean", name, *(column[number] for column in means))
        yield Check(basis, where, "variance", name, *(column[number] for column in variances))


def _standardised(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return total / np.sqrt(np.where(variance >= 2, variance, np.nan))


def _date(variant: Variant, steps: int) -> str:
    cycle = variant.cycle
    return f"{'year' if cycle.species.time_step == 1 else 'step'} {cycle.first_year + steps}"


def _describe(step: Step) -> str:
    if step.type == "age":
        return "the year's end (age)"
    return f"{step.season}, event {int(step.place[-1]) + 1} ({step.type})"
