"""What drift should do to neutral genes, worked out from a life cycle's tables.

Kinship is followed by state, event by event, with the expected flows between states. The animals
of a state are taken to be interchangeable, and each father to be drawn afresh from the mother's
site. Arrays have a row for each set of numbers and rates; the last two axes are (to, from).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from abm.life_cycle.fates import Table
from abm.life_cycle.projection import links

_NONE = 1e-12  # of an animal


class Fathers(NamedTuple):
    """Who sires an event's young. Arrays broadcast to (row, site, kind)."""

    weights: np.ndarray  # each kind's, as a father
    mates: bool = False  # whether a mother's young of this event all have one father
    sharing: np.ndarray | float = 1.0  # how often two mothers share one, relative to chance


class Passage:
    """How the genes of the animals after an event trace back to the animals before it."""

    def __init__(
        self,
        table: Table,
        probabilities: np.ndarray,
        before: np.ndarray,
        fathers: Fathers | None,
    ) -> None:
        """`before` is by (row, site, kind). Given one site, those that would move stay there.

        Without `fathers`, the genes are those that only mothers pass on.
        """
        own, (rows, sites, kinds) = links(table), before.shape
        rates = np.broadcast_to(probabilities, (rows, sites, table.size))
        here, born = kinds * np.arange(sites)[:, None], own.part == 1
        to = np.where((own.site < 0) | (sites == 1), here, kinds * own.site) + own.to
        self._size, source = sites * kinds, here + own.source
        weights, self._mates, sharing = fathers or Fathers(np.zeros(kinds))
        if fathers and not fathers.mates:  # where there is no father, any animal stands in
            weights = np.where((before * weights).sum(axis=2, keepdims=True) > _NONE, weights, 1)
        males = (before * weights).sum(axis=2, keepdims=True)
        hers, breeding = 0.5 if fathers else 1.0, (males > _NONE) | (fathers is None)
        sired = _ratio(weights, males)
        self._share, self.selfing = before * sired, np.minimum(sired, 1).reshape(rows, -1)
        self._twice = self._share * np.minimum(sired * sharing, 1)  # even from a part of one male
        each = own.entries(rates) * np.where(born, breeding, 1)
        flows = each * before[:, :, own.source]
        self.after = _summed(flows, to, self._size)
        self.births: np.ndarray = _summed(flows * born, to, self._size).reshape(before.shape)
        self.stayed = self._matrix(flows * (own.part == 0), to, source)
        self.mothered = self._matrix(flows * born, to, source)
        self._each = self._matrix(each * np.choose(own.part, [1, hers, 0]), to, source)
        self._genes = self.stayed + hers * self.mothered + (1 - hers) * self.fathered
        self._kin = _close_kin(table, rates, before * breeding, hers) if born.any() else None

    @cached_property
    def fathered(self) -> np.ndarray:
        """The young of each state that the animals of each state sire."""
        return self._within_sites(self.births[..., None] * self._share[:, :, None])

    @property
    def backward(self) -> np.ndarray:
        """The chance that a gene in each state was in each before. An immigrant's was in none."""
        return _ratio(self._genes, self.after[:, :, None])

    def coinciding(self, worth: np.ndarray) -> np.ndarray:
        """Over pairs of different animals, the chance that a gene of each was in one animal before.

        That animal counts for the `worth` of its state.
        """
        rows, sites, kinds = self.births.shape
        if self._kin is None:
            return np.zeros((rows, self._size, self._size))
        pairs, one, other, mother, siblings = self._kin
        by_site = worth.reshape(rows, sites, kinds)
        as_father = (by_site * self._share).sum(axis=2, keepdims=True)
        by_chance = (by_site * self._twice).sum(axis=2, keepdims=True)
        weights = worth[:, mother] + siblings * self._mates * (as_father - by_chance)
        found = self._matrix(pairs * weights, one, other)
        # A father, or his young as their mother, with the young that he sires.
        own = self._each.reshape(rows, -1, sites, kinds) * (by_site * self._share)[:, None]
        found += (own.sum(axis=3)[..., None] * self.births[:, None] / 2).reshape(found.shape)
        halves = (by_chance * self.births)[..., None] * self.births[:, :, None] / 4
        return found + found.swapaxes(1, 2) + self._within_sites(halves)

    def _matrix(self, values: np.ndarray, to: np.ndarray, source: np.ndarray) -> np.ndarray:
        size = self._size
        return _summed(values, to * size + source, size**2).reshape(-1, size, size)

    def _within_sites(self, blocks: np.ndarray) -> np.ndarray:
        """A matrix from its blocks by (row, site, kind, kind)."""
        spread = blocks[:, :, :, None] * np.eye(blocks.shape[1])[:, None, :, None]
        return spread.reshape(-1, self._size, self._size)


