"""The states that an animal can be in."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

ALL = "all"  # stands for a weight class or sex that is not told apart
FEMALE, MALE = "female", "male"


class Kind(NamedTuple):
    """What the rates can see of an animal, apart from its site."""

    stage: str
    weight_class: str = ALL
    sex: str = ALL


@dataclass(frozen=True)
class States:
    """Every kind at every site. State number = site number × number of kinds + kind number."""

    stages: tuple[str, ...]
    weight_classes: tuple[str, ...]
    sexes: tuple[str, ...]
    sites: tuple[str, ...]
    split: Collection[str]  # the stages whose weight class matters, now or later in life

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(
            Kind(stage, weight_class, sex)
            for stage in self.stages
            for weight_class in (stage in self.split and self.weight_classes) or (ALL,)
            for sex in self.sexes or (ALL,)
        )

    @cached_property
    def _numbers(self) -> dict[Kind, int]:
        return {kind: number for number, kind in enumerate(self.kinds)}

    def __len__(self) -> int:
        return len(self.sites) * len(self.kinds)

    def kind_number(self, kind: Kind) -> int:
        """The number of the kind that holds such an animal, whatever its own weight class."""
        if kind.stage not in self.split:
            kind = kind._replace(weight_class=ALL)
        return self._numbers[kind]

    def number(self, site: int, kind: Kind) -> int:
        """The number of the state that holds such an animal."""
        return site * len(self.kinds) + self.kind_number(kind)

    def describe(self, state: int) -> tuple[str, Kind]:
        """A state's site and kind."""
        site, kind = divmod(state, len(self.kinds))
        return self.sites[site], self.kinds[kind]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A name for each state, such as `breeder`, `chick:small` or `near:fertile`."""
        return tuple(
            ":".join([site] * (len(self.sites) > 1) + [part for part in kind if part != ALL])
            for site in self.sites
            for kind in self.kinds
        )
