"""The states that an animal can be in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

ALL = "all"  # stands for a weight class or sex that is not told apart
FEMALE, MALE = "female", "male"
NO_AGE = -1


class Kind(NamedTuple):
    """What the rates can see of an animal, apart from its site."""

    stage: str
    weight_class: str = ALL
    sex: str = ALL
    age: int = NO_AGE


@dataclass(frozen=True)
class States:
    """Every kind at every site. State number = site number × number of kinds + kind number."""

    stages: tuple[str, ...]
    weight_classes: tuple[str, ...]
    sexes: tuple[str, ...]
    sites: tuple[str, ...]
    split: Collection[str]  # the stages whose weight class matters, now or later in life
    ages: Mapping[str, range] | None = None  # by stage. The last holds all older animals too
    by_age: bool = False  # whether results keep ages apart

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(
            Kind(stage, weight_class, sex, age)
            for stage in self.stages
            for weight_class in (stage in self.split and self.weight_classes) or (ALL,)
            for sex in self.sexes or (ALL,)
            for age in (self.ages[stage] if self.ages else (NO_AGE,))
        )

    @cached_property
    def _numbers(self) -> dict[Kind, int]:
        return {kind: number for number, kind in enumerate(self.kinds)}

    def __len__(self) -> int:
        return len(self.sites) * len(self.kinds)

    def holding(self, kind: Kind) -> Kind:
        """The kind that holds such an animal, whatever its own weight class and age."""
        if kind in self._numbers:
            return kind
        if kind.stage not in self.split:
            kind = kind._replace(weight_class=ALL)
        if self.ages:
            ages = self.ages[kind.stage]
            kind = kind._replace(age=min(max(kind.age, ages[0]), ages[-1]))
        return kind

    def kind_number(self, kind: Kind) -> int:
        return self._numbers[self.holding(kind)]

    def number(self, site: int, kind: Kind) -> int:
        """The number of the state that holds such an animal."""
        return site * len(self.kinds) + self.kind_number(kind)

    def describe(self, state: int) -> tuple[str, Kind]:
        """A state's site and kind."""
        site, kind = divmod(state, len(self.kinds))
        return self.sites[site], self.kinds[kind]

    @cached_property
    def reported(self) -> np.ndarray:
        """By state, the one that results enter it under: its youngest age, unless `by_age`."""
        if not self.ages or self.by_age:
            return np.arange(len(self))
        beyond = [kind.age - self.ages[kind.stage][0] for kind in self.kinds]
        return np.arange(len(self)) - np.tile(beyond, len(self.sites))

    @cached_property
    def pools(self) -> np.ndarray:
        """The states that are `reported`, each once."""
        return np.unique(self.reported)

    def pooled(self, counts: np.ndarray) -> np.ndarray:
        """Counts whose last axis is the states, summed to `pools`."""
        if len(self.pools) == len(self):
            return counts
        return np.add.reduceat(counts, self.pools, axis=-1)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A name for each state, such as `breeder`, `chick:small`, `near:fertile` or `adult:7`."""
        own = [[part for part in kind[:3] if part != ALL] + self._age(kind) for kind in self.kinds]
        return tuple(
            ":".join([site] * (len(self.sites) > 1) + parts) for site in self.sites for parts in own
        )

    def _age(self, kind: Kind) -> list[str]:
        ages = self.ages[kind.stage] if self.ages else ()
        return [f"{kind.age}{'+' * (kind.age == ages[-1])}"] if len(ages) > 1 else []
