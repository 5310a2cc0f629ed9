"""The runs behind a tuning, and what they show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import suggest
from abm.life_cycle.rates import require
from offtake.analysis.summary.tables import ensembles, summarise
from offtake.analysis.tuning.search import Search, search
from scenarios.ensemble.runs import simulate
from scenarios.errors import InputError, refusing
from scenarios.language.scenario import Scenario
from scenarios.results.outcomes import site_names
from scenarios.results.run import RunTables

_PERCENTILES = {"median": 50, "p05": 5, "p95": 95}


@dataclass(frozen=True)
class Goal:
    """A column of the summary and its target, to be met by a parameter within a range."""

    parameter: str
    low: float
    high: float
    column: str
    target: float
    site: str


@dataclass(frozen=True)
class Tuned:
    """One variant's answer, and the figure that it gives on fresh seeds."""

    variant: str
    search: Search
    achieved: float = math.nan
    achieved_se: float = math.nan
    warnings: tuple[str, ...] = ()

    @property
    def reached(self) -> bool:
        return not math.isnan(self.search.value)

    def holds(self, target: float) -> bool:
        """Whether the fresh runs meet the target, within the errors of both sets of runs."""
        spread = np.ptp(self.search.tried[np.isfinite(self.search.tried[:, 1]), 1])
        margin = 3.5 * math.sqrt(2) * np.nan_to_num(self.achieved_se) + 1e-4 * spread
        return bool(abs(self.achieved - target) <= margin)


def tuned(
    study: Scenario, name: str, goal: Goal, show: Callable[[float], None], **where: Any
) -> Tuned:
    """Search on the study's seed, and check on the next. `where` is passed to each run."""
    variant, seed = study.variants[name], study.run.seed
    assert seed is not None
    with refusing("site"):
        require(goal.site, site_names(variant), "site", ())
    alone = study.configured(variants=[variant.base], parameters=variant.swept, biographies=0)
    for end in (goal.low, goal.high):  # so that a value out of range is refused before any run
        alone.configured(parameters={goal.parameter: end})
    runs = 0

    def run(value: float, seed: int) -> RunTables:
        nonlocal runs
        own = alone.configured(parameters={goal.parameter: value}, seed=seed)
        runs += 1
        return simulate(own, show=lambda n: show(runs - 1 + n / study.run.replicates), **where)

    found = search(lambda value: _figure(run(value, seed), goal), goal.low, goal.high, goal.target)
    if np.isnan(found.tried[:, 1]).all():
        raise InputError(f"target: {goal.column} has no value in these runs. Choose another.")
    if math.isnan(found.value):
        return Tuned(name, found)
    fresh = run(found.value, (seed + 1) % 2**63)
    return Tuned(name, found, *_figure(fresh, goal), tuple(fresh.warnings))


def _figure(run: RunTables, goal: Goal) -> tuple[float, float]:
    """A column of the summary, and its Monte Carlo error."""
    summary, column = summarise(run), goal.column
    numbers = list(summary.select_dtypes("number"))
    if column not in numbers:
        whole = [name for name in numbers if name.startswith(f"{column}_") and name[-3:] != "_se"]
        hint = f"Choose from: {', '.join(whole)}." if whole else suggest(column, numbers)
        raise InputError(f"target: the summary has no column '{column}'. {hint}")
    site = list(summary["site"]).index(goal.site)
    row, (outcome, _, statistic) = summary.iloc[site], column.rpartition("_")
    if statistic in _PERCENTILES:
        values = np.nan_to_num(next(ensembles(run)).outcomes[outcome][:, site], nan=np.inf)
        return float(row[column]), _error_of_percentile(values, _PERCENTILES[statistic] / 100)
    for name in (f"{column}_se", f"{outcome}_se"):
        if name in row:
            return float(row[column]), float(row[name])
    return float(row[column]), 0.0


def _error_of_percentile(values: np.ndarray, level: float) -> float:
    """From the ranks that bound its 95% interval, whatever the distribution."""
    half = 1.96 * math.sqrt(level * (1 - level) / len(values))
    levels = np.clip([level - half, level + half], 0, 1)
    low, high = np.quantile(values, levels, method="inverted_cdf")
    return float((high - low) / np.ptp(levels) * half / 1.96) if high < np.inf else math.nan