class _Kin(NamedTuple):
    """A mother with each of her young, and pairs of her young, as terms by site."""

    pairs: np.ndarray  # by row too: how many, times the chance that both genes are hers
    one: np.ndarray  # the states of the two
    other: np.ndarray
    mother: np.ndarray  # her state before
    siblings: np.ndarray  # by term alone


def _close_kin(table: Table, rates: np.ndarray, before: np.ndarray, hers: float) -> _Kin:
    own, layout = links(table), table.layout
    here = before.shape[2] * np.arange(before.shape[1])[:, None]
    young = np.flatnonzero(own.part[len(own.part) - len(own.brood) :] == 1)
    brood, column = own.brood[young], own.share[young]
    fate, kind, share = own.fate[brood], layout.kind[column], rates[:, :, column]
    mean = rates[:, :, own.size[brood]]
    twins = np.zeros_like(mean)  # E[L (L − 1)], for a litter of L
    for size in range(2, own.litter.max() + 1):
        chance = rates[:, :, np.minimum(own.size[brood] + size - 1, table.size - 1)]
        chance = chance * (own.litter[brood] >= size)
        mean, twins = mean + size * chance, twins + size * (size - 1) * chance
    twins = np.where(own.litter[brood] > 0, twins, mean**2)
    mothers = before[:, :, own.parent[fate]] * rates[:, :, own.chance[fate]]
    becomes = layout.kind[own.chance[fate]]
    a, b = np.nonzero(fate[:, None] == fate)
    both = np.where(brood[a] == brood[b], twins[:, :, a], mean[:, :, a] * mean[:, :, b])
    # Each pair is entered in one order, and `coinciding` adds the other.
    with_mother = mothers * mean * share * (becomes >= 0) * hers
    with_sibling = mothers[:, :, a] * both * share[:, :, a] * share[:, :, b] * hers**2 / 2
    return _Kin(
        np.dstack([with_mother, with_sibling]),
        here + np.concatenate([np.maximum(becomes, 0), kind[a]]),
        here + np.concatenate([kind, kind[b]]),
        here + own.parent[np.concatenate([fate, fate[a]])],
        np.arange(len(fate) + len(a)) >= len(fate),
    )


