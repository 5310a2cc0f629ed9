"""Running a variant's matrix model: through the years, or over many parameter values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.chance.draws import Draws
from abm.chance.held import sentences
from abm.errors import ModelError
from abm.oracle.year import growth_rates, independent_steps, rows_at_once
from abm.random.streams import Streams
from scenarios.simulation import theory
from scenarios.simulation.loop import deterministic_run
from scenarios.simulation.variant import Variant

_MOST_WORK = 1e9  # for the exact variance and extinction: about half a minute


def trajectory(variant: Variant, years: int, by_site: bool = True) -> pd.DataFrame:
    """The counted size's exact moments and extinction, or else the deterministic run.

    If the law is exact but too much work, `attrs["reason"]` says so.
    """
    places = [*variant.cycle.states.sites * by_site, "all"]
    groups, exact = theory.site_groups(variant)[:, -len(places) :], theory.exactness(variant).law
    too_large = exact and theory.branching_work(variant, len(places), years) > _MOST_WORK
    if exact and not too_large:
        process = theory.branching(variant)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variance = process.moments_of(groups, years)
        extinction = process.extinction(groups, years)
    else:
        run = deterministic_run(theory.always_mated(variant), max(years, 1))
        mean = run.history.abundance[: years + 1, 0] @ groups
        variance = extinction = np.full(mean.shape, np.nan)
    table = pd.DataFrame(
        {
            "year": variant.cycle.first_year + np.arange(years + 1).repeat(len(places)),
            "site": places * (years + 1),
            "mean": mean.ravel(),
            "variance": variance.ravel(),
            "extinction": extinction.ravel(),
            "exact": exact and not too_large,
        }
    )
    if too_large:
        table.attrs["reason"] = (
            f"{len(variant.cycle.states):,} states over {years:,} years would take too long. "
            "Ask for fewer years."
        )
    return table


def growth_by_row(
    variant: Variant, census: Mapping[str, Any], columns: Mapping[str, np.ndarray], strict: bool
) -> np.ndarray:
    """λ for each row of some parameters' values, which are given as (rows, 1)."""
    cycle, size = variant.cycle, rows_at_once(variant.cycle)
    rates = np.empty(max(map(len, columns.values()), default=1))
    for first in range(0, len(rates), size):
        values = {name: column[first : first + size] for name, column in columns.items()}
        scope = variant.scope({**census, **values}, strict)
        probabilities = [step.probabilities(scope, strict)[0] for step in independent_steps(cycle)]
        rates[first : first + size] = growth_rates(cycle, probabilities)
    return rates


def uncertain_growth(
    variant: Variant, census: Mapping[str, Any], draws: int, seed: int
) -> pd.DataFrame:
    """The uncertain parameters that a run's replicates would draw, and the λ of each."""
    source = Draws(variant.variation, Streams(seed, range(draws)), True, False)
    drawn = source.drawn
    if not drawn:
        raise ModelError("no parameter is uncertain. Add an [uncertainty] table.")
    table = pd.DataFrame({name: values[:, 0] for name, values in drawn.items()})
    table = table.rename(columns={"lambda": "parameter lambda"})
    table["lambda"] = growth_by_row(variant, census, drawn, strict=False)
    table.attrs["seed"] = seed
    table.attrs["warnings"] = [
        *map(variant.explain, variant.variation.uncertainty.doubts),
        *sentences([(draws, source.held.records(variant.explain, 1))]),
    ]
    return table
