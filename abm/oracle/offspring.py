"""The exact law of what one animal leaves after one event: itself, if it stays, and its broods.

Probabilities here are (site and column, cases or 1), and a case is anything to be worked out.
What an animal leaves is counted in tallies. A tally of −1 is none.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from abm.life_cycle.fates import Table
from abm.life_cycle.projection import links


class Fates(NamedTuple):
    """By fate: whose it is, the row of its probability, and where the animal itself counts."""

    parent: np.ndarray
    chance: np.ndarray
    tally: np.ndarray


class Broods(NamedTuple):
    """By brood: its fate, its place among that fate's, its first row, and its largest litter."""

    fate: np.ndarray
    rank: np.ndarray
    size: np.ndarray
    litter: np.ndarray  # 0 if the number is Poisson


class Young(NamedTuple):
    """By kind of young: its brood, the row of its share, and where it counts."""

    brood: np.ndarray
    share: np.ndarray
    tally: np.ndarray


def flat(probabilities: np.ndarray) -> np.ndarray:
    """A step's probabilities with one case for each replicate, and a last row of 0 for index −1."""
    cases = np.zeros((probabilities[0].size + 1, len(probabilities)))
    cases[:-1] = probabilities.reshape(len(probabilities), -1).T
    return cases


def offspring_of(table: Table, mated: bool = True) -> "Offspring":
    """What an animal in each state leaves, with each state as its own tally."""
    own, layout, kinds = links(table), table.layout, len(table.states.kinds)
    sites = np.arange(len(table.states.sites))[:, None]

    def everywhere(numbers: np.ndarray, each: int = 0) -> np.ndarray:
        return (sites * each + numbers).ravel()

    def states(columns: np.ndarray) -> np.ndarray:
        there = np.where(layout.site[columns] < 0, sites, layout.site[columns])
        return np.where(layout.kind[columns] < 0, -1, there * kinds + layout.kind[columns]).ravel()

    born = everywhere(own.needs_mate[own.brood] <= mated) > 0
    return Offspring(
        len(table.states),
        Fates(
            everywhere(own.parent, kinds), everywhere(own.chance, table.size), states(own.chance)
        ),
        Broods(
            everywhere(own.fate, len(own.chance)),
            everywhere(own.rank),
            everywhere(own.size, table.size),
            everywhere(own.litter),
        ),
        Young(
            everywhere(own.brood, len(own.fate))[born],
            everywhere(own.share, table.size)[born],
            states(own.share)[born],
        ),
    )


