"""A variant's `[uncertainty]` and `[environment]`, checked and ready to draw from."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from abm.chance.distributions import Law
from abm.errors import ModelError, Place
from abm.formulas.expressions import ZERO, Expression
from abm.formulas.parameters import Parameters

JOINT = ("dirichlet", "categorical", "sample")  # the laws of several parts at once


@dataclass(frozen=True)
class Varying:
    """A parameter, a set of shares or a sample, with a score for each of its `parts`."""

    parts: tuple[str, ...]
    law: Law
    place: Place
    sd: Expression = ZERO
    trend: Expression = ZERO
    # A range or a sample has no mean to move. It moves as far as its parts have from these values.
    anchors: tuple[float, ...] = ()
    rows: np.ndarray | None = None  # a sample's values, by (row, part)
    steady: bool = False  # whether its mean and SD are the same in every year, site and replicate
    late: bool = False  # whether its mean is known only within the year: by age, or after a recount

    @property
    def is_joint(self) -> bool:
        return self.law.name in JOINT

    def moved(self, drawn: Any, mean: Any, part: int = 0) -> Any:
        """Values of a range or a sample, moved as far as the part's mean has from its anchor."""
        anchor = self.anchors[part]
        if self.law.name == "loguniform" and anchor > 0:
            return drawn * (mean / anchor)
        return drawn + (mean - anchor)


@dataclass(frozen=True)
class Shock:
    """A catastrophe."""

    probability: Expression
    factors: Mapping[str, Expression]
    each_site: bool


@dataclass(frozen=True)
class Source:
    """One table, with its scores' covariances factored: (first year, later years) of each."""

    varying: tuple[Varying, ...]  # each after those that it rests on
    memory: np.ndarray  # each score's autocorrelation
    shared: tuple[np.ndarray, np.ndarray]  # the part that is the same at all sites
    local: tuple[np.ndarray, np.ndarray]
    shocks: tuple[Shock, ...]
    doubts: tuple[ModelError, ...]  # where the draws may not be what was meant

    @property
    def parts(self) -> list[str]:
        """The name of each score."""
        return [part for one in self.varying for part in one.parts]

    @property
    def is_joint(self) -> bool:
        """Whether some entries are correlated, or come from a sample."""
        apart = np.allclose(np.triu(self.shared[0] + self.local[0], 1), 0)
        return not apart or any(one.rows is not None for one in self.varying)

    @property
    def formulas(self) -> list[Expression]:
        """The spreads, trends and catastrophes, which follow the parameters that they name."""
        own = [rate for one in self.varying for rate in (one.sd, one.trend)]
        return own + [rate for s in self.shocks for rate in (s.probability, *s.factors.values())]

    def split(self, scores: np.ndarray) -> list[tuple[Varying, np.ndarray]]:
        """Each entry, with its own of the scores on the last axis."""
        ends = accumulate(len(one.parts) for one in self.varying)
        return [
            (one, scores[..., end - len(one.parts) : end])
            for one, end in zip(self.varying, ends, strict=True)
        ]


@dataclass(frozen=True)
class Variation:
    """A variant's two tables, checked."""

    uncertainty: Source
    environment: Source
    parameters: Parameters
    sites: int
