"""The rows' genes: finding the fathers, and giving newcomers their records in the gene pool.

The kernels that add rows only mark them in the column `genome`. The rest happens here, afterwards.
"""

from typing import NamedTuple

import numpy as np

from abm.engines.arrays.rows import ID, OUTSIDER, SIRED, Rows, kernel, uint64
from abm.genetics.pool import GenePool
from abm.genetics.store import UNCOUNTED, Roster
from abm.life_cycle.steps import Independent, Step
from abm.random.streams import uniform


class Fathers(NamedTuple):
    """Who can father young in an event, as it begins."""

    mate: (
        np.ndarray
    )  # by (replicate, mother's record), her mate's record or −1; empty without pairs
    weights: np.ndarray  # by (replicate, site, kind), summed along the kinds
    standing_in: np.ndarray  # by (replicate, site), whether it has no father of its own
    ends: np.ndarray  # by (replicate, state), of its animals in `listed`
    listed: np.ndarray  # records, laid out as the rows are; empty if all mothers have mates


class Heredity:
    """Keeps a batch's rows in step with its gene pool."""

    def __init__(self, pool: GenePool) -> None:
        self.pool = pool
        self._fathers: Fathers | None = None

    def find_fathers(self, rows: Rows, step: Step, counts: np.ndarray) -> None:
        """Before a step with newcomers: each mother's mate, and the candidates sorted by state."""
        if (own := self.pool.genetics.fathers.get(step.index)) is None:
            return
        animals = counts.reshape(len(counts), *own.shape)
        weights = animals * own
        standing_in = ~weights.any(axis=2)
        weights[standing_in] = animals[standing_in]
        candidates = (animals * (weights > 0)).reshape(counts.shape).astype(np.int64)
        mated = isinstance(step, Independent) and step.table.layout.broods[:, 4].all()
        self._fathers = Fathers(
            np.empty(self.pool.store.site.shape if len(rows.mate) else (0, 0), np.int32),
            weights.cumsum(axis=2),
            standing_in,
            candidates.cumsum(axis=1) - candidates,
            np.empty(0 if mated else len(rows.genome), rows.genome.dtype),
        )
        _list_fathers(rows, candidates, self._fathers)

    def endow(self, rows: Rows, most: int, year: int, step: Step | None) -> None:
        """Give the newcomers of a step, or the founders, their records. At most `most` come."""
        pool, fathers, self._fathers = self.pool, self._fathers, None
        if not most:
            return
        listed = np.empty((2, most + 1), np.int64)
        replicates, where = listed[:, : _list_newcomers(rows, listed)]
        family = np.full((4, len(where)), -1)
        family[0] = replicates
        if step and fathers:
            if _choose_fathers(rows, fathers, where, pool.store.stream, family):
                pool.stood_in.add(step.index)
            pool.conceive(family)
        else:
            family[3] = pool.admit(replicates, rows.state[where], founders=step is None)
        rows.genome[where] = family[3]
        if pool.named:
            pool.enrol(family, rows.tag[where] >> ID, rows.state[where], year)

    def roster(self, rows: Rows) -> Roster:
        """The living. A dead male's genes are marked to be kept while a female is mated to him."""
        if len(rows.mate):
            _keep_sires(rows, self.pool.store.seen)
        return Roster(rows.start, rows.size, rows.state, rows.genome)


@kernel
def _list_fathers(rows: Rows, candidates: np.ndarray, fathers: Fathers) -> None:
    for r in range(len(rows.size)):
        first, ends, wanted = rows.start[r], fathers.ends[r], candidates[r]
        state, genome, listed = rows.state[first:], rows.genome[first:], fathers.listed[first:]
        for i in range(rows.size[r] if len(fathers.listed) else 0):
            # Those that are not wanted overwrite one another in a spare row, which saves a branch.
            place = ends[state[i]] if wanted[state[i]] else rows.size[r]
            listed[uint64(place)] = genome[i]
            ends[state[i]] += wanted[state[i]] > 0
        for i in range(rows.size[r] if len(rows.mate) else 0):
            mate = rows.mate[first + i]
            fathers.mate[r, genome[i]] = genome[mate] if mate >= 0 else max(SIRED - mate, -1)


@kernel
def _list_newcomers(rows: Rows, listed: np.ndarray) -> int:
    found = uint64(0)
    for r in range(len(rows.size)):
        first = found
        for row in range(rows.start[r], rows.start[r] + rows.size[r]):
            listed[1, found] = row
            found += uint64(rows.genome[uint64(row)] < 0)
        for k in range(first, found):
            listed[0, k] = r
    return np.int64(found)  # type: ignore[return-value]


@kernel
def _choose_fathers(
    rows: Rows, fathers: Fathers, where: np.ndarray, streams: np.ndarray, family: np.ndarray
) -> bool:
    """Fill in the parents of the young in some rows. Return whether any father stood in."""
    kinds, stood_in = fathers.weights.shape[2], False
    for i in range(len(where)):
        r = family[0, i]
        mother = family[1, i] = OUTSIDER - 1 - rows.genome[where[i]]
        if len(fathers.mate) and fathers.mate[r, mother] >= 0:
            family[2, i] = fathers.mate[r, mother]
            continue
        site, stream = rows.state[where[i]] // kinds, streams[r : r + 1]
        weights, kind = fathers.weights[r, site], 0
        luck = uniform(stream) * weights[kinds - 1]
        for earlier in range(kinds - 1):
            kind += weights[earlier] < luck
        state = site * kinds + kind
        begin, end = fathers.ends[r, state - 1] if state else 0, fathers.ends[r, state]
        family[2, i] = fathers.listed[rows.start[r] + begin + int(uniform(stream) * (end - begin))]
        stood_in |= fathers.standing_in[r, site]
    return stood_in


@kernel
def _keep_sires(rows: Rows, seen: np.ndarray) -> None:
    for r in range(len(rows.size)):
        for row in range(rows.start[r], rows.start[r] + rows.size[r]):
            # The others leave their own record as it is, by arithmetic, which saves a branch.
            sire, own = SIRED - rows.mate[uint64(row)], rows.genome[uint64(row)]
            record = uint64(own + (sire - own) * (sire >= 0))
            seen[r, record] += (UNCOUNTED - seen[r, record]) * (sire >= 0)
