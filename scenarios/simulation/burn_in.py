"""`burn_in`: years of weather before the first, which give each replicate its own structure."""

from dataclasses import replace

import numpy as np

from abm.errors import ModelError
from abm.life_cycle.start import Known, Start, counted_by
from scenarios.simulation.settings import MAX_YEARS
from scenarios.simulation.variant import Variant

_PLACE = ("burn_in",)


def years_of(variant: Variant) -> int:
    """The length of a variant's burn-in; 0 if it has none."""
    species = variant.cycle.species
    if species.burn_in == 0:
        return 0
    known = Known(variant.cycle, variant.parameters, {})
    years = float(known.number(species.burn_in, 0, _PLACE, MAX_YEARS)[0])
    if not years.is_integer():
        raise ModelError(f"this must be a whole number of years, not {years:g}.", _PLACE)
    if years and (variant.past or species.depleted_over is not None):
        cause = "a history already sets the starting structure, so there can be no burn-in too."
        raise ModelError(cause, _PLACE)
    for name, site in species.sites.items() if years else ():
        if isinstance(site.initial, dict):
            cause = "a burn-in sets the starting structure, so give a total here."
            raise ModelError(cause, ("sites", name, "initial"))
    return int(years)


def reshaped(variant: Variant, start: Start, counts: np.ndarray) -> Start:
    """The start's totals, in the structure of some counts by (replicate, state).

    A site that has none of the animals that its total counts keeps the structure that it had.
    """
    cycle = variant.cycle
    shape = -1, len(cycle.states.sites), len(cycle.states.kinds)
    weights = np.stack(
        [
            counted_by(cycle, start.census, site.initial_counts, _PLACE)[i]
            for i, site in enumerate(cycle.species.sites.values())
        ]
    )
    before, after = start.counts.reshape(shape), counts.reshape(shape)
    total, size = ((animals * weights).sum(axis=2, keepdims=True) for animals in (before, after))
    scaled = np.where(size > 0, after * (total / np.where(size > 0, size, 1)), before)
    return replace(start, counts=scaled.reshape(len(counts), -1), whole=False)
