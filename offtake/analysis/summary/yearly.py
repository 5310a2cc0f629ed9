"""Sizes year by year: their spread, and the counterfactual ratios of one variant to another."""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from offtake.analysis.summary import estimates
from offtake.analysis.summary.expectation import expectation
from offtake.analysis.summary.tables import baseline_of, ensembles
from scenarios.results.outcomes import ratio, site_names
from scenarios.results.run import RunTables
from scenarios.simulation.variant import Variant

MOST_SIZES = 10_000_000  # replicates × years × states of one variant, in memory at once
MOST_ROWS = 200_000
PERCENTILES = {"median": 0.5, "p05": 0.05, "p95": 0.95, "p025": 0.025, "p975": 0.975}
RATIO_COLUMNS = ("median", "low", "high", "centile", "reverse_centile", "mean", "sd", "replicates")

# The tables, the findings and several figures all read the same sizes.
_kept: WeakKeyDictionary[Any, dict[str, np.ndarray]] = WeakKeyDictionary()


def calendar(result: RunTables) -> np.ndarray:
    """The year of each census."""
    return result.scenario.first_year + np.arange(result.scenario.run.years + 1)


def sizes_of(result: RunTables, variant: Variant) -> np.ndarray:
    """What is counted, by (replicate, year, site) with all sites last, as far as memory allows."""
    kept = _kept.setdefault(result._store, {})
    if variant.name in kept:
        return kept[variant.name]
    most = max(MOST_SIZES // (len(calendar(result)) * len(variant.cycle.states)), 1)
    done = result.table("outcomes", variant.name, columns="replicate")
    assert done is not None  # an interrupted run may lack its first replicates, but not all
    sizes = result.sizes(variant.name, int(done["replicate"].unique()[:most][-1]) + 1)
    if (len(kept) + 1) * sizes.size <= 2 * MOST_SIZES:
        kept[variant.name] = sizes
    return sizes


def yearly(result: RunTables) -> pd.DataFrame:
    """A row for each variant, site and year: the spread of sizes, and the matrix model's."""
    tables, years = [], _years_kept(result, 1)
    for ensemble in ensembles(result):
        variant = ensemble.variant
        sizes, expected = sizes_of(result, variant)[:, years], expectation(result, variant).sizes
        spread = np.quantile(sizes, list(PERCENTILES.values()), axis=0)
        figures = {"replicates": np.full(sizes.shape[1:], len(sizes)), "size_mean": sizes.mean(0)}
        figures |= {f"size_{name}": x for name, x in zip(PERCENTILES, spread, strict=True)}
        figures["matrix_size"] = spread[0] * np.nan if expected is None else expected[years]
        keys = {"variant": variant.name} | _places(result, variant, years)
        tables.append(pd.DataFrame(keys | {name: x.T.ravel() for name, x in figures.items()}))
    return pd.concat(tables, ignore_index=True)


def counterfactuals(result: RunTables, baseline: str | None = None) -> pd.DataFrame:
    """Each variant's size and growth rate over the baseline's, replicate by replicate.

    The definitions are those of Natural England's Seabird PVA Tool.
    """
    base, tables = baseline_of(result, baseline), []
    for ensemble in ensembles(result):
        variant = ensemble.variant
        if variant is base.variant:
            continue
        own, theirs = sizes_of(result, variant), sizes_of(result, base.variant)
        _, mine, paired = np.intersect1d(
            ensemble.replicates[: len(own)], base.replicates[: len(theirs)], return_indices=True
        )
        both = (_measures(result, variant, sizes) for sizes in (own[mine], theirs[paired]))
        for (measure, years, top), (_, _, bottom) in zip(*both, strict=True) if len(mine) else ():
            keys = {"variant": variant.name, "baseline": base.variant.name}
            keys |= _places(result, variant, years) | {"measure": measure}
            figures = zip(RATIO_COLUMNS, _ratios(top, bottom), strict=True)
            tables.append(pd.DataFrame(keys | {name: x.T.ravel() for name, x in figures}))
    if not tables:
        names = ["variant", "baseline", "site", "year", "measure", *RATIO_COLUMNS]
        return pd.DataFrame(columns=names)
    return pd.concat(tables, ignore_index=True)


def reference_year(result: RunTables, variant: Variant) -> int:
    """The year from which the growth of a variant, and of its baseline beside it, is measured."""
    stated = variant.risk.reference_year
    return result.scenario.first_year if stated is None else stated


def _measures(
    result: RunTables, variant: Variant, sizes: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    years = _years_kept(result, 2)
    yield "size", years, sizes[:, years]
    reference = reference_year(result, variant) - calendar(result)[0]
    if reference >= 0 and len(later := years[years > reference]):
        change = ratio(sizes[:, later], sizes[:, [reference]])
        yield "growth_rate", later, change ** (1 / (later - reference))[:, None]


def _ratios(own: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, ...]:
    """The `RATIO_COLUMNS`. A replicate whose baseline is zero has no ratio, but has a centile."""
    ratios = ratio(own, theirs)
    n, (mean, error) = estimates.count(ratios), estimates.mean_and_error(ratios)
    spread = estimates.quantiles(ratios, [0.5, 0.025, 0.975])
    return *spread, _centile(theirs, own), _centile(own, theirs), mean, error * np.sqrt(n), n


def _centile(among: np.ndarray, of: np.ndarray) -> np.ndarray:
    """The percentage of some replicates that are at or below the median of others."""
    (median,) = estimates.quantiles(of, [0.5])
    below = np.count_nonzero(among <= median, axis=0)
    return np.where(np.isnan(median), np.nan, ratio(100 * below, estimates.count(among)))


def _years_kept(result: RunTables, measures: int) -> np.ndarray:
    """Years since the start: all, or evenly spaced back from the last if the rows are too many."""
    scenario = result.scenario
    years, sites = scenario.run.years, len(scenario.cycle.states.sites) + 1
    rows = measures * len(scenario.variants) * sites * (years + 1)
    return np.arange(years, -1, -(1 + (rows - 1) // MOST_ROWS))[::-1]


def _places(result: RunTables, variant: Variant, years: np.ndarray) -> dict[str, Any]:
    sites = site_names(variant)
    return {
        "site": np.repeat(sites, len(years)),
        "year": np.tile(calendar(result)[years], len(sites)),
    }
