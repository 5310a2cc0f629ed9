"""An engine with whole animals but no luck of their own: each count × rate is rounded at random."""

import numpy as np

from abm.compiling import compiled
from abm.engines.counts import ExpectedEngine
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import Layout
from abm.life_cycle.steps import Independent, Step
from abm.random.rounding import at_random
from abm.random.streams import uniform, uniforms


class RoundedEngine(ExpectedEngine):
    """It is handed expected numbers, and books whole ones that average them."""

    name = "rounded"
    most_animals = MAX_COUNT

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        tally = rounded_tally(keys, self.ledger.counts, step.table.layout, probabilities)
        self.ledger.book(step, tally)

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        super().remove(step, np.minimum(self._whole(numbers, keys), self.ledger.counts), keys)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        super().add(step, self._whole(numbers, keys), keys)

    def _whole(self, numbers: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Each state's number on its own, so that the sexes and ages are not tied by it."""
        luck = uniforms(keys, numbers.shape[1])
        return at_random(numbers[:, :, None], luck)[:, :, 0]


@compiled()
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
    keys: np.ndarray, counts: np.ndarray, layout: Layout, probabilities: np.ndarray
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
                    size, litter = layout.broods[b, 0], layout.broods[b, 1]
                    breeding, mean = (1.0, chances[size]) if litter < 0 else (0.0, 0.0)
                    for n in range(litter):
                        breeding += chances[size + n]
                        mean += (n + 1) * chances[size + n]
                    mothers = np.floor(into[fate] * min(breeding, 1.0) + uniform(stream))
                    born = np.floor(mothers * mean / max(breeding, 1e-300) + uniform(stream))
                    types = slice(layout.broods[b, 2], layout.broods[b, 2] + layout.broods[b, 3])
                    _share_out(stream, born, chances[types], into[types])
    return tally
