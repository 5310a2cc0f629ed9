"""What the matrix model can say of a variant, and what it must leave out."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import ModelError
from scenarios.simulation.variant import Variant

if TYPE_CHECKING:
    from abm.oracle.branching import Branching


def refuse_pairs(variant: Variant) -> None:
    """Raise a `ModelError` if the animals pair."""
    for step in variant.cycle.steps:
        if step.type == "pair":
            raise ModelError(
                "a matrix model cannot represent pair bonds, since one animal's breeding then "
                "depends on another's fate. Run the agents instead.",
                step.place,
            )


def ties(variant: Variant) -> list[str]:
    """Why the animals are not a branching process with known rates. Empty if they are."""
    types, chance = {step.type for step in variant.cycle.steps}, variant.chance
    uncertainty, environment = variant.variation.uncertainty, variant.variation.environment
    found = {
        "rates depend on numbers": _reads_numbers(variant),
        "a manager limits the catch": "catch" in types or _is_capped(variant),
        "a ceiling limits numbers": "ceiling" in types,
        "a set number is removed": "remove" in types,
        "the starting numbers are rounded at random": not variant.start.whole,
        "they pair": "pair" in types,
        "demographic chance is switched off": not chance.demographic,
        "they share uncertain parameters": chance.uncertainty and bool(uncertainty.varying),
        "they share a varying environment": (
            chance.environmental and bool(environment.varying or environment.shocks)
        ),
    }
    return [reason for reason, holds in found.items() if holds]


def caveats(variant: Variant, density: float | None) -> list[str]:
    """What λ and the other long-run quantities assume or leave out."""
    types, chance = {step.type for step in variant.cycle.steps}, variant.chance
    where = "the starting density" if density is None else f"density {density:g}"
    found = {
        f"Rates depend on numbers. The matrix is that at {where}.": _reads_numbers(variant),
        "Rates or releases depend on the year. The matrix is that of year 0.": (
            "year" in variant.census_names
        ),
        "The manager's catch is left out of the matrix.": "catch" in types,
        "The matrix has the whole of a hazard that the manager caps.": _is_capped(variant),
        "The ceiling is left out of the matrix.": "ceiling" in types,
        "Removals by number are left out of the matrix.": "remove" in types,
        "Releases are left out of the matrix.": "release" in types,
        "The matrix has the parameters' stated values, with no variation or uncertainty.": (
            chance.environmental or chance.uncertainty
        ),
    }
    return [note for note, holds in found.items() if holds]


def census_at(variant: Variant, density: float | None) -> dict[str, Any]:
    """The census variables at the start, or with each site's animals scaled to a density.

    `density` is among them, so that it stays put when a parameter of the capacity changes.
    """
    states, capacity = variant.cycle.states, variant.start.capacity
    counts = variant.start.counts.reshape(len(states.sites), -1)
    densities = variant.start.census.sizes(counts.ravel()) / capacity
    if density is not None and _reads_numbers(variant):
        for site in np.flatnonzero(np.isnan(capacity)) if density else ():
            cause = "a density is a share of the capacity, so give this site a 'capacity'."
            raise ModelError(cause, ("sites", states.sites[site]))
        shape = counts + 1e-100 * variant.cycle.at_census.reshape(counts.shape)  # for empty sites
        counts = (
            shape
            * (density * np.nan_to_num(capacity) / variant.start.census.sizes(shape.ravel()))[
                :, None
            ]
        )
        densities = np.full(len(capacity), float(density))
    values = variant.start.census.values(counts.reshape(1, -1), 0, variant.cycle.species.variables)
    return values | {"density": densities[None]}


def branching(variant: Variant) -> "Branching":
    """The exact process of a variant that has no `ties`."""
    from abm.oracle.branching import Branching

    by_year = "year" in variant.census_names
    return Branching(variant.cycle, variant.scope(), variant.start.counts, by_year)


def site_groups(variant: Variant) -> np.ndarray:
    """By state, a column of 1s and 0s for each site, and a last one for the total."""
    states = variant.cycle.states
    by_site = np.eye(len(states.sites)).repeat(len(states.kinds), axis=0)
    return np.column_stack([by_site, np.ones(len(states))])


def _reads_numbers(variant: Variant) -> bool:
    return bool(variant.census_names - {"year"})


def _is_capped(variant: Variant) -> bool:
    caps = variant.manager.caps if variant.manager else ()
    return any(step.type == "hazard" and step.cause in caps for step in variant.cycle.steps)
