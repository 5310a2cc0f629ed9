"""What a project's scenarios say. Rates are formulas in percent, and ages are as in Vortex."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

NO_LIMIT = 1e9


class Varied(NamedTuple):
    mean: str
    sd: str


class Catastrophe(NamedTuple):
    frequency: str
    is_global: bool
    breeding: str
    survival: dict[str, str]  # by sex


class Programme(NamedTuple):
    """A harvest or a supplementation."""

    first_year: str
    last_year: str
    interval: str
    criterion: str
    is_chance: bool  # whether the criterion can be between 0 and 1
    numbers: dict[str, list[str]]  # by sex and age; the last is of adults


@dataclass(frozen=True)
class Population:
    label: str
    breeding: Varied
    broods: list[float]  # the shares with 1, 2, ...
    litter: list[float]  # likewise; empty if brood size is normal
    normal: Varied | None
    mortality: dict[str, list[Varied]]  # by sex and age; the last is of adults
    catastrophes: dict[str, Catastrophe]
    pool: str
    mates: float  # the most that a male has
    initial: float
    founders: dict[tuple[str, int], float] | None  # by sex and age, unless those are stable
    capacity: Varied
    trend: tuple[str, str] | None  # the years and the change
    harvest: Programme | None
    supplement: Programme | None


class Dispersal(NamedTuple):
    ages: tuple[int, int]
    sexes: dict[str, bool]
    survival: str
    by_number: bool
    rates: dict[tuple[int, int], str]  # by the populations' positions, from 0


@dataclass(frozen=True)
class Model:
    """One scenario."""

    name: str
    notes: str
    runs: int
    years: int
    days: float
    by_counts: bool
    extinct_below: float | None  # or else when one sex is gone
    lethals: tuple[float, float] | None  # lethal equivalents, and the percent from lethal alleles
    correlations: tuple[float, float]  # of breeding with survival, and among populations
    lifelong: bool
    first_age: dict[str, int]
    last_age: dict[str, int]
    oldest: int
    males: str
    populations: list[Population]
    dispersal: Dispersal | None
    draws: dict[str, int]


def unused(name: str, taken: Collection[str], gap: str = " ") -> str:
    """The name, with a number after it if it is taken."""
    others = (f"{name}{gap}{n}" for n in range(2, len(taken) + 3))
    return next(own for own in (name, *others) if own not in taken)
