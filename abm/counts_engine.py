"""Engines that keep only a count per state: exact draws, or their expectations."""

import numpy as np
from numba import njit

from abm.engine import Engine
from abm.events import MAX_COUNT
from abm.outcomes import Slots
from abm.sampling import poisson, scatter
from abm.steps import Draw, Step


class CountsEngine(Engine):
    """Multinomial draws per state, whose cost does not depend on the number of animals."""

    name = "counts"
    individuals = False
    most_animals = MAX_COUNT

    def draw(self, step: Draw, odds: np.ndarray, keys: np.ndarray) -> None:
        counts = self.ledger.counts
        self.ledger.book(step, draw_tally(keys, counts, step.table.slots, odds, self.whole_animals))

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self.ledger.book_by_state(step, -numbers)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self.ledger.book_by_state(step, numbers)


class ExpectedEngine(CountsEngine):
    """Every draw replaced by its expectation: the matrix model, in the same loop as the agents."""

    name = "matrix"
    whole_animals = False
    most_animals = 1e250


@njit(cache=True, nogil=True)
def draw_tally(
    keys: np.ndarray, counts: np.ndarray, slots: Slots, odds: np.ndarray, random: bool
) -> np.ndarray:
    """How many animals fall in each slot of a table, by (replicate, site, slot)."""
    sites, kinds = odds.shape[1], len(slots.quiet)
    tally = np.zeros((len(counts), sites, odds.shape[2]))
    for r in range(len(counts)):
        stream = keys[r : r + 1]
        for state in range(counts.shape[1]):
            if counts[r, state] == 0:
                continue
            site, kind = divmod(state, kinds)
            chances, into = odds[r % len(odds), site], tally[r, site]
            first, end = slots.first[kind], slots.first[kind + 1]
            scatter(stream, counts[r, state], chances[first:end], into[first:end], random)
            for outcome in range(first, end):
                for b in range(slots.first_brood[outcome], slots.first_brood[outcome + 1]):
                    size, litter, young = slots.broods[b, 0], slots.broods[b, 1], slots.broods[b, 2]
                    if litter < 0:
                        born = into[outcome] * chances[size]
                        born = poisson(stream, born) if random else born
                    else:
                        sizes = slice(size, size + litter + 1)
                        scatter(stream, into[outcome], chances[sizes], into[sizes], random)
                        born = 0.0
                        for n in range(litter):
                            born += (n + 1) * into[size + n]
                    types = slice(young, young + slots.broods[b, 3])
                    scatter(stream, born, chances[types], into[types], random)
    return tally
