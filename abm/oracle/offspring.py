"""The exact law of what one animal leaves after one event: itself, if it stays, and its broods.

Probabilities here are (site and column, cases or 1), and a case is anything to be worked out.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from abm.life_cycle.fates import Fate, Table

_Row = tuple[int, ...]


class Parent(NamedTuple):
    """An animal, and how to count what it leaves."""

    state: int
    tally: Mapping[int, int]  # from a state to the tally that it counts in, if any
    mated: bool = True


def flat(probabilities: np.ndarray) -> np.ndarray:
    """A step's probabilities with one case for each replicate, and a last row of 0 for index −1."""
    cases = np.zeros((probabilities[0].size + 1, len(probabilities)))
    cases[:-1] = probabilities.reshape(len(probabilities), -1).T
    return cases


def destination(table: Table, site: int, fate: Fate) -> int:
    """The state that a fate leads to, or −1 if the animal leaves."""
    if fate.leaves:
        return -1
    return table.states.number(site if fate.site is None else fate.site, fate.kind)


class Offspring:
    """The fates open to some parents, with the broods of each, and the young of each brood."""

    def __init__(self, table: Table, parents: Iterable[Parent] | None = None) -> None:
        states = table.states
        if parents is None:
            itself = {state: state for state in range(len(states))}
            parents = [Parent(state, itself) for state in itself]
        fates, broods, young, count = list[_Row](), list[_Row](), list[_Row](), 0
        for count, (state, tally, mated) in enumerate(parents, 1):
            site, kind = divmod(state, len(states.kinds))
            first = site * table.size
            for o in table.fates[kind]:
                for rank, b in enumerate(b for b in o.broods if mated or not b.needs_mate):
                    for column, new in enumerate(b.kinds, first + b.kind_column):
                        young.append((len(broods), column, tally.get(states.number(site, new), -1)))
                    broods.append((len(fates), rank, first + b.size_column, len(b.litter)))
                fates.append(
                    (count - 1, first + o.column, tally.get(destination(table, site, o), -1))
                )
        self._parent, self._chance, self._own = _columns(fates, 3)
        self._outcome, rank, size, litter = _columns(broods, 4)
        brood, self._share, self._young = _columns(young, 3)
        self._by_parent = _summing(self._parent, count)
        self._by_outcome = _summing(self._outcome, len(fates))
        self._by_brood = _summing(brood, len(broods))
        self._ranks = [np.flatnonzero(rank == r) for r in np.unique(rank)]
        self._poisson = np.where(litter == 0, size, -1)
        self._litters = [np.where(n < litter, size + n, -1) for n in range(litter.max(initial=0))]

    def complement(self, probabilities: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """1 − f(1 − u) by parent, where f is the generating function (Caswell, section 15.4).

        If each animal left is marked with the chance u of its tally, this is the chance that any
        is. Working with 1 − f keeps its precision in large populations. u may be complex.
        """
        marked = _padded(marked)
        any_marked = marked[self._own]
        if self._ranks:
            one = self._by_brood @ (probabilities[self._share] * marked[self._young])
            brood, several = -np.expm1(-probabilities[self._poisson] * one), np.zeros(1)
            for chance in self._litters:
                several = _either(several, one)
                brood = brood + probabilities[chance] * several
            for own in self._ranks:
                fate = self._outcome[own]
                any_marked[fate] = _either(any_marked[fate], brood[own])
        return self._by_parent @ (probabilities[self._chance] * any_marked)

    def moments(
        self, probabilities: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By parent, the mean and variance of the total worth of what it leaves, given by tally."""
        worth, chance = _padded(worth), probabilities[self._chance]
        size, excess = self._sizes(probabilities)
        one = self._by_brood @ (probabilities[self._share] * worth[self._young])
        square = self._by_brood @ (probabilities[self._share] * worth[self._young] ** 2)
        given = worth[self._own] + self._by_outcome @ (size * one)
        within = self._by_outcome @ (size * square + excess * one**2)
        mean = self._by_parent @ (chance * given)
        return mean, self._by_parent @ (chance * (within + (given - mean[self._parent]) ** 2))

    def projection(self, probabilities: np.ndarray) -> "Projection":
        """The first two moments, for one case of probabilities and every state as its own tally."""
        worth = _padded(np.eye(self._by_parent.shape[0]))
        size, excess = self._sizes(probabilities)
        shares = self._by_brood @ (probabilities[self._share] * worth[self._young])
        given = worth[self._own] + self._by_outcome @ (size * shares)
        mean = self._by_parent @ (probabilities[self._chance] * given)
        chance, mother = probabilities[self._chance, 0], self._parent[self._outcome]
        return Projection(
            matrix=mean.T,
            vectors=np.vstack([given - mean[self._parent], shares]),
            parents=np.concatenate([self._parent, mother]),
            weights=np.concatenate([chance, chance[self._outcome] * excess[:, 0]]),
            newcomers=(self._by_parent @ (chance[:, None] * (given - worth[self._own]))).T,
        )

    def _sizes(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By brood: its mean size, and by how much its variance exceeds that mean."""
        mean = square = np.zeros((len(self._poisson), 1))
        for size, chance in enumerate(self._litters, 1):
            mean, square = (
                mean + size * probabilities[chance],
                square + size**2 * probabilities[chance],
            )
        return mean + probabilities[self._poisson], square - mean**2 - mean


class Projection(NamedTuple):
    """One event's mean matrix, and the covariance that each animal adds, in factors."""

    matrix: np.ndarray
    vectors: np.ndarray
    parents: np.ndarray
    weights: np.ndarray
    newcomers: np.ndarray

    def added_covariance(self, numbers: np.ndarray) -> np.ndarray:
        """Σ_j n_j V_j, where V_j is the covariance of what one animal in state j leaves."""
        weighted = self.vectors.T * (self.weights * numbers[self.parents])
        return weighted @ self.vectors + np.diag(self.newcomers @ numbers)


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first + second - first * second


def _padded(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, np.zeros_like(values[:1])])


def _columns(rows: list[_Row], width: int) -> np.ndarray:
    return np.array(rows, dtype=np.int64).reshape(-1, width).T


def _summing(owners: np.ndarray, count: int) -> csr_array:
    """The matrix that sums items by their owner."""
    items = np.arange(len(owners))
    return csr_array((np.ones(len(owners)), (owners, items)), shape=(count, len(owners)))
