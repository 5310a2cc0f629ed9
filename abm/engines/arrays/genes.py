"""Keeping a batch's rows in step with its gene pool."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from abm.diary import HEADING, Diary
from abm.engines.arrays.kin import FATHER, MOTHER, REPLICATE, ROW, STATE, Kin
from abm.engines.arrays.rows import SIRED, Rows, ids_of
from abm.genetics.genomes.store import Roster
from abm.genetics.pool import GenePool
from abm.kernels import kernel, uint64
from abm.life_cycle.steps import Step


class Heredity:
    def __init__(self, pool: GenePool) -> None:
        self.pool, self._nobody = pool, np.empty((0, pool.kinds))
        self._scratch = np.empty((pool.kinds, 2), np.int64), np.empty(pool.kinds)

    @contextmanager
    def writing(self, rows: Rows, step: Step | None, runs: int) -> Iterator[Diary]:
        """Open the diary for a step. Then keep the genes of those that it removed, if wanted."""
        pool = self.pool
        sampled = step and pool.wanted and pool.wanted in step.causes_of_leaving
        before = self.roster(rows).by_replicate() if sampled else []
        # An animal leaves and joins, or is born to two; and a run may need two headings.
        yield pool.diary_with(3 * pool.rows + 2 * HEADING * min(runs, pool.rows))
        for r, old in enumerate(before):
            living = rows.order[rows.start[r] :][: rows.edges[r, -1]]
            own, states = old[:, ~np.isin(old[0], living)]
            pool.taken[r].append(pool.specimens(r, own, states, ids_of(rows, r, own)))

    def expect(self, diary: Diary, step: Step | None, newcomers: int) -> Kin:
        """Before a step with so many newcomers in all."""
        genetics = self.pool.genetics
        fathers = genetics.fathers.get(step.index) if step else None
        listed = newcomers if fathers is None or genetics.pedigree else 0
        arrivals, noted = np.empty((5, listed), np.int64), np.zeros(2, np.int64)
        weights = self._nobody if fathers is None else fathers
        return Kin(diary, weights, arrivals, noted, *self._scratch)

    def endow(self, rows: Rows, kin: Kin, step: Step | None, year: int) -> None:
        """After a step, give genes to the newcomers that were not born, or to the founders."""
        pool, (arrived, stood_in) = self.pool, kin.noted
        if step and stood_in:
            pool.stood_in.add(step.index)
        if not arrived:
            return
        arrivals = kin.arrivals[:, :arrived]
        replicates, own, states = arrivals[REPLICATE], arrivals[ROW], arrivals[STATE]
        if not (step and step.index in pool.genetics.fathers):
            pool.admit(replicates, own, states, founders=step is None)
        if pool.genetics.pedigree:
            family = arrivals[[ROW, MOTHER, FATHER]]
            ids = np.where(family < 0, -1, ids_of(rows, replicates, family))
            pool.enrol(replicates.copy(), own, ids, states.copy(), year)

    def roster(self, rows: Rows) -> Roster:
        return Roster(rows.start, rows.edges, rows.order)

    def spare_sires(self, rows: Rows) -> np.ndarray:
        """Put last among the free rows those of dead males whose young may yet be born.

        Return how many they are, by replicate.
        """
        spared = np.zeros(len(rows.edges), np.int64)
        _spare_sires(rows, np.zeros(self.pool.rows + 1, bool), spared)
        return spared


@kernel
def _spare_sires(rows: Rows, sires: np.ndarray, spared: np.ndarray) -> None:
    """`sires` is scratch, by row and with one more at its start."""
    for r in range(len(spared)):
        order, mates = rows.order[rows.start[r] : rows.start[r + 1]], rows.mate[rows.start[r] :]
        for i in range(rows.edges[r, -1]):
            sires[uint64(max(SIRED + 1 - mates[uint64(order[i])], 0))] = True
        kept = rows.edges[r, -1]
        for i in range(kept, len(order)):
            row = order[i]
            order[i], order[kept] = order[kept], row
            kept += not sires[row + 1]
        spared[r] = len(order) - kept
        for row in range(len(order) + 1):
            sires[row] = False
