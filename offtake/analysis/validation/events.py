"""The exact law of the numbers after a draw, given the numbers before it."""

from functools import lru_cache

import numpy as np
from scipy.special import xlog1py

from abm.life_cycle.fates import NEEDS_MATE
from abm.life_cycle.steps import Independent
from abm.oracle.offspring import flat, offspring_of, summing
from offtake.analysis.validation.evidence import LEAST, Law, law_of, marks


class _Parents:
    """The animals of each state, taken once for each tally that they can add to."""

    def __init__(self, step: Independent, mated: bool) -> None:
        self.offspring, self.source, tallies = offspring_of(step.table, mated).apart()
        self.by_tally = summing(tallies, len(step.states) + 1)

    def logs(
        self, probabilities: np.ndarray, marked: np.ndarray, numbers: np.ndarray
    ) -> np.ndarray:
        """log E (1 − u)^X of what so many add to each tally."""
        with np.errstate(over="ignore", invalid="ignore"):
            each = self.offspring.complement(probabilities, marked)
        each = each if np.iscomplexobj(each) else np.minimum(each, 1 - LEAST)
        return self.by_tally @ xlog1py(numbers, -each)


class Aftermath:
    """A draw's tallies: the number in each state after it and, last, their total."""

    def __init__(self, step: Independent) -> None:
        size = len(step.states)
        self.needs_mates = bool(step.table.layout.broods[:, NEEDS_MATE].any())
        self._mated = _Parents(step, mated=True)
        self._single = _Parents(step, mated=False) if self.needs_mates else None
        self.terms = len(self._mated.source) * (1 + self.needs_mates)
        fates, young = (whole := offspring_of(step.table)).fates, whole.young
        ends = np.unique(fates.parent * (size + 1) + fates.tally + 1)
        parent, end = ends // (size + 1), ends % (size + 1) - 1
        self.by_chance = np.zeros(size + 1, dtype=bool)  # the tallies that chance can affect
        self.by_chance[end[np.bincount(parent)[parent] > 1]] = True  # to leave, −1, is the total's
        self.by_chance[young.tally] = True
        self.by_chance[size] |= len(young.tally) > 0

    def law(self, probabilities: np.ndarray, counts: np.ndarray, mated: np.ndarray | None) -> Law:
        """By (tally, replicate), from the counts and the mated by (replicate, state)."""
        animals = [(self._mated, counts if mated is None else mated)]
        if self._single is not None and mated is not None:
            animals.append((self._single, counts - mated))
        numbered = [(own, numbers.T[own.source]) for own, numbers in animals]
        probabilities, ones = flat(probabilities), np.ones((len(self.by_chance), 1))
        mean, variance = np.sum(
            [
                [own.by_tally @ (numbers * m) for m in own.offspring.moments(probabilities, ones)]
                for own, numbers in numbered
            ],
            axis=0,
        )
        logs = [
            np.sum([own.logs(probabilities, marked, numbers) for own, numbers in numbered], axis=0)
            for marked in marks(variance)
        ]
        return law_of(mean, variance, logs)


@lru_cache(maxsize=256)
def aftermath(step: Independent) -> Aftermath:
    """A step's `Aftermath`, which all batches and variants share."""
    return Aftermath(step)


def with_total(counts: np.ndarray) -> np.ndarray:
    """Counts by (replicate, state) as tallies by (tally, replicate)."""
    return np.vstack([counts.T, counts.sum(axis=1)])
