"""Events that add or take a number of animals: how many of each state, for an engine to act on."""

from collections.abc import Callable

import numpy as np

from abm.engines.engine import Engine
from abm.errors import ModelError
from abm.life_cycle.steps import Collective, Step
from abm.random.rounding import at_most, at_random
from abm.random.sampling import pick_by_site
from abm.random.streams import uniforms
from abm.random.thinning import binomials


def release(engine: Engine, step: Collective, numbers: np.ndarray, keys: np.ndarray) -> None:
    """Add the stated numbers. Fractions of an animal are rounded at random."""
    if not numbers.any():
        return
    if engine.whole_animals:
        numbers = at_random(numbers, _luck(engine, step, numbers.shape[1]), step.groups)
    engine.add(step, numbers.reshape(len(numbers), -1) + np.zeros_like(engine.ledger.counts), keys)


def remove(
    engine: Engine,
    step: Collective,
    rates: np.ndarray,
    keys: np.ndarray,
    take: Callable[[Step, np.ndarray, np.ndarray], None],
    on_shortfall: Callable[[Step], None],
) -> None:
    """Choose each group's stated number, or as many as there are, for `take` to remove."""
    selectivity, numbers, _ = step.split(rates)
    if not step.groups:
        return
    wanted = numbers[:, :, [group[0] for group in step.groups]]
    if step.pooled:
        if (wanted != wanted[:, :1]).any():
            raise ModelError("a pooled number cannot differ by site.", (*step.place, "number"))
        wanted = wanted[:, :1]
    if not wanted.any():
        return
    if engine.whole_animals:
        wanted = at_random(wanted, _luck(engine, step, wanted.shape[1]))
    taken = np.zeros_like(engine.ledger.counts)
    for number, group in enumerate(step.groups):
        weights = np.zeros_like(selectivity)
        weights[:, :, group] = selectivity[:, :, group]
        own = chosen(engine, weights, wanted[:, :, number], keys)
        if (own.sum(axis=2) < wanted[:, :, number] * (1 - 1e-9)).any():
            on_shortfall(step)
        taken += own.reshape(taken.shape)
    take(step, taken, keys)


def catch(
    engine: Engine, step: Collective, rates: np.ndarray, left: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """With no manager, take a catch's portion of what is `left` by (replicate, site or 1).

    Return the numbers taken, in the same shape.
    """
    selectivity, _, portion = step.split(rates)
    taken = chosen(engine, selectivity, left * portion[:, :1, 0], keys)
    engine.remove(step, taken.reshape(len(taken), -1), keys)
    return taken.sum(axis=2)


def ceiling(engine: Engine, step: Collective, rates: np.ndarray, keys: np.ndarray) -> None:
    """Remove the excess over the limit at random. The limit is in the units that are counted."""
    among, limit = step.split(rates)
    counts, census = engine.ledger.counts, engine.start.census
    present, keep = counts.reshape(len(counts), *among.shape[1:]) * among, limit[:, :, 0]
    if census.counted:
        size = census.sizes(present.reshape(counts.shape))
        among = among * (census.components[census.counted] > 0)
        present = present * among
        keep = keep * np.where(size > 0, present.sum(axis=2) / np.maximum(size, 1e-300), 0)
    animals = present.sum(axis=2)
    if step.thin and engine.whole_animals:
        taken = binomials(keys, present, np.maximum(1 - keep / np.maximum(animals, 1), 0))
    else:
        excess = animals - (at_most(keep) if engine.whole_animals else keep)
        taken = chosen(engine, among, excess, keys)
    engine.remove(step, taken.reshape(counts.shape), keys)


def chosen(engine: Engine, weights: np.ndarray, wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """So many by (replicate, site), drawn by weight, as (replicate, site, kind).

    With one number for several sites, they count as one.
    """
    counts = engine.ledger.counts
    shape = len(counts), wanted.shape[1], -1
    weights = np.ascontiguousarray(weights).reshape(len(weights), *shape[1:])
    wanted = wanted + np.zeros(shape[:2])
    return pick_by_site(keys, counts.reshape(shape), weights, wanted, engine.whole_animals)


def _luck(engine: Engine, step: Step, count: int) -> np.ndarray:
    return uniforms(engine.streams.keys(f"rounding {step.index}", engine.year), count)
