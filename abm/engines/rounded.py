"""An engine with whole animals but no luck of their own: each count × rate is rounded at random."""

from dataclasses import replace

import numpy as np

from abm.compiling import compiled, helper
from abm.engines.counts import ExpectedEngine
from abm.errors import ModelError
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import KIND_COLUMN, KINDS, LITTER, NEEDS_MATE, SIZE_COLUMN, Layout
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start
from abm.life_cycle.states import MALE
from abm.life_cycle.steps import Collective, Independent, Mating, Step
from abm.random.rounding import at_random
from abm.random.streams import uniform, uniforms


class RoundedEngine(ExpectedEngine):
    """It is handed expected numbers, and books whole ones that average them."""

    name = "rounded"
    most_animals = MAX_COUNT
    _mated: np.ndarray | None = None  # the share with a mate, by (replicate, state)

    @classmethod
    def refuse_unless_able(
        cls, cycle: LifeCycle, start: Start, biographies: bool, genes: bool = False
    ) -> None:
        """It keeps no bonds, so it can mate animals only just before they breed."""
        just_paired = False
        for step in cycle.steps:
            needs = isinstance(step, Independent) and step.table.layout.broods[:, NEEDS_MATE].any()
            if needs and not just_paired:
                cause = "the rounded engine keeps no pair bonds, so 'pair' must come just before."
                raise ModelError(f"{cause} Or use arrays or mesa.", step.place)
            just_paired = step.type == "pair" or (just_paired and step.type == "reproduce")
        unpaired = tuple(step for step in cycle.steps if step.type != "pair")
        super().refuse_unless_able(replace(cycle, steps=unpaired), start, biographies, genes)

    def pair(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """All seek a mate afresh, and the females share such males as there are."""
        seeking, _, most, _ = step.split(probabilities)
        counts = self.ledger.counts.reshape(len(keys), *seeking.shape[1:])
        male = np.array([kind.sex == MALE for kind in step.states.kinds])
        males, females = ((counts * seeking * sex).sum(axis=2) for sex in (male, ~male))
        if isinstance(step, Mating) and step.at_least_one:
            males = np.maximum(males, males > 0)
        share = np.minimum(males * np.floor(most[:, :, 0]) / np.maximum(females, 1e-9), 1)
        self._mated = (seeking * share[:, :, None]).reshape(len(keys), -1)

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        counts = self.ledger.counts
        mated = np.zeros_like(counts) if self._mated is None else self._mated
        self.ledger.book(step, rounded_tally(keys, counts, mated, step.table.layout, probabilities))

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        super().remove(step, np.minimum(self._whole(numbers, keys), self.ledger.counts), keys)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        super().add(step, self._whole(numbers, keys), keys)

    def _whole(self, numbers: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Each state's number on its own, so that the sexes and ages are not tied by it."""
        luck = uniforms(keys, numbers.shape[1])
        return at_random(numbers[:, :, None], luck)[:, :, 0]


@helper()
def _share_out(stream: np.ndarray, n: float, shares: np.ndarray, into: np.ndarray) -> None:
    """Split n by shares that sum to 1, as `at_random` does."""
    luck, reached, given, last = uniform(stream), 0.0, 0.0, 0
    for i in range(len(shares)):
        if shares[i] > 0:
            reached += n * shares[i]
            into[i] = min(np.floor(reached + luck), n) - given
            given, last = given + into[i], i
    into[last] += n - given


@compiled()
def rounded_tally(
    keys: np.ndarray,
    counts: np.ndarray,
    mated: np.ndarray,
    layout: Layout,
    probabilities: np.ndarray,
) -> np.ndarray:
    """By (replicate, site, column), the animals that take each fate and the young of each kind."""
    sites, kinds = probabilities.shape[1], len(layout.quiet)
    tally = np.zeros((len(counts), sites, probabilities.shape[2]))
    for r in range(len(counts)):
        stream = keys[r : r + 1]
        for state in range(counts.shape[1]):
            if counts[r, state] == 0:
                continue
            site, kind = divmod(state, kinds)
            chances, into = probabilities[r % len(probabilities), site], tally[r, site]
            first, end = layout.first[kind], layout.first[kind + 1]
            _share_out(stream, counts[r, state], chances[first:end], into[first:end])
            for fate in range(first, end):
                for b in range(layout.first_brood[fate], layout.first_brood[fate + 1]):
                    size, litter = layout.broods[b, SIZE_COLUMN], layout.broods[b, LITTER]
                    breeding, mean = (1.0, chances[size]) if litter < 0 else (0.0, 0.0)
                    for n in range(litter):
                        breeding += chances[size + n]
                        mean += (n + 1) * chances[size + n]
                    able = into[fate] * (mated[r, state] if layout.broods[b, NEEDS_MATE] else 1.0)
                    mothers = np.floor(able * min(breeding, 1.0) + uniform(stream))
                    born = np.floor(mothers * mean / max(breeding, 1e-300) + uniform(stream))
                    young = layout.broods[b, KIND_COLUMN]
                    types = slice(young, young + layout.broods[b, KINDS])
                    _share_out(stream, born, chances[types], into[types])
    return tally
