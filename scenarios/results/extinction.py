"""When a population counts as extinct, and how it grew while it did not."""

import numpy as np

from abm.life_cycle.states import FEMALE, MALE
from scenarios.results.batch import Batch
from scenarios.simulation.variant import Variant, removed


def extinct(variant: Variant, batch: Batch) -> np.ndarray:
    """By (year, replicate, site and then all), whether it is extinct as `[risk]` defines that."""
    size = with_total(batch.sizes)
    return _cannot_breed(variant, batch) | (size < variant.risk.extinct_below)


def yearly_growth(
    variant: Variant, batch: Batch, lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean log growth before any ceiling, and the number of years that it is the mean of.

    Those are the years that begin with animals that can breed and do not end `lost`.
    """
    size, kept = with_total(batch.sizes), ~(_cannot_breed(variant, batch)[:-1] | lost[1:])
    reached = size[1:]
    if causes := {step.cause for step in variant.cycle.steps if step.type == "ceiling"}:
        taken = with_total(removed(variant, batch.flows, batch.flow_columns, causes))
        # The books are in animals, and do not say what those would add to a component.
        reached = reached + (np.where(taken, np.nan, 0) if variant.start.census.counted else taken)
    years = kept.sum(axis=0).astype(float)
    growth = np.log(np.divide(reached, size[:-1], out=np.ones(kept.shape), where=kept))
    return growth.sum(axis=0) / np.where(years > 0, years, np.nan), years


def with_total(values: np.ndarray) -> np.ndarray:
    """Values whose last axis is the sites, with their sum after them."""
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def _cannot_breed(variant: Variant, batch: Batch) -> np.ndarray:
    """Whether nothing is counted, or one sex is gone if that is to count."""
    gone, states = ~(with_total(batch.sizes) > 0), variant.cycle.states
    if variant.risk.extinct == "one_sex":
        counts = batch.abundance.reshape(*batch.sizes.shape, -1)
        kinds = [states.kinds[state] for state in states.pools[: counts.shape[-1]]]
        for sex in (FEMALE, MALE):
            gone |= with_total(counts @ np.array([kind.sex == sex for kind in kinds], float)) == 0
    return gone
