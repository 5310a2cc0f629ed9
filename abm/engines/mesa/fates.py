"""A step's table of probabilities, read out as named fates for one animal at a time."""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from abm.life_cycle.fates import Brood, Fate
from abm.life_cycle.states import ALL
from abm.life_cycle.steps import Independent

Young = tuple[str, str | None, str | None, int]  # stage, weight class, sex and age


class Litter(NamedTuple):
    """The newcomers that a fate brings."""

    cause: str  # "birth" or "immigration"
    needs_mate: bool
    mean: float | None  # their number is Poisson with this mean, or else
    sizes: list[float]  # these are the chances of 0, 1, 2, ...
    young: list[Young]
    shares: list[float]

    def draw_size(self, random: Random) -> int:
        if self.mean is None:
            return random.choices(range(len(self.sizes)), self.sizes)[0]
        # A Poisson number: the arrivals, at exponential intervals, that fit within the mean.
        size, time = 0, random.expovariate(1)
        while time < self.mean:
            size, time = size + 1, time + random.expovariate(1)
        return size

    def draw_young(self, random: Random) -> Young:
        return random.choices(self.young, self.shares)[0]


class NamedFate(NamedTuple):
    """One thing that can happen to an animal. None means that this stays as it is."""

    chance: float
    stage: str | None = None
    weight_class: str | None = None
    site: str | None = None
    cause: str | None = None  # why it moves to that site or, with no site, why it is gone
    litters: tuple[Litter, ...] = ()


def fates_of(step: Independent, probabilities: np.ndarray, state: int) -> list[NamedFate]:
    """What can happen to an animal in a state, given `probabilities` by (site, column)."""
    states = step.states
    site, number = divmod(state, len(states.kinds))
    kind, chances = states.kinds[number], probabilities[site]

    def litter(brood: Brood) -> Litter:
        first, young = brood.size_column, brood.kind_column
        *some, last = chances[first : first + len(brood.litter) + 1].tolist()
        return Litter(
            brood.cause,
            brood.needs_mate,
            mean=None if brood.mean is None else last,
            sizes=[last, *some],
            young=[(k.stage, _named(k.weight_class), _named(k.sex), k.age) for k in brood.kinds],
            shares=chances[young : young + len(brood.kinds)].tolist(),
        )

    def named(fate: Fate) -> NamedFate:
        after = fate.kind
        return NamedFate(
            chances.item(fate.column),
            None if after.stage == kind.stage else after.stage,
            None if after.weight_class == kind.weight_class else after.weight_class,
            None if fate.site is None else states.sites[fate.site],
            fate.cause,
            tuple(map(litter, fate.broods)),
        )

    fates = list(map(named, step.table.fates[number]))
    if step.type == "disperse":
        return [fate for fate in fates if fate.site != states.sites[site]]
    if step.cause and number in step.exposed and len(fates) == 1:
        return [NamedFate(0.0, cause=step.cause), *fates]  # a custom animal may yet be taken
    return [] if fates == [NamedFate(1.0)] else fates


def reweighed(fates: list[NamedFate], chance_of: Callable[[str, float], float]) -> list[NamedFate]:
    """The fates with an animal's own chance of the event's cause. The others keep their ratios."""
    struck = [fate for fate in fates if fate.cause]
    if not struck:
        return fates
    cause = str(struck[0].cause)  # an event has one at most
    usual = min(math.fsum(fate.chance for fate in struck), 1.0)
    own = chance_of(cause, usual)
    if own == usual:
        return fates
    spared = [fate for fate in fates if not fate.cause] or [NamedFate(0.0)]
    return _scaled(struck, own) + _scaled(spared, 1 - own)


def _scaled(fates: list[NamedFate], total: float) -> list[NamedFate]:
    before = sum(fate.chance for fate in fates)
    return [
        fate._replace(chance=total * (fate.chance / before if before else 1 / len(fates)))
        for fate in fates
    ]


def _named(name: str) -> str | None:
    return None if name == ALL else name
