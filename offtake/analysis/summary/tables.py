"""The summary of each variant, and the paired differences between variants."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from abm.life_cycle.rates import require
from offtake.analysis.summary import estimates
from offtake.analysis.summary.expectation import expectation
from scenarios.errors import InputError, refusing
from scenarios.results.outcomes import capacities, decline_years, ratio, site_names
from scenarios.results.run import RunTables
from scenarios.simulation.variant import Variant

# Every outcome but these is an amount: the summary has its mean, and `compare` its differences.
# So a new column of `scenarios.results.outcomes` needs no entry here.
YEARS = ("extinction_year", "first_extinction_year", "quasi_extinction_year", "recovery_year")
GROWTH = ("growth_rate", "stochastic_r", "extant_years")
NOT_AMOUNTS = ("initial_size", "initial_depletion", "decline", *GROWTH, *YEARS)
AMOUNTS = (  # those that every run has
    "final_size",
    "lowest_size",
    "final_depletion",
    "lowest_depletion",
    "total_harvest",
    "total_bycatch",
    "total_catch",
    "catch_variation",
    "years_closed",
)
WITH_PERCENTILES = ("final_size", "final_depletion", "lowest_depletion", "total_catch")
DIFFERENCE_COLUMNS = ("difference", "se", "low", "high", "replicates")


@dataclass(frozen=True)
class Ensemble:
    """One variant's outcomes, each as an array by replicate and site."""

    variant: Variant
    replicates: np.ndarray
    outcomes: dict[str, np.ndarray]

    def amounts(self) -> dict[str, np.ndarray]:
        return {name: x for name, x in self.outcomes.items() if name not in NOT_AMOUNTS}

    def events(self) -> dict[str, np.ndarray]:
        """1 where each event happened, 0 where it did not, and NaN where it has no meaning."""
        o, risk = self.outcomes, self.variant.risk
        depletion = o["final_depletion"]
        happened = {
            "p_extinct": (~np.isnan(o["extinction_year"]), o["final_size"]),
            "p_quasi_extinct": (~np.isnan(o["quasi_extinction_year"]), o["final_size"]),
            "p_decline": (o["decline"] >= risk.decline - 1e-12, o["decline"]),  # 1 − 0.9 < 0.1
            "p_above_threshold": (depletion > risk.threshold, depletion),
            "p_recovered": (~np.isnan(o["recovery_year"]), depletion),
        }
        return {name: np.where(np.isnan(of), np.nan, yes) for name, (yes, of) in happened.items()}


# The summaries, the findings and several figures all read the same outcomes.
_kept: WeakKeyDictionary[Any, dict[str, Ensemble]] = WeakKeyDictionary()
_MOST_ROWS_KEPT = 200_000


def ensemble_of(result: RunTables, name: str) -> Ensemble | None:
    """One variant's outcomes. None if an interrupted run has none of its replicates."""
    kept = _kept.setdefault(result._store, {})
    if name in kept:
        return kept[name]
    table = result.table("outcomes", name)
    if table is None or table.empty:
        return None
    variant = result.scenario.variants[name]
    shape = -1, len(site_names(variant))  # rows are in order of replicate, and then of site
    figures = table.select_dtypes(float)
    columns = {column: figures[column].to_numpy().reshape(shape) for column in figures}
    found = Ensemble(variant, table["replicate"].to_numpy().reshape(shape)[:, 0], columns)
    if len(kept) * len(table) < _MOST_ROWS_KEPT:
        kept[name] = found
    return found


def ensembles(result: RunTables) -> Iterator[Ensemble]:
    """The variants in the run's order, read one at a time."""
    return filter(None, (ensemble_of(result, name) for name in result.scenario.variants))


def summarise(result: RunTables) -> pd.DataFrame:
    """A row for each variant and site. `docs/reference/risk.md` describes the columns."""
    return _stacked([_summary_of(result, ensemble) for ensemble in ensembles(result)])


def baseline_of(result: RunTables, baseline: str | None = None) -> Ensemble:
    """The variant that others are compared with: by default the first."""
    if baseline is not None:
        with refusing("baseline"):
            require(baseline, result.scenario.variants, "variant", ())
    base = next(ensembles(result), None) if baseline is None else ensemble_of(result, baseline)
    if base is None:
        raise InputError("The baseline has no finished replicate. Resume the run first.")
    return base


