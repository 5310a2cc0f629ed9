"""Neutral genes against the recursion for kinship, which follows each replicate's own numbers.

The recursion uses the expected flows of each event, and a mean of replicates is only roughly
normal. So unlike the other checks, these allow for an error in the theory.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from abm.genetics.settings import FOUNDERS, UNIQUE
from abm.life_cycle.states import ALL
from scenarios.simulation.genetics import drift
from scenarios.simulation.variant import Variant

ALLOWANCE = 0.05  # of the expected loss
FEWEST_REPLICATES = 20
MEASURES = ("gene diversity lost", "inbreeding")
_MOST_WORK = 1e8  # for a year of one replicate


class Comparison(NamedTuple):
    of: str
    observed: float
    expected: float
    z: float
    p: float


def obstacle(variant: Variant) -> str:
    """Why a variant's genes cannot be tested; nothing if they can."""
    found = {
        "animals pair": variant.cycle.has_pairs,
        "inbreeding does harm": bool(variant.depression),
        "there are so many states": drift.work(variant, 1) > _MOST_WORK,
    }
    return " and ".join(reason for reason, holds in found.items() if holds)


def note(variant: Variant, tested: bool) -> str:
    """What was done about a variant's genes."""
    if tested:
        return f"The theory of genes is approximate, so they may differ from it by {ALLOWANCE:.0%}."
    few = f"fewer than {FEWEST_REPLICATES} replicates end with animals"
    return f"Where {obstacle(variant) or few}, genes were not tested."


def sums(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """From figures by (measure, replicate, place), the sums that add over batches."""
    losses = [np.stack([1 - own[0], own[1]]) for own in (observed, expected)]
    gap = losses[0] - losses[1]
    terms = np.array([np.ones_like(gap), *losses, gap**2, losses[0] > 0])
    return np.where(np.isnan(gap), 0, terms).sum(axis=2)


def comparisons(variant: Variant, found: np.ndarray) -> Iterator[Comparison]:
    """Each measure at each place, where enough replicates have animals."""
    assert variant.genetics is not None
    sites, genetics = variant.cycle.states.sites, variant.genetics
    # Alleles that are alike need not be copies of one founder's, but inbreeding is by descent.
    by_descent = not genetics.mutation and all(
        isinstance(own, str) and own in (UNIQUE, FOUNDERS)
        for own in (genetics.founders, genetics.newcomers)
    )
    for measure in range(0 if by_descent else 1, len(MEASURES)):
        for place, name in list(enumerate([*sites, ALL]))[len(sites) == 1 :]:
            count, *totals, some = found[:, measure, place]
            if count < FEWEST_REPLICATES:
                continue
            observed, expected, square = np.array(totals) / count
            gap = observed - expected
            error = np.sqrt(max(square - gap**2, 0) / (count - 1))
            if some < FEWEST_REPLICATES:  # too few to know their spread: take the widest there is
                error = max(error, np.sqrt(expected / count), 1 / count)
            beyond = max(abs(gap) - ALLOWANCE * expected, 0) / max(error, 1e-12)
            p = 2 * stdtr(count - 1, -beyond)
            z = gap / error if error > 1e-12 else np.nan
            yield Comparison(f"{MEASURES[measure]}, {name}", observed, expected, z, p)
