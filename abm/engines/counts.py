"""Engines that keep only a count per state: exact draws, or their expectations."""

import numpy as np

from abm.engines.engine import Engine
from abm.intrinsics import few_turns
from abm.kernels import inlined, kernel, uint64
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import FATE, KIND_COLUMN, KINDS, LIKE_NEXT, LITTER, SIZE_COLUMN, Layout
from abm.life_cycle.steps import Independent, Step
from abm.random.sampling import poisson, scatter
from abm.random.streams import GOLDEN, branch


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
        self.ledger.book_by_state(step, numbers)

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
    """How many animals fall in each column of a table, by (replicate, site, column).

    A brood's columns of sizes count its parents. Mated mothers of neighbouring kinds that breed
    alike, as most ages do, are drawn as one, and entered under the last of those kinds' broods.
    """
    tally = np.zeros((len(counts), *probabilities.shape[1:]))
    _draw_into(tally, keys, counts, layout, probabilities, random)
    return tally


@kernel
def _draw_into(
    tally: np.ndarray,
    keys: np.ndarray,
    counts: np.ndarray,
    layout: Layout,
    probabilities: np.ndarray,
    random: bool,
) -> None:
    kinds, first = len(layout.quiet), layout.first
    for r in range(len(counts)):
        stream, key = keys[r : r + 1], keys[r]
        for site in range(tally.shape[1]):
            chances, into = probabilities[r if len(probabilities) > 1 else 0, site], tally[r, site]
            for kind in range(kinds):
                animals = counts[r, uint64(site * kinds + kind)]
                if animals:
                    stream[0] = _stream_of(key, site * len(into) + first[kind])
                    _split(stream, animals, chances, into, first[kind], first[kind + 1], random)
            parents = 0.0
            for b in range(len(layout.broods)):
                brood = layout.broods[b]
                size, young, born = brood[SIZE_COLUMN], brood[KIND_COLUMN], 0.0
                parents, end = parents + into[uint64(brood[FATE])], young + brood[KINDS]
                if not parents or (brood[LIKE_NEXT] and _repeated(chances, size, end)):
                    continue
                stream[0] = _stream_of(key, site * len(into) + size)
                if brood[LITTER] < 0:
                    into[uint64(size)], born = parents, parents * chances[size]
                    born = poisson(stream, born) if random else born
                else:
                    _split(stream, parents, chances, into, size, young, random)
                    for n in range(brood[LITTER]):
                        born += (n + 1) * into[uint64(size + n)]
                _split(stream, born, chances, into, young, end, random)
                parents = 0.0
        stream[0] = branch(key, 0)


@inlined
def _repeated(chances: np.ndarray, begin: int, end: int) -> bool:
    """Whether the chances in these columns are those in as many that follow."""
    same = True
    for column in range(begin, end):
        few_turns()
        same &= chances[uint64(column)] == chances[uint64(column + end - begin)]
    return same


@inlined
def _stream_of(key: np.uint64, column: int) -> np.uint64:
    """Each draw has a stream of its own, so that variants go on sharing luck after one differs."""
    return key + uint64(column << 32) * GOLDEN  # type: ignore[no-any-return]


@inlined
def _split(
    stream: np.ndarray,
    n: float,
    chances: np.ndarray,
    into: np.ndarray,
    begin: int,
    end: int,
    random: bool,
) -> None:
    if end - begin == 1:
        into[uint64(begin)] = n
    else:
        own = slice(uint64(begin), uint64(end))
        scatter(stream, n, chances[own], into[own], random)