def compare(result: RunTables, baseline: str | None = None) -> pd.DataFrame:
    """Each variant less the baseline, replicate by replicate."""
    base = baseline_of(result, baseline)
    baseline, years = base.variant.name, result.scenario.run.years
    theirs, parts = _measures(base, years), []
    for ensemble in ensembles(result):
        name = ensemble.variant.name
        if name == baseline:
            continue
        _, mine, paired = np.intersect1d(ensemble.replicates, base.replicates, return_indices=True)
        for measure, values in _measures(ensemble, years).items() if len(mine) else ():
            change = values[mine] - theirs[measure][paired]
            chance = measure.startswith("p_")
            interval = estimates.paired_chance_interval if chance else estimates.t_interval
            figures = *estimates.mean_and_error(change), *interval(change), estimates.count(change)
            keys = {"variant": name, "baseline": baseline, "site": site_names(ensemble.variant)}
            parts.append(
                keys | {"measure": measure} | dict(zip(DIFFERENCE_COLUMNS, figures, strict=True))
            )
    if not parts:
        return pd.DataFrame(columns=["variant", "baseline", "site", "measure", *DIFFERENCE_COLUMNS])
    table = _stacked(parts)
    return table[table["replicates"] > 0].reset_index(drop=True)


def _measures(ensemble: Ensemble, years: int) -> dict[str, np.ndarray]:
    outcomes = ensemble.outcomes
    # A replicate that never recovers counts as the length of the run.
    waited = np.fmin(outcomes["recovery_year"] - ensemble.variant.cycle.first_year, years)
    waited += 0 * outcomes["final_depletion"]
    rates = {"growth_rate": outcomes["growth_rate"], "years_to_recover": waited}
    return ensemble.amounts() | rates | ensemble.events()


def _summary_of(result: RunTables, ensemble: Ensemble) -> dict[str, Any]:
    variant, outcomes, years = ensemble.variant, ensemble.outcomes, result.scenario.run.years
    initial, _ = estimates.mean_and_error(outcomes["initial_size"])  # it may be uncertain
    expected = expectation(result, variant)
    row: dict[str, Any] = {
        "variant": variant.name,
        "site": site_names(variant),
        "replicates": len(ensemble.replicates),
        "years": years,
        "initial_size": initial,
        "capacity": capacities(variant),
    }

    # The matrix model predicts the mean, so it is the mean's growth that can be set beside it.
    final, _ = estimates.mean_and_error(outcomes["final_size"])
    unexplained = outcomes["final_size"] - ratio(final, initial) * outcomes["initial_size"]
    _, error = estimates.mean_and_error(unexplained)  # the delta method for a ratio of means
    row["growth_rate"] = growth = ratio(final, initial) ** (1 / years)
    row["growth_rate_se"] = growth * ratio(error, final) / years
    predicted = np.nan if expected.sizes is None else expected.sizes[-1]
    start = initial if expected.sizes is None else expected.sizes[0]
    row["matrix_growth_rate"] = ratio(predicted + 0 * initial, start) ** (1 / years)
    row["matrix_final_size"], row["matrix_exact"] = predicted, expected.exact
    rates = outcomes["growth_rate"]
    mean_log, error = estimates.mean_and_error(np.log(np.where(rates > 0, rates, np.nan)))
    row["stochastic_growth_rate"] = np.exp(mean_log)
    row["stochastic_growth_rate_se"] = np.exp(mean_log) * error
    if "stochastic_r" in outcomes:
        row["stochastic_r"], row["stochastic_r_se"] = _over_all_years(outcomes)

    for name in ensemble.amounts():
        row[f"{name}_mean"], row[f"{name}_se"] = estimates.mean_and_error(outcomes[name])
        if name in WITH_PERCENTILES:
            percentiles = np.percentile(outcomes[name], [50, 5, 95], axis=0)
            row[f"{name}_median"], row[f"{name}_p05"], row[f"{name}_p95"] = percentiles
    for name, happened in ensemble.events().items():
        n = estimates.count(happened)
        row[name] = share = ratio(np.nansum(happened, axis=0), n)
        row[f"{name}_se"] = np.sqrt(ratio(share * (1 - share), n))
        row[f"{name}_low"], row[f"{name}_high"] = estimates.wilson_interval(share, n)
    for name in (name for name in YEARS if name in outcomes):  # an older folder has fewer
        row[f"{name}_median"] = estimates.median_year(outcomes[name])
        row[f"{name}_mean"], row[f"{name}_se"] = estimates.mean_and_error(outcomes[name])
    risk = variant.risk
    return row | {
        "threshold": risk.threshold,
        "quasi_extinction_size": risk.quasi_extinction,
        "decline": risk.decline,
        "decline_years": decline_years(result.scenario, variant) or np.nan,
    }


def _over_all_years(outcomes: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean r of all replicates' years together, with the error of a ratio of means."""
    years = outcomes["extant_years"]
    sums = np.where(years > 0, years * outcomes["stochastic_r"], 0)
    r = ratio(sums.sum(axis=0), years.sum(axis=0))
    return r, ratio(estimates.mean_and_error(sums - r * years)[1], years.mean(axis=0))


def _stacked(parts: list[dict[str, Any]]) -> pd.DataFrame:
    """One table from parts whose values are by site, or the same for every site."""
    if not parts:
        raise InputError("No replicate has finished, so there is nothing to summarise.")
    sites = len(parts[0]["site"])
    columns = {
        name: np.concatenate([np.broadcast_to(part[name], sites) for part in parts])
        for name in parts[0]
    }
    return pd.DataFrame(columns)
