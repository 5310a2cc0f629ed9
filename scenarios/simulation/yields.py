"""The catch that a stock can bear for ever, at each of its sizes."""

from dataclasses import replace

import numpy as np

from abm.engines.counts import ExpectedEngine
from abm.life_cycle.steps import Collective
from scenarios.simulation import collective
from scenarios.simulation.loop import NO_CHANCE, Simulation
from scenarios.simulation.variant import Variant

_LEVELS = np.linspace(0.005, 1, 60)  # of capacity
_YEARS = 250
_STEADY = 1e-5  # of capacity, from one year to the next


def yield_curve(variant: Variant) -> tuple[np.ndarray, np.ndarray] | None:
    """Counted sizes in rising order, and the constant catch that holds the stock at each.

    All sites count as one. It is None if the stock has no capacity or catch, or does not settle.
    """
    capacity = variant.start.capacity.sum()
    hunted = any(step.type == "catch" for step in variant.cycle.steps)
    if np.isnan(capacity) or not hunted or "year" in variant.census_names:
        return None
    unexploited = variant.start.earlier[0]
    full = unexploited * capacity / max(variant.start.census.sizes(unexploited).sum(), 1e-9)
    held = _HeldDown(
        replace(variant, manager=None, start=replace(variant.start, counts=full)),
        ExpectedEngine,
        seed=0,
        replicates=range(len(_LEVELS)),
        years=_YEARS,
        chance=NO_CHANCE,
    )
    while not held.finished:
        # Below its most productive level, a constant catch would drive a stock off its balance.
        # A catch of half the excess over some level finds that balance from either side.
        size = variant.start.census.sizes(held.ledger.counts).sum(axis=1)
        wanted = np.maximum(size - _LEVELS * capacity, 0)[:, None] / 2
        held.left = wanted.copy()
        held.step_year()
    final = variant.start.census.sizes(held.ledger.counts).sum(axis=1)
    if np.abs(final - size).max() > _STEADY * capacity:
        return None
    order = np.argsort(size)
    return np.append(0, size[order]), np.append(0, (wanted - held.left)[order, 0])


class _HeldDown(Simulation):
    left: np.ndarray  # of this year's catch, by (level, 1)

    def _catch(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        self.left -= collective.catch(self.engine, step, probabilities, self.left, keys)
