"""How each replicate turned out. Every summary is computed from this one small table.

`docs/reference/risk.md` describes its columns. A figure that does not apply, or the year of
something that never happened, is NaN.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from abm.life_cycle.start import Known
from abm.life_cycle.states import ALL
from abm.life_cycle.steps import Independent
from management.units import draw_chart, strips_of
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch
from scenarios.results.decline import decline_years
from scenarios.results.extinction import extinct, with_total, yearly_growth
from scenarios.simulation.variant import BYCATCH, HARVEST, Variant, catch_causes, removed

GENETIC = ("gene_diversity", "inbreeding")  # at the last census, where the animals survive


def outcomes(scenario: Scenario, batch: Batch) -> pd.DataFrame:
    """A row for each replicate and site, and for all sites together."""
    variant = scenario.variant(batch.variant)
    size, capacity, risk = (
        with_total(batch.sizes),
        capacities(variant, batch.drawn),
        variant.risk,
    )
    years, window = len(size) - 1, decline_years(scenario, variant)
    first = variant.cycle.first_year
    lowest, lost = size.min(axis=0), extinct(variant, batch)
    ample, growth = size > risk.quasi_extinction, yearly_growth(variant, batch, lost)
    # A site that starts empty, to be colonised or stocked, cannot fall to a size that it is below.
    settled = np.logical_or.accumulate(ample, axis=0) | ~ample.any(axis=0) | (size[0] > 0)
    gone_for_good = np.logical_and.accumulate(lost[::-1], axis=0)[::-1]
    fell = lost & (np.logical_or.accumulate(~lost, axis=0) | lost.all(axis=0))
    harvest, bycatch = (_removed(variant, batch, causes) for causes in catch_causes(variant))
    catch = harvest + bycatch
    figures = {
        "initial_size": size[0],
        "final_size": size[-1],
        "lowest_size": lowest,
        "extant_size": np.where(lost[-1], np.nan, size[-1]),
        "initial_depletion": size[0] / capacity,
        "final_depletion": size[-1] / capacity,
        "lowest_depletion": lowest / capacity,
        "growth_rate": ratio(size[-1], size[0]) ** (1 / years),
        "stochastic_r": growth[0],
        "extant_years": growth[1],
        "decline": 1 - ratio(size[window], size[0]) if window and window <= years else np.nan,
        "extinction_year": first + _first_year(gone_for_good),
        "first_extinction_year": first + _first_year(fell),
        "quasi_extinction_year": first + _first_year(settled & ~ample),
        "recovery_year": first + _first_year(size / capacity > risk.threshold),
        "total_harvest": harvest.sum(axis=0),
        "total_bycatch": bycatch.sum(axis=0),
        "total_catch": catch.sum(axis=0),
        "catch_variation": _average_annual_variation(catch),
        "years_closed": _years_closed(variant, batch),
    }
    for cause, column in other_removals(variant).items():
        figures[column] = _removed(variant, batch, {cause}).sum(axis=0)
    for name in GENETIC if scenario.has_genes else ():
        last = batch.genetics.figures[name][-1] if batch.genetics else np.nan
        figures[name] = np.where(np.isnan(figures["extant_size"]), np.nan, last)
    replicates, sites = lowest.shape
    keys = {
        "variant": pd.Categorical([batch.variant])[np.zeros(lowest.size, dtype=np.int8)],
        "replicate": np.repeat(batch.replicates.astype(np.int32), sites),
        "site": pd.Categorical.from_codes(
            np.tile(np.arange(sites), replicates), site_names(variant)
        ),
    }
    columns = {name: np.broadcast_to(x, lowest.shape).ravel() for name, x in figures.items()}
    return pd.DataFrame(keys | columns)


def site_names(variant: Variant) -> list[str]:
    """The sites, and then the name for all of them together."""
    return [*variant.cycle.states.sites, ALL]


def by_site(variant: Variant, counts: np.ndarray) -> np.ndarray:
    """Counts whose last axis is the states, as the counted size by `site_names`."""
    return with_total(variant.start.census.sizes(counts))


def capacities(variant: Variant, drawn: Mapping[str, np.ndarray] | None = None) -> np.ndarray:
    """K in the first year by `site_names`, NaN unless every site concerned has one.

    Given each replicate's drawn values, it is by replicate too.
    """
    if not drawn:
        return with_total(variant.start.capacity)
    values = {name: own.reshape(-1, 1) for name, own in drawn.items()}
    capacity = with_total(Known(variant.cycle, variant.parameters, values).capacity())
    return np.where(capacity > 0, capacity, np.nan)


def other_removals(variant: Variant) -> dict[str, str]:
    """Each named cause of removal but harvest and bycatch, with the column of its total."""
    causes: list[str | None] = []
    for step in variant.cycle.steps:
        if isinstance(step, Independent):
            causes += [fate.cause for row in step.table.fates for fate in row if fate.leaves]
        causes += [step.cause] * (step.type != "release")
    return {
        cause: "total_cause_catch" if cause == "catch" else f"total_{cause}"
        for cause in causes
        if cause and cause not in (HARVEST, BYCATCH, "death", "emigration")
    }


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The quotient, or NaN where it would divide by zero."""
    return top / np.where(bottom > 0, bottom, np.nan)


def _first_year(happened: np.ndarray) -> np.ndarray:
    return np.where(happened.any(axis=0), happened.argmax(axis=0), np.nan)


def _removed(variant: Variant, batch: Batch, causes: set[str]) -> np.ndarray:
    return with_total(removed(variant, batch.flows, batch.flow_columns, causes))


def _average_annual_variation(catch: np.ndarray) -> np.ndarray:
    """The mean change from one year to the next, as a share of the mean catch."""
    change = np.abs(np.diff(catch, axis=0)).sum(axis=0) / (len(catch) - 1 or np.nan)
    return ratio(change, catch.mean(axis=0))


def _years_closed(variant: Variant, batch: Batch) -> np.ndarray | float:
    """The years in which no unit that holds any of a site's strips had a limit above zero."""
    if variant.manager is None or not batch.management:
        return np.nan
    spread = variant.start.spread
    areas = draw_chart(variant.manager, spread.shape[1]).areas
    holds = with_total(np.array([spread[:, strips_of(area)].sum(axis=1) for area in areas]))
    return ((batch.management["limit"] > 0) @ holds == 0).sum(axis=0).astype(float)
