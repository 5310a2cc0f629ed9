"""Solving for the constant historic catch that leaves each site at its `depleted_to`."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from abm.errors import ModelError
from abm.life_cycle.start import Known, Start

MAX_YEARS = 1000
_TRIED = 24  # catches at once, since a year of the loop costs much the same for one as for many
_ROUNDS = 3
_CLOSE = 1e-5  # of a site's unexploited size

# From counts, parameter values and a yearly catch, each by row, and a number of years, to the
# expected counts by (year, row, state), and by (row, state) those at which `depleted_to` holds.
Projection = Callable[
    [np.ndarray, Mapping[str, np.ndarray], np.ndarray, int], tuple[np.ndarray, np.ndarray]
]


def depleted(known: Known, start: Start, project: Projection) -> Start:
    """The start after the catch, with that catch and the censuses of its years."""
    years, left, census = years_of_catch(known), known.depletion(), start.census
    counts = np.atleast_2d(start.counts)
    size, rows = census.sizes(counts), np.arange(len(counts))
    many = {name: values.repeat(_TRIED, axis=0) for name, values in known.drawn.items()}
    catch, unsolved = np.zeros(left.shape), np.ones(len(counts), dtype=bool)

    def solve(site: int) -> np.ndarray:
        """By row, one site's catch, with those of the others as they stand."""
        low, high = np.zeros(len(counts)), census.sizes(counts, "all")[:, site] * (2 / years + 1)
        for _ in range(_ROUNDS):
            tried, catches = np.linspace(low, high, _TRIED, axis=1), catch.repeat(_TRIED, axis=0)
            catches[:, site] = tried.ravel()
            _, final = project(counts.repeat(_TRIED, axis=0), many, catches, years)
            spare = census.sizes(final)[:, site].reshape(tried.shape) - (left * size)[:, [site]]
            above = np.clip((spare > 0).sum(axis=1) - 1, 0, _TRIED - 2)
            low, high = tried[rows, above], tried[rows, above + 1]
        over, under = spare[rows, above], spare[rows, above + 1]
        return low + (high - low) * np.clip(over / np.maximum(over - under, 1e-300), 0, 1)

    for _ in range(20):  # more than one only where the sites affect each other
        for site in np.flatnonzero((left < 1).any(axis=0)).tolist():
            catch[unsolved, site] = (solve(site) * (left[:, site] < 1))[unsolved]
        censuses, final = project(counts, known.drawn, catch, years)
        missed = (np.abs(census.sizes(final) - left * size) > _CLOSE * size) & (left < 1)
        unsolved = (missed & (catch > 0)).any(axis=1)
        if not unsolved.any():
            break
    for site in np.flatnonzero(missed.any(axis=0)).tolist():
        reached = (census.sizes(final) / size)[missed[:, site], site][0]
        raise ModelError(
            f"no constant catch over {years} years leaves this. The nearest is {reached:.3g}.",
            ("sites", census.states.sites[site], "depleted_to"),
        )
    own = slice(None) if known.drawn else 0
    return replace(
        start,
        counts=censuses[-1][own],
        historic_catch=catch[:, None].repeat(years, axis=1)[own],
        earlier=censuses[:-1].swapaxes(0, 1)[own],
    )


def years_of_catch(known: Known) -> int:
    """How long the historic catch lasts."""
    cycle, place = known.cycle, ("depleted_over",)
    if cycle.species.depleted_over is None:
        return 1
    years = Known(cycle, known.parameters, {}).number(cycle.species.depleted_over, 0, place)[0]
    if years % 1 or not 1 <= years <= MAX_YEARS:
        raise ModelError(f"this must be a whole number of years, from 1 to {MAX_YEARS:,}.", place)
    if not any(step.type == "catch" for step in cycle.steps):
        raise ModelError("the historic catch is taken by a 'catch' event. Add one.", place)
    return int(years)
