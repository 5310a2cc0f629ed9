"""What the user says about the matrices, wherever they come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from abm.errors import suggest
from abm.life_cycle.events.independent import MAX_COUNT
from offtake.importers.drafts import Question
from scenarios.errors import InputError

Initial = float | Sequence[float] | Mapping[str, float]
CHOICES = ("initial", "census", "step", "births", "order", "stages", "transpose", "rescale")
MAX_MATRICES = 50  # an entry's formula has a term for each
SHORTEST_STEP, LONGEST_STEP = 1e-5, 1000


@dataclass(frozen=True)
class Choices:
    title: str
    initial: Initial | None = None
    census: str | None = None
    step: float | str | None = None
    births: str | None = None
    order: str | None = None
    stages: Sequence[str] | None = None
    transpose: bool = False
    rescale: bool = False

    def __post_init__(self) -> None:
        if self.census not in (None, "before", "after"):
            raise InputError(f"--census {self.census}: write 'before' or 'after' (breeding).")
        if self.order not in (None, "random", "given"):
            raise InputError(f"--order {self.order}: write 'random' or 'given'.")

    @property
    def years(self) -> float:
        """The length of a step."""
        if self.step is None:
            return 1.0
        try:
            over, _, under = str(self.step).partition("/")
            years = float(Fraction(float(over)) / Fraction(float(under or 1)))
        except (ValueError, ArithmeticError):
            years = 0.0
        if not SHORTEST_STEP <= years <= LONGEST_STEP:
            raise InputError(
                f"--step {self.step}: give the years from one census to the next, such as 5, 0.5 "
                f"or 1/12, from {SHORTEST_STEP:.5f} to {LONGEST_STEP:,}."
            )
        return years

    def counts(self, stages: Sequence[str]) -> int | dict[str, int]:
        """The total at the start, or the number in each stage."""
        given: list[Any]
        if self.initial is None:
            raise Question(
                "The starting numbers are not given.",
                "initial",
                "How many are there at the start (a total, or one number for each stage)",
                "Add --initial with a total, or with one number for each stage.",
            )
        if hasattr(self.initial, "items"):
            by_name = {str(name): number for name, number in self.initial.items()}
            for name in by_name:
                if name not in stages:
                    hint = suggest(name, stages)
                    raise InputError(f"initial: there is no stage '{name}'. {hint}")
            given = [by_name.get(stage, 0) for stage in stages]
        else:
            given = list(np.atleast_1d(np.array(self.initial, dtype=object)))
        for n in given:
            if not (isinstance(n, Real) and 0 <= n <= MAX_COUNT and n % 1 == 0):  # type: ignore[operator]
                raise InputError(
                    f"initial: {n} is not a whole number of animals from 0 to {MAX_COUNT:,.0f}."
                )
        if len(given) == len(stages):
            return dict(zip(stages, map(int, given), strict=True))
        if len(given) != 1:
            raise InputError(
                f"initial: there are {len(given)} numbers for {len(stages)} stages "
                f"({', '.join(stages[:20])}). Give one for each stage, or a single total."
            )
        return int(given[0])
