"""What one animal can expect over its life."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from abm import perron
from abm.life_cycle.projection import ENTRIES_AT_ONCE, Parts
from abm.oracle import Undefined
from abm.oracle.year import identity

_IMMORTAL = 1 - 1e-12
_NUDGE = 1e-6


def life_expectancy(survival: csr_array) -> np.ndarray:
    """The censuses that an animal can expect to see, this one included; infinite if it may not die.

    These are the column sums of the fundamental matrix N = (I − U)⁻¹ (Caswell, section 5.3).
    """
    classes, roots = perron.class_roots(survival)
    mortal = ~perron.reached(survival.T, roots[classes] > _IMMORTAL)
    years = np.full(len(mortal), np.inf)
    if mortal.any():
        leaving = perron.factored(perron.among(survival, mortal), 1.0)
        years[mortal] = leaving.solve(np.ones(mortal.sum()), trans="T")
    return years


class Generations:
    """From the births of mothers to those of their young.

    It is taken event by event, so that young who breed before their first census are a generation
    of their own. A way to be born is a state, in an event.

    The immigrants that an animal attracts are neither itself nor its young. `with_immigrants`
    counts them as the animal living on, as Hunter & Caswell (2005) do.
    """

    def __init__(self, events: Sequence[Parts], size: int, with_immigrants: bool = False) -> None:
        ways = [np.flatnonzero(parts.births.sum(axis=1)) for parts in events]
        count = sum(map(len, ways))
        newborn = csr_array((size, count))  # where those born so far this year are now
        carried = identity(size)  # where those of the last census are now
        same_year, from_census, first = [csr_array((0, count))], [csr_array((0, size))], 0
        for (survival, births, immigrants), states in zip(events, ways, strict=True):
            living = survival + immigrants if with_immigrants else survival
            newborn, before, carried, earlier = living @ newborn, newborn, living @ carried, carried
            if len(states):
                same_year.append(births[states] @ before)
                from_census.append(births[states] @ earlier)
                places = states, first + np.arange(len(states))
                newborn = newborn + csr_array((np.ones(len(states)), places), shape=newborn.shape)
                first += len(states)
        young = vstack(from_census, format="csr")
        # Only states between a birth and a breeding count, so a barren immortal one does no harm.
        self._between = perron.reached(carried, newborn.sum(axis=1) > 0)
        self._between &= perron.reached(carried.T, young.sum(axis=0) > 0)
        between = np.flatnonzero(self._between)
        self._same_year, self._young = vstack(same_year, format="csr"), young[:, between]
        self._newborn, self._staying = newborn[between], perron.among(carried, between)
        self._immigrants = with_immigrants

    def net_reproductive_rate(self, kept: np.ndarray | float = 1.0) -> float:
        """R0, the dominant eigenvalue of F (I − U)⁻¹ (Caswell, section 5.3).

        With `kept`, it is R0 if only so much of each state were kept at each census.
        """
        generation = self._same_year
        if self._between.any():
            weights = diags_array(np.broadcast_to(kept, self._between.shape)[self._between])
            staying, young = csr_array(self._staying @ weights), self._young @ weights
            if _growth_rate(staying) > _IMMORTAL:
                replaced = ", or immigrants replace them all" * self._immigrants
                raise Undefined(f"it is infinite: some breeders never die{replaced}.")
            factors, newborn = perron.factored(staying, 1.0), self._newborn.tocsc()
            size = max(ENTRIES_AT_ONCE // newborn.shape[0], 1)
            lives = (newborn[:, i : i + size].toarray() for i in range(0, newborn.shape[1], size))
            generation = generation + hstack([csr_array(young @ factors.solve(x)) for x in lives])
        return _growth_rate(generation)

    def generation_time(self, lifetime: float, rate: float, dominant: np.ndarray) -> float:
        """T = log R0 / log λ (Caswell, section 5.3), given R0, λ and the states that grow at λ.

        That is the one age at which all of a mother's young would be worth what they are, when each
        year's delay divides their worth by λ. Defined so, it holds where immigrants add to λ too.
        At λ = 1 it is the mean age of mothers.
        """
        leading = dominant.astype(float)
        if not dominant[self._between].all() and not np.isclose(
            self.net_reproductive_rate(leading), lifetime, rtol=1e-8, atol=0
        ):
            raise Undefined(
                "λ and R0 belong to different parts of the population, such as a stage that "
                "outlasts the breeders, or two unconnected sites."
            )
        if abs(np.log(rate)) < _NUDGE:
            return self.age_of_mothers(leading / np.sqrt(rate))
        return float(np.log(lifetime / self.net_reproductive_rate(leading / rate)) / np.log(rate))

    def age_of_mothers(self, kept: np.ndarray | float = 1.0) -> float:
        """The mean age at which a cohort has its young, in the part where they are most."""
        more, less = (self.net_reproductive_rate(kept * np.exp(x)) for x in (_NUDGE, -_NUDGE))
        if not less:
            raise Undefined("R0 is 0, so there is no next generation.")
        return float(np.log(more / less) / (2 * _NUDGE))


def _growth_rate(matrix: csr_array) -> float:
    size, entries = matrix.shape[0], matrix.tocoo()
    square = perron.sparse(entries.data, entries.row, entries.col, size)
    return float(perron.growth_rates(square, size)[0]) if square.nnz else 0.0
