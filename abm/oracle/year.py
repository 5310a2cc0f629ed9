"""From the matrices of single events to those of seasons and years."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array

from abm import perron
from abm.life_cycle.projection import ENTRIES_AT_ONCE, Parts, projected, step_matrix
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent


def independent_steps(cycle: LifeCycle) -> list[Independent]:
    """The steps that a matrix can describe: those that treat animals one by one."""
    return [step for step in cycle.steps if isinstance(step, Independent)]


def transitions(cycle: LifeCycle) -> int:
    """The probabilities in a year, over all sites: what time and memory follow."""
    columns = sum(step.table.size for step in independent_steps(cycle))
    return max(columns * len(cycle.states.sites), len(cycle.states))


def rows_at_once(cycle: LifeCycle) -> int:
    """How many sets of parameters to take together."""
    return max(1, ENTRIES_AT_ONCE // transitions(cycle))


def identity(size: int) -> csr_array:
    """The matrix of a period in which nothing happens."""
    return perron.sparse(np.ones(size), np.arange(size), np.arange(size), size)


def periodic_product(matrices: Iterable[csr_array], size: int) -> csr_array:
    """The matrix of several periods in a row, A = B_m ... B_2 B_1 (Caswell, section 13.1)."""
    product = identity(size)
    for matrix in matrices:
        product = matrix @ product
    return product


def annual_matrix(cycle: LifeCycle, probabilities: Sequence[np.ndarray]) -> csr_array:
    """A at the census, from each independent step's probabilities, with a block for each row."""
    rows = max(map(len, probabilities), default=1)
    matrices = (
        step_matrix(step.table, np.broadcast_to(own, (rows, *own.shape[1:])))
        for step, own in zip(independent_steps(cycle), probabilities, strict=True)
        if not step.table.is_idle(own)
    )
    whole = periodic_product(matrices, rows * len(cycle.states))
    return perron.among(whole, np.tile(cycle.at_census, rows))


def growth_rates(cycle: LifeCycle, probabilities: Sequence[np.ndarray]) -> np.ndarray:
    """λ for each row of the probabilities."""
    return perron.growth_rates(annual_matrix(cycle, probabilities), int(cycle.at_census.sum()))


def decomposition(events: Iterable[Parts], size: int) -> Parts:
    """A = U + F + I over several events.

    U holds the animal itself, F all that come of it through a birth, and I the others it brings.
    """
    own, born, joined = identity(size), csr_array((size, size)), csr_array((size, size))
    for survival, births, immigrants in events:
        born = births @ (own + born + joined) + (survival + immigrants) @ born
        joined = immigrants @ (own + joined) + survival @ joined
        own = survival @ own
    return Parts(own, born, joined)


def states_by_season(cycle: LifeCycle) -> list[np.ndarray]:
    """The states in use at the start of each season: those of the census, and any passing ones."""
    sites = len(cycle.states.sites)
    present, found = cycle.at_census.reshape(1, sites, -1), []
    for season in cycle.seasons:
        found.append(np.flatnonzero(present.ravel() | cycle.at_census))
        for step in independent_steps(cycle):
            if step.season == season:  # whatever the rates
                present = projected(step.table, np.ones((1, sites, step.table.size)), present) > 0
    return found
