"""Testing first: a unit is managed as one until genetic samples tell its small areas apart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from management.errors import DataError
from management.rules.evidence import Evidence, called, name_of
from management.surveys import Floats
from management.units import Chart


@dataclass(frozen=True, eq=False)
class GeneticEvidence:
    """What a splitting function of your own is told about one sampling of one unit.

    The function returns True to give each of the unit's small areas its own limit from then on. It
    is told where each animal was sampled, and never which stock it belongs to.

    Attributes:
        year: The calendar year of the sample.
        unit: The name of the unit.
        areas: For each animal, the name of the small area where it was sampled.
        genotypes: Its alleles, as integers by (animal, locus, copy).
        haplotypes: Its maternal haplotype, or None if the scenario has none.
        fst: Weir & Cockerham's θ among the areas; NaN if the sample is too small.
        p_value: That of the scenario's permutation test among the areas.
    """

    year: int
    unit: str
    areas: NDArray[np.str_]
    genotypes: NDArray[np.int32]
    haplotypes: NDArray[np.int32] | None
    fst: float
    p_value: float


Split = Callable[[GeneticEvidence], bool]


class Procedure(NamedTuple):
    """A user's own functions, where one of them decides on splitting."""

    rule: Callable[[Evidence], float] | None
    split: Split


class Boundaries:
    """Which units of a batch's replicates have been split.

    The first small area of a unit that is whole holds the limit for all of them.
    """

    def __init__(self, chart: Chart, replicates: int) -> None:
        self._chart = chart
        self.holders = np.tile(np.arange(len(chart.areas)), (replicates, 1))
        self.sampled_in = np.full((replicates, len(chart.units)), np.inf)  # what split the unit

    def consider(
        self, replicate: int, unit: int, evidence: GeneticEvidence, level: float, own: Split | None
    ) -> None:
        """Note a sample that shows a difference, by the test or by the user's function."""
        if np.isinf(self.sampled_in[replicate, unit]) and (
            evidence.p_value <= level if own is None else _answer(own, evidence)
        ):
            self.sampled_in[replicate, unit] = evidence.year

    def redraw(self, unit: int, known_until: int) -> NDArray[np.bool_]:
        """Act on the samples up to a year. Return, by replicate, whether the unit is split."""
        members, split = self._chart.members[unit], self.sampled_in[:, unit] <= known_until
        self.holders[:, members] = np.where(split[:, None], members, members[0])
        return split

    def pooled(self, by_area: Floats) -> Floats:
        """Numbers by (replicate, area), with those of joined areas given to their holder."""
        pooled = np.zeros(by_area.shape)
        np.add.at(pooled, (np.arange(len(pooled))[:, None], self.holders), by_area)
        return pooled


def evenly(by_area: Floats, holders: NDArray[np.int64]) -> Floats:
    """Numbers whose last axis is the areas, shared equally among those with one holder."""
    together = holders[..., None] == holders[..., None, :]
    return (together * by_area[..., None, :]).sum(axis=-1) / together.sum(axis=-1)


def _answer(own: Split, evidence: GeneticEvidence) -> bool:
    place = f"in year {evidence.year} for unit {evidence.unit!r}"
    answer = called(own, evidence, "the splitting function", place)
    if not isinstance(answer, bool | np.bool_):
        raise DataError(
            f"the splitting function {name_of(own)} returned {answer!r} {place}. "
            "It must return True or False."
        )
    return bool(answer)
