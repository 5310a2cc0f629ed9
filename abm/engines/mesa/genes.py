"""The Mesa animals' genes: finding the fathers, and keeping the gene pool in step."""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import accumulate
from random import Random

import numpy as np
from mesa import Agent

from abm.genetics.pool import GenePool
from abm.genetics.store import Roster


class Heredity:
    """`animals` are the replicate's living."""

    def __init__(
        self, pool: GenePool, replicate: int, animals: Collection[Agent], random: Random
    ) -> None:
        self.pool, self.replicate, self.animals, self.random = pool, replicate, animals, random
        self._waiting: deque[int] = deque()  # the records of founders that are yet to be made
        self._step: int | None = None
        self._mates: dict[Agent, Agent] = {}
        self._present: list[tuple[Agent, str, int]] = []
        self._candidates: dict[str, tuple[list[Agent], list[float]]] = {}

    def found(self, counts: np.ndarray) -> None:
        """Draw the genes of so many founders by state. They must then be made in that order."""
        states = np.arange(len(counts)).repeat(counts.astype(np.int64))
        self._waiting.extend(self.pool.admit(np.full_like(states, self.replicate), states, True))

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
        """Give a newcomer its father, if it has a mother, and its record."""
        family, states = np.array([[self.replicate], [-1], [-1], [-1]]), np.array([animal._state])
        animal.father = animal.mother and self._father_for(animal.mother)
        if animal.mother:
            family[1:3, 0] = animal.mother._genome, animal.father._genome
            self.pool.conceive(family)
        elif founder and self._waiting:
            family[3] = self._waiting.popleft()
        else:
            family[3] = self.pool.admit(family[0], states, founders=False)
        animal._genome = record = int(family[3, 0])
        animal.genotype = self.pool.store.markers[self.replicate, record].copy()
        animal.inbreeding = float(self.pool.inbreeding(self.replicate, record))
        if self.pool.named:
            self.pool.enrol(family, np.array([animal.unique_id]), states, year)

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
    """The living, in rows as the replicates hold them."""
    own = [np.array([a._state for a in animals], np.int64) for animals in replicates]
    return Roster(
        np.cumsum([0, *map(len, own)]),
        np.array([np.sort(s).searchsorted(np.arange(states + 1)) for s in own], np.int32),
        np.concatenate([s.argsort(kind="stable") for s in own], dtype=np.int32),
        np.array([a._genome for animals in replicates for a in animals], np.int32),
    )
