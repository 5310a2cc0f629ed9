"""From the matrices of single events to those of seasons and years."""

from collections.abc import Iterable, Sequence

import numpy as np

from abm.life_cycle.projection import Parts, step_matrices
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent


def independent_steps(cycle: LifeCycle) -> list[Independent]:
    """The steps that a matrix can describe: those that treat animals one by one."""
    return [step for step in cycle.steps if isinstance(step, Independent)]


def periodic_product(matrices: Iterable[np.ndarray], size: int) -> np.ndarray:
    """The matrix of several periods in a row, A = B_m ... B_2 B_1 (Caswell, section 13.1)."""
    product = np.eye(size)
    for matrix in matrices:
        product = matrix @ product
    return product


def annual_matrices(cycle: LifeCycle, probabilities: Sequence[np.ndarray]) -> np.ndarray:
    """A, as (rows, states, states) at the census, from each independent step's probabilities."""
    matrices = (
        step_matrices(step.table, own).whole
        for step, own in zip(independent_steps(cycle), probabilities, strict=True)
        if not step.table.is_idle(own)
    )
    size, counted = len(cycle.states), np.flatnonzero(cycle.at_census)
    return periodic_product(matrices, size).reshape(-1, size, size)[:, counted[:, None], counted]


def decomposition(events: Iterable[Parts], size: int) -> Parts:
    """A = U + F + I over several events.

    U holds the animal itself, F all that come of it through a birth, and I the others it brings.
    """
    own, born, joined = np.eye(size), np.zeros((size, size)), np.zeros((size, size))
    for survival, births, immigrants in events:
        born = births @ (own + born + joined) + (survival + immigrants) @ born
        joined = immigrants @ (own + joined) + survival @ joined
        own = survival @ own
    return Parts(own, born, joined)


def states_by_season(cycle: LifeCycle) -> list[np.ndarray]:
    """The states in use at the start of each season: those of the census, and any passing ones."""
    present, found = cycle.at_census, []
    for season in cycle.seasons:
        found.append(np.flatnonzero(present | cycle.at_census))
        for step in independent_steps(cycle):
            if step.season == season:
                present = _possible(step) @ present
    return found


def _possible(step: Independent) -> np.ndarray:
    """Which states can come of which, whatever the rates."""
    probabilities = np.full((1, len(step.states.sites), step.table.size), 0.5)
    return np.any(np.array(step_matrices(step.table, probabilities))[:, 0] > 0, axis=0)