class Offspring:
    """The fates open to some parents, with the broods of each, and the young of each brood.

    A parent's fates may leave some chance over, in which it leaves nothing that counts.
    """

    def __init__(self, parents: int, fates: Fates, broods: Broods, young: Young) -> None:
        self.fates, self.broods, self.young = fates, broods, young
        self._by_parent = summing(fates.parent, parents)
        self._by_fate = summing(broods.fate, len(fates.parent))
        self._by_brood = summing(young.brood, len(broods.fate))
        self._ranks = [np.flatnonzero(broods.rank == rank) for rank in np.unique(broods.rank)]
        size, litter = broods.size, broods.litter
        self._poisson = np.where(litter == 0, size, -1)
        self._litters = [np.where(n < litter, size + n, -1) for n in range(litter.max(initial=0))]

    def apart(self) -> tuple["Offspring", np.ndarray, np.ndarray]:
        """A parent for each state and each tally that it can add to, with that state and tally.

        Each has only the fates that reach its tally. One more tally, the last, is the total.
        """
        fates, broods, young = self.fates, self.broods, self.young
        total = self._by_parent.shape[0]
        width = total + 1

        def with_total(owners: np.ndarray, tallies: np.ndarray) -> np.ndarray:
            return np.concatenate([owners * width + tallies, owners * width + total])

        brood_keys, brood_of = np.unique(with_total(young.brood, young.tally), return_inverse=True)
        brood, brood_tally = np.divmod(brood_keys, width)
        stays = np.flatnonzero(fates.tally >= 0)
        keys = [broods.fate[brood] * width + brood_tally, with_total(stays, fates.tally[stays])]
        fate_keys, fate_of = np.unique(np.concatenate(keys), return_inverse=True)
        fate, tally = np.divmod(fate_keys, width)
        parent_keys, parent_of = np.unique(fates.parent[fate] * width + tally, return_inverse=True)
        counts = (fates.tally[fate] == tally) | ((fates.tally[fate] >= 0) & (tally == total))
        found = Offspring(
            len(parent_keys),
            Fates(parent_of, fates.chance[fate], np.where(counts, tally, -1)),
            Broods(fate_of[: len(brood)], *(column[brood] for column in broods[1:])),
            Young(brood_of, np.tile(young.share, 2), brood_tally[brood_of]),
        )
        return found, parent_keys // width, parent_keys % width

    def complement(self, probabilities: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """1 − f(1 − u) by parent, where f is the generating function (Caswell, section 15.4).

        If each animal left is marked with the chance u of its tally, this is the chance that any
        is. Working with 1 − f keeps its precision in large populations. u may be complex.
        """
        marked, young = _padded(marked), self.young
        any_marked = marked[self.fates.tally]
        if self._ranks:
            one = self._by_brood @ (probabilities[young.share] * marked[young.tally])
            brood, several = -np.expm1(-probabilities[self._poisson] * one), np.zeros(1)
            for chance in self._litters:
                several = _either(several, one)
                brood = brood + probabilities[chance] * several
            for own in self._ranks:
                fate = self.broods.fate[own]
                any_marked[fate] = _either(any_marked[fate], brood[own])
        return self._by_parent @ (probabilities[self.fates.chance] * any_marked)

    def moments(
        self, probabilities: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By parent, the mean and variance of the total worth of what it leaves, given by tally."""
        fates, young = self.fates, self.young
        worth, chance = _padded(worth), probabilities[fates.chance]
        size, excess = self._sizes(probabilities)
        one = self._by_brood @ (probabilities[young.share] * worth[young.tally])
        square = self._by_brood @ (probabilities[young.share] * worth[young.tally] ** 2)
        given = worth[fates.tally] + self._by_fate @ (size * one)
        within = self._by_fate @ (size * square + excess * one**2)
        mean, over = self._by_parent @ (chance * given), 1 - self._by_parent @ chance
        variance = self._by_parent @ (chance * (within + (given - mean[fates.parent]) ** 2))
        return mean, variance + np.where(over > 1e-13, over * mean**2, 0)

    def added_covariance(self, probabilities: np.ndarray, numbers: np.ndarray) -> csr_array:
        """Σ_j n_j V_j, where V_j is the covariance of what one animal in state j leaves."""
        fates, young, states = self.fates, self.young, len(numbers)
        size, excess = (column[:, 0] for column in self._sizes(probabilities))
        chance = probabilities[fates.chance, 0]
        meeting = chance * numbers[fates.parent]
        broods = meeting[self.broods.fate]
        shares = self._by_brood @ diags_array(probabilities[young.share, 0])
        shares = shares @ summing(young.tally, states).T
        itself = summing(fates.tally + 1, states + 1)[1:].T
        given = itself + self._by_fate @ diags_array(size) @ shares
        mean = self._by_parent @ diags_array(chance) @ given
        return (
            given.T @ diags_array(meeting) @ given
            - mean.T @ diags_array(numbers) @ mean
            + shares.T @ diags_array(broods * excess) @ shares
            + diags_array((broods * size) @ shares)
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


def summing(owners: np.ndarray, count: int) -> csr_array:
    """The matrix that sums items by their owner."""
    items = np.arange(len(owners))
    return csr_array((np.ones(len(owners)), (owners, items)), shape=(count, len(owners)))


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first + second - first * second


def _padded(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, np.zeros_like(values[:1])])
