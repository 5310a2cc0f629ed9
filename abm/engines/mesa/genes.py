"""The Mesa animals' genes: finding the fathers, and keeping the gene pool in step."""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import accumulate
from random import Random

import numpy as np
from mesa import Agent

from abm.diary import BORN, JOINED, LEFT
from abm.genetics.genomes.store import Roster
from abm.genetics.pool import GenePool


class Heredity:
    """`animals` are the replicate's living. Each keeps a row until the census after it has gone."""

    def __init__(
        self, pool: GenePool, replicate: int, animals: Collection[Agent], random: Random
    ) -> None:
        self.pool, self.replicate, self.animals, self.random = pool, replicate, animals, random
        self.ids: list[int] = []  # by row
        self._counted: dict[int, int] = {}  # by row, the site at which the pool counts it
        self._free: list[int] = []
        self._waiting: deque[int] = deque()  # the rows of founders that are yet to be made
        self._step: int | None = None
        self._mates: dict[Agent, Agent] = {}
        self._present: list[tuple[Agent, str, int]] = []
        self._candidates: dict[str, tuple[list[Agent], list[float]]] = {}

    def found(self, counts: np.ndarray) -> None:
        """Draw the genes of so many founders by state. They must then be made in that order."""
        states = np.arange(len(counts)).repeat(counts.astype(np.int64))
        self._waiting.extend(self._admit(states, founders=True))

    def begin_births(self, step: int) -> None:
        """Note who can be a father, as an event begins."""
        if step not in self.pool.genetics.fathers:
            return
        self._step, self._candidates = step, {}
        self._present = [(animal, animal.site, animal._state) for animal in self.animals]
        self._mates = {animal: animal.mate for animal in self.animals if animal.mate}

    def end_births(self) -> None:
        self._step, self._mates, self._present, self._candidates = None, {}, [], {}

    def endow(self, animal: Agent, year: int, founder: bool) -> None:
        """Give a newcomer its father, if it has a mother, and its genes."""
        pool, r, states = self.pool, self.replicate, np.array([animal._state])
        animal.father = animal.mother and self._father_for(animal.mother)
        if animal.mother:
            (row,) = self._take_rows(states)
            family = [row, animal.mother._genome, animal.father._genome]
            self._note(BORN, [self._counted[row]], family)
        elif founder and self._waiting:
            row = self._waiting.popleft()
        else:
            (row,) = self._admit(states, founders=False)
        animal._genome, self.ids[row] = row, animal.unique_id
        animal.inbreeding = float(pool.inbreeding(r, row))
        animal.genotype = pool.markers.read(r, row)
        if pool.genetics.pedigree:
            ids = [[own.unique_id if own else -1] for own in (animal, animal.mother, animal.father)]
            pool.enrol(np.array([r]), np.array([row]), np.array(ids), states, year)

    def see_off(self, animal: Agent, cause: str) -> None:
        if cause == self.pool.wanted:
            own = np.array([[animal._genome], [animal._state], [animal.unique_id]])
            self.pool.taken[self.replicate].append(self.pool.specimens(self.replicate, *own))

    def take_stock(self) -> None:
        """Write down who has gone or moved, and free the rows of the dead that are no sires."""
        before, kinds = self._counted, self.pool.kinds
        self._counted = now = {animal._genome: animal._state // kinds for animal in self.animals}
        for what, one, other in ((LEFT, before, now), (JOINED, now, before)):
            rows = sorted((row for row in one if one[row] != other.get(row)), key=one.__getitem__)
            self._note(what, [one[row] for row in rows], rows)
        sires = {animal._sire._genome for animal in self.animals if animal._sire}
        self._free = [row for row in range(len(self.ids)) if row not in now and row not in sires]

    def _note(self, what: int, sites: list[int], rows: list[int]) -> None:
        replicates = np.full(len(sites), self.replicate, np.int64)
        self.pool.note(what, replicates, np.array(sites, np.int64), np.array(rows, np.int64))

    def _admit(self, states: np.ndarray, founders: bool) -> list[int]:
        rows, replicates = self._take_rows(states), np.full_like(states, self.replicate)
        self.pool.admit(replicates, np.array(rows, np.int64), states, founders)
        return rows

    def _take_rows(self, states: np.ndarray) -> list[int]:
        if (short := len(states) - len(self._free)) > 0:
            self._free += range(len(self.ids), len(self.ids) + short)
            self.ids += [-1] * short
            self.pool.make_room(len(self.ids))
        rows = [self._free.pop() for _ in states]
        self._counted.update(zip(rows, (states // self.pool.kinds).tolist(), strict=True))
        return rows

    def _father_for(self, mother: Agent) -> Agent:
        if self._step is None:  # a birth by her own code, whose fathers are the first event's
            self.begin_births(min(self.pool.genetics.fathers))
            father = self._father_for(mother)
            self.end_births()
            return father
        if mother in self._mates:
            return self._mates[mother]
        if mother.site not in self._candidates:
            weights = self.pool.genetics.fathers[self._step].ravel().tolist()
            here = {
                animal: weights[state]
                for animal, site, state in self._present
                if site == mother.site and hasattr(animal, "_genome")  # which its young has not yet
            }
            if not any(here.values()):
                self.pool.stood_in.add(self._step)
                here = dict.fromkeys(here or [mother], 1.0)
            self._candidates[mother.site] = list(here), list(accumulate(here.values()))
        candidates, summed = self._candidates[mother.site]
        return self.random.choices(candidates, cum_weights=summed)[0]


def roster(replicates: Sequence[Collection[Agent]], states: int) -> Roster:
    """The living. Those of one state are in the order in which they came."""
    own = [np.array([a._state for a in animals], np.int64) for animals in replicates]
    rows = [np.array([a._genome for a in animals], np.int32) for animals in replicates]
    return Roster(
        np.cumsum([0, *map(len, own)]),
        np.array([np.sort(s).searchsorted(np.arange(states + 1)) for s in own], np.int32),
        np.concatenate([r[s.argsort(kind="stable")] for r, s in zip(rows, own, strict=True)]),
    )