@dataclass(frozen=True)
class Kinship:
    """The chances that two genes are copies of one founder's gene."""

    between: np.ndarray  # by pair of states, for two different animals
    inbreeding: np.ndarray  # by state, for an animal's own two

    @classmethod
    def of_founders(cls, rows: int, states: int) -> "Kinship":
        return cls(np.zeros((rows, states, states)), np.zeros((rows, states)))

    def after(self, passage: Passage) -> "Kinship":
        """The kinship that an event leaves."""
        f, numbers, backward = self.between, passage.after, passage.backward
        alike = np.einsum("rkk->rk", f)
        between = backward @ f @ backward.swapaxes(1, 2)
        # Two different animals are drawn without replacement, which tells in a small state.
        staying, mothers = passage.stayed, passage.mothered
        parents = passage.births.reshape(len(f), -1, 1)
        mates = ((mothers @ f) * _ratio(passage.fathered, parents)).sum(axis=2)
        twice = _times(staying + (mothers + passage.fathered) / 4, alike) + mates / 2
        diagonal = np.einsum("rkk->rk", between)
        diagonal += _ratio(diagonal - _ratio(twice, numbers), (numbers - 1) * (numbers > 1.99))
        pairs = numbers[:, :, None] * numbers[:, None]
        same_animal = (1 + self.inbreeding) / 2 - alike
        between += _ratio(passage.coinciding(same_animal), pairs)
        mates += _times(mothers, passage.selfing * same_animal)  # where mothers can be fathers
        return Kinship(between, _ratio(_times(staying, self.inbreeding) + mates, numbers))

    def diluted(self, kept: np.ndarray) -> "Kinship":
        """With unrelated animals added, so that the others are this share of each state."""
        return Kinship(self.between * kept[:, :, None] * kept[:, None], self.inbreeding * kept)

    def among(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean kinship of two different animals of a group, and their mean inbreeding."""
        total = numbers.sum(axis=1)
        whole = (numbers * _times(self.between, numbers)).sum(axis=1)
        own = (numbers * np.einsum("rkk->rk", self.between)).sum(axis=1)
        kinship = np.where(total >= 2, _ratio(whole - own, total * (total - 1)), _ratio(own, total))
        return kinship, _ratio((numbers * self.inbreeding).sum(axis=1), total)

    def gene_diversity(self, numbers: np.ndarray) -> np.ndarray:
        """The chance that two different genes of a group are not copies of one founder's."""
        kinship, inbreeding = self.among(numbers)
        together = 1 / np.maximum(2 * numbers.sum(axis=1) - 1, 1)
        return 1 - together * inbreeding - (1 - together) * kinship


class Lineages(NamedTuple):
    """What becomes of genes that are traced back through many years alike, by row."""

    whereabouts: list[np.ndarray]  # the chance of being in each state, after each event
    generation_time: np.ndarray  # the mean age of parents; NaN where none breed
    merging_years: np.ndarray  # the mean wait until two have one ancestor: 2 Ne T


def lineages(year: Sequence[Passage], copies: int = 2) -> Lineages:
    """Trace genes back through a year that leaves the structure as it found it.

    With age classes, this is the effective size of Felsenstein (1971) and Hill (1972).
    """
    steps = [passage.backward for passage in reversed(year)]
    steps = [_ratio(step, step.sum(axis=2, keepdims=True)) for step in steps]  # without immigrants
    roots, vectors = np.linalg.eig(reduce(np.matmul, steps).swapaxes(1, 2))
    where = np.abs(vectors[np.arange(len(roots)), :, roots.real.argmax(axis=1)])
    found, born, merged = list[np.ndarray](), 0.0, 0.0
    for passage, step in zip(reversed(year), steps, strict=True):
        found.insert(0, _ratio(where, where.sum(axis=1, keepdims=True)))
        each = _ratio(found[0], passage.after)
        born = born + (each * passage.births.reshape(each.shape)).sum(axis=1)
        pairs = passage.coinciding(np.full(each.shape, 1 / copies))
        merged = merged + (each * _times(pairs, each)).sum(axis=1)
        where = _times(step.swapaxes(1, 2), where)
    breeding = (roots.real.max(axis=1) > 0.5) & (np.asarray(born) > 1e-6)
    with np.errstate(divide="ignore"):
        return Lineages(found, *np.where(breeding, 1 / np.array([born, merged]), np.nan))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _summed(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    """Values by (row, site, term), added up by row at places by (site, term)."""
    first = size * np.arange(len(values))[:, None, None]
    sums = np.bincount((first + places).ravel(), values.ravel(), size * len(values))
    return sums.reshape(-1, size).astype(float)


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > _NONE, whole, np.inf)
