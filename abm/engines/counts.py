"""Engines that keep only a count per state: exact draws, or their expectations."""

import numpy as np

from abm.compiling import compiled
from abm.engines.engine import Engine
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import Layout
from abm.life_cycle.steps import Independent, Step
from abm.random.sampling import poisson, scatter


class CountsEngine(Engine):
    """Multinomial draws per state, whose cost does not depend on the number of animals."""

    name = "counts"
    individuals = False
    most_animals = MAX_COUNT

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        counts = self.ledger.counts
        self.ledger.book(
            step, draw_tally(keys, counts, step.table.layout, probabilities, self.whole_animals)
        )

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self.ledger.book_by_state(step, -numbers)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self.ledger.book_by_state(step, numbers)


class ExpectedEngine(CountsEngine):
    """Every draw replaced by its expectation: the matrix model, in the same loop as the agents."""

    name = "matrix"
    whole_animals = False
    most_animals = 1e250


def draw_tally(
    keys: np.ndarray, counts: np.ndarray, layout: Layout, probabilities: np.ndarray, random: bool
) -> np.ndarray:
    """How many animals fall in each column of a table, by (replicate, site, column)."""
    tally = np.zeros((len(counts), *probabilities.shape[1:]))
    _draw_into(tally, keys, counts, layout, probabilities, random)
    return tally


@compiled(_nrt=False)  # counting references to its slices would slow every draw
def _draw_into(
    tally: np.ndarray,
    keys: np.ndarray,
    counts: np.ndarray,
    layout: Layout,
    probabilities: np.ndarray,
    random: bool,
) -> None:
    kinds = len(layout.quiet)
    for r in range(len(counts)):
        stream = keys[r : r + 1]
        for state in range(counts.shape[1]):
            if counts[r, state] == 0:
                continue
            site, kind = divmod(state, kinds)
            chances, into = probabilities[r % len(probabilities), site], tally[r, site]
            first, end = layout.first[kind], layout.first[kind + 1]
            scatter(stream, counts[r, state], chances[first:end], into[first:end], random)
            for fate in range(first, end):
                for b in range(layout.first_brood[fate], layout.first_brood[fate + 1]):
                    size, litter, young = (
                        layout.broods[b, 0],
                        layout.broods[b, 1],
                        layout.broods[b, 2],
                    )
                    if litter < 0:
                        born = into[fate] * chances[size]
                        born = poisson(stream, born) if random else born
                    else:
                        sizes = slice(size, size + litter + 1)
                        scatter(stream, into[fate], chances[sizes], into[sizes], random)
                        born = 0.0
                        for n in range(litter):
                            born += (n + 1) * into[size + n]
                    types = slice(young, young + layout.broods[b, 3])
                    scatter(stream, born, chances[types], into[types], random)
