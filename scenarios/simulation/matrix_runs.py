"""Running a variant's matrix model: through the years, or over many parameter values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import ModelError
from abm.oracle.eigen import growth_rates
from abm.oracle.perturbation import rows_at_once
from abm.oracle.year import annual_matrices, independent_steps
from scenarios.simulation import theory
from scenarios.simulation.variant import Variant


def trajectory(variant: Variant, years: int) -> pd.DataFrame:
    """Each site's and the total's exact moments and extinction, or else the deterministic run."""
    sites, groups = variant.cycle.states.sites, theory.site_groups(variant)
    exact = not theory.ties(variant)
    if exact:
        process = theory.branching(variant)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variance = process.moments_of(groups, years)
        extinction = process.extinction(groups, years)
    else:
        from scenarios.simulation.loop import deterministic_run  # only this needs Numba

        mean = deterministic_run(variant, max(years, 1)).history.abundance[: years + 1, 0] @ groups
        variance = extinction = np.full(mean.shape, np.nan)
    return pd.DataFrame(
        {
            "year": np.arange(years + 1).repeat(len(sites) + 1),
            "site": [*sites, "all"] * (years + 1),
            "mean": mean.ravel(),
            "variance": variance.ravel(),
            "extinction": extinction.ravel(),
            "exact": exact,
        }
    )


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
        rates[first : first + size] = growth_rates(annual_matrices(cycle, probabilities))
    return rates


def uncertain_growth(
    variant: Variant, census: Mapping[str, Any], draws: int, seed: int
) -> pd.DataFrame:
    """The uncertain parameters that a run's replicates would draw, and the λ of each."""
    from abm.chance.draws import Draws
    from abm.random.streams import Streams

    drawn = Draws(variant.variation, Streams(seed, range(draws)), True, False).drawn
    if not drawn:
        raise ModelError("no parameter is uncertain. Add an [uncertainty] table.")
    table = pd.DataFrame({name: values[:, 0] for name, values in drawn.items()})
    table = table.rename(columns={"lambda": "parameter lambda"})
    table["lambda"] = growth_by_row(variant, census, drawn, strict=False)
    table.attrs["seed"] = seed
    return table
