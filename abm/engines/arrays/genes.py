"""The rows' genes: finding the fathers, and giving newcomers their records in the gene pool.

The kernel that adds rows only lists them in `arrivals`. The rest happens here, afterwards.
"""

from typing import NamedTuple

import numpy as np

from abm.engines.arrays.grouping import below
from abm.engines.arrays.rows import FATHER, ID, REPLICATE, ROW, SIRED, STATE, Rows
from abm.genetics.pool import GenePool
from abm.genetics.store import Roster
from abm.kernels import kernel, uint64
from abm.life_cycle.fates import NEEDS_MATE
from abm.life_cycle.steps import Independent, Step
from abm.random.streams import GOLDEN, uniform


class Fathers(NamedTuple):
    """Who can father young in an event, as it begins."""

    weights: np.ndarray  # by (replicate, site, kind), summed along the kinds
    standing_in: np.ndarray  # by (replicate, site), whether it has no father of its own
    order: np.ndarray
    edges: np.ndarray


class Heredity:
    """Keeps a batch's rows in step with its gene pool."""

    def __init__(self, pool: GenePool) -> None:
        self.pool = pool
        self._fathers: Fathers | None = None

    def expect(self, rows: Rows, step: Step | None, most: int) -> Rows:
        """Before a step that brings so many newcomers at most."""
        own, self._fathers = self.pool.genetics.fathers.get(step.index if step else -1), None
        mated = isinstance(step, Independent) and step.table.layout.broods[:, NEEDS_MATE].all()
        if own is not None and not mated:
            animals = np.diff(rows.edges).reshape(len(rows.edges), *own.shape)
            weights = animals * own
            standing_in = ~weights.any(axis=2)
            weights[standing_in] = animals[standing_in]
            self._fathers = Fathers(
                weights.cumsum(axis=2), standing_in, rows.order.copy(), rows.edges.copy()
            )
        rows.written[1] = 0
        return rows._replace(arrivals=np.empty((5, most), np.int64))

    def endow(self, rows: Rows, step: Step | None, year: int) -> None:
        """Give the newcomers of a step, or the founders, their records."""
        pool, arrivals = self.pool, rows.arrivals[:, : rows.written[1]]
        family, where, states = arrivals[:4].copy(), arrivals[ROW], arrivals[STATE]
        if not len(where):
            return
        if step and step.index in pool.genetics.fathers:
            fathers = self._fathers
            if fathers and _choose_fathers(rows, fathers, states, pool.store.stream, family):
                pool.stood_in.add(step.index)
            pool.conceive(family)
        else:
            family[3] = pool.admit(family[REPLICATE], states, founders=step is None)
        rows.genome[where] = family[3]
        if pool.named:
            pool.enrol(family, rows.tag[where] >> ID, states.copy(), year)

    def roster(self, rows: Rows) -> Roster:
        return Roster(rows.start, rows.edges, rows.order, rows.genome)

    def sires(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        listed = np.empty((2, len(rows.mate) + 1), np.int32)
        replicates, records = listed[:, : _list_sires(rows, listed) if len(rows.mate) else 0]
        return replicates, records


@kernel
def _choose_fathers(
    rows: Rows, fathers: Fathers, states: np.ndarray, streams: np.ndarray, family: np.ndarray
) -> bool:
    """Fill in the fathers of those whose mothers had no mate. Return whether any stood in."""
    kinds, stood_in = fathers.weights.shape[2], False
    for i in range(len(states)):
        if family[FATHER, i] >= 0:
            continue
        r, site, kind = uint64(family[REPLICATE, i]), np.uint32(states[i]) // np.uint32(kinds), 0
        stream, weights = streams[r : r + uint64(1)], fathers.weights[r, site]
        luck = uniform(stream) * weights[kinds - 1]
        for earlier in range(kinds - 1):
            kind += weights[earlier] < luck
        first, edges = rows.start[r], fathers.edges[r, site * kinds + kind :]
        stream[0] += GOLDEN
        row = fathers.order[uint64(first + edges[0]) + below(edges[1] - edges[0], stream[0])]
        family[FATHER, i] = rows.genome[uint64(first + row)]
        stood_in |= fathers.standing_in[r, site]
    return stood_in


@kernel
def _list_sires(rows: Rows, listed: np.ndarray) -> int:
    found = uint64(0)
    for r in range(len(rows.edges)):
        order, mates = rows.order[rows.start[r] :], rows.mate[rows.start[r] :]
        for i in range(rows.edges[r, -1]):
            listed[0, found], listed[1, found] = r, SIRED - mates[uint64(order[i])]
            found += uint64(listed[1, found] >= 0)
    return np.int64(found)  # type: ignore[return-value]
