"""The exact law of the numbers after a draw, given the numbers before it."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import xlog1py

from abm.life_cycle.steps import Independent
from abm.oracle.offspring import Offspring, Parent, destination, flat
from offtake.analysis.validation.evidence import LEAST, Law, law_of, marks


class Aftermath:
    """A draw's tallies: the number in each state after it and, last, their total."""

    def __init__(self, step: Independent) -> None:
        table, states = step.table, step.states
        size = len(states)
        self.needs_mates = bool(table.layout.broods[:, 4].any())
        self.by_chance = np.zeros(size + 1, dtype=bool)  # the tallies that chance can affect
        everywhere = dict.fromkeys(range(size), size)
        parents, tallies = [], []
        for state in range(size):
            site, kind = divmod(state, len(states.kinds))
            fates = table.fates[kind]
            ends = {destination(table, site, fate) for fate in fates}
            young = {states.number(site, k) for o in fates for b in o.broods for k in b.kinds}
            self.by_chance[list(young | (ends - {-1} if len(ends) > 1 else set()))] = True
            self.by_chance[size] |= bool(young) or (len(ends) > 1 and -1 in ends)
            for tally in sorted((ends | young | {size}) - {-1}):
                for mated in (False, True) if self.needs_mates else (False,):
                    counted = everywhere if tally == size else {tally: tally}
                    parents.append(Parent(state, counted, mated))
                    tallies.append(tally)
        self._offspring = Offspring(table, parents)
        self._source = np.array([parent.state + size * parent.mated for parent in parents])
        entries = np.ones(len(parents)), (tallies, np.arange(len(parents)))
        self._by_tally = csr_array(entries, shape=(size + 1, len(parents)))
        self.terms = len(parents)

    def law(self, probabilities: np.ndarray, counts: np.ndarray, mated: np.ndarray | None) -> Law:
        """By (tally, replicate), from the counts and the mated by (replicate, state)."""
        numbers = (counts if mated is None else np.hstack([counts - mated, mated])).T[self._source]
        probabilities, ones = flat(probabilities), np.ones((len(self.by_chance), 1))
        mean, variance = (
            self._by_tally @ (numbers * m) for m in self._offspring.moments(probabilities, ones)
        )
        logs = []
        for marked in marks(variance):
            with np.errstate(over="ignore", invalid="ignore"):
                each = self._offspring.complement(probabilities, marked)
            each = each if np.iscomplexobj(each) else np.minimum(each, 1 - LEAST)
            logs.append(self._by_tally @ xlog1py(numbers, -each))
        return law_of(mean, variance, logs)


@lru_cache(maxsize=256)
def aftermath(step: Independent) -> Aftermath:
    """A step's `Aftermath`, which all batches and variants share."""
    return Aftermath(step)


def with_total(counts: np.ndarray) -> np.ndarray:
    """Counts by (replicate, state) as tallies by (tally, replicate)."""
    return np.vstack([counts.T, counts.sum(axis=1)])
