"""The statistics by which the IWC judges a catch rule. `docs/methods/trials.md` defines them."""

import math

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from scenarios.errors import InputError
from scenarios.results.run import RunTables
from scenarios.simulation.variant import Variant
from scenarios.simulation.yields import yield_curve

LAST_YEARS = 10  # over which the continuing catch is averaged


def obstacle(result: RunTables, variant: Variant) -> str | None:
    """Why a variant has no statistics, if it has none."""
    if variant.manager is None:
        return "it has no [manager]"
    if np.isnan(variant.start.capacity).any():
        return "they are shares of the capacity, and a site has none"
    if variant.manager.first_year >= result.scenario.first_year + result.scenario.run.years:
        return "the run ends before its rule starts"
    return None


def statistics(
    result: RunTables, names: list[str] | None = None, replicates: int | None = None
) -> pd.DataFrame:
    """A row for each variant, over the years of its rule and all its sites, as shares of K."""
    names = list(result.variants) if names is None else names
    rows = {name: _of_variant(result, result.scenario.variants[name], replicates) for name in names}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant").reset_index()


def _of_variant(result: RunTables, variant: Variant, replicates: int | None) -> dict[str, float]:
    if why := obstacle(result, variant):
        raise InputError(f"The variant '{variant.name}' has no performance statistics: {why}.")
    assert variant.manager is not None
    books = result.table("management", variant.name, replicates, ["replicate", "year", "catch"])
    if books is None:
        raise InputError(f"The variant '{variant.name}' has not been run yet. Resume the run.")
    begin = variant.manager.first_year - result.scenario.first_year
    yearly = books.groupby(["replicate", "year"])["catch"].sum().unstack()
    catches, sizes = (
        yearly.to_numpy()[:, begin:],
        result.sizes(variant.name, replicates)[:, begin:, -1],
    )
    capacity = _capacity(result, variant)[: len(sizes)]
    total, depletion = catches.sum(axis=1) / capacity, sizes / capacity[:, None]
    earlier = catches[:, :-1].sum()
    return {
        **_spread("catch", total),
        "catch_mean": total.mean(),
        **_spread("final", depletion[:, -1]),
        **{f"lowest_p{p}": _point(depletion.min(axis=1), p) for p in (5, 10, 25)},
        "aav": np.abs(np.diff(catches, axis=1)).sum() / earlier if earlier else math.nan,
        **_spread("continuing", _continuing(variant, catches, sizes[:, :-1]) / capacity),
    }


def _capacity(result: RunTables, variant: Variant) -> np.ndarray:
    """By replicate, since it may follow what each drew."""
    outcomes = result.table("outcomes", variant.name)
    assert outcomes is not None
    own = outcomes[outcomes["site"] == ALL].sort_values("replicate")
    found = own["initial_size"] / own["initial_depletion"]
    return found.fillna(variant.start.capacity.sum()).to_numpy()


def _continuing(variant: Variant, catches: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """By replicate, the last years' mean catch, counting no more than the stock could sustain."""
    one_stock = not (variant.chance.uncertainty and variant.variation.uncertainty.varying)
    curve = yield_curve(variant) if one_stock else None
    if curve is None:
        return np.full(len(catches), np.nan)
    levels, yields = curve
    best = yields.argmax() + 1
    sustainable = np.interp(sizes[:, -LAST_YEARS:], levels[:best], yields[:best])
    return np.minimum(catches[:, -LAST_YEARS:], sustainable).mean(axis=1)


def _spread(name: str, values: np.ndarray) -> dict[str, float]:
    points = {f"{name}_p{percent}": _point(values, percent) for percent in (5, 95)}
    return {f"{name}_median": float(np.median(values)), **points}


def _point(values: np.ndarray, percent: int) -> float:
    """Counted in from the nearer end: of 400 values, the 5% point is the 20th smallest."""
    rank = math.ceil(min(percent, 100 - percent) * len(values) / 100)
    return float(np.sort(values)[rank - 1 if percent < 50 else -rank])
