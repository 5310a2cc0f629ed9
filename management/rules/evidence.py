"""What a catch rule is told, and how a user's own function is called with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from management.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Estimates:
    """Survey results, in arrays of one shape.

    `estimate` is NaN where there was no survey. A positive estimate has a `cv`. A zero has instead
    a `multiplier`: the number of animals that one sighting would have stood for.
    """

    estimate: Floats
    cv: Floats
    multiplier: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a catch rule of your own is told about one unit in one replicate.

    A rule is a function from this to the number of animals that may be taken each year until the
    next review. It is first called once the unit has been surveyed.

    Attributes:
        year: The calendar year of the review. Its catch is still to come.
        unit: The name of the unit or small area.
        survey_years: The years of the surveys whose results are in, oldest first.
        estimates: Their estimates of abundance.
        cvs: Their coefficients of variation; NaN for an estimate of zero.
        multipliers: For an estimate of zero, the animals that one sighting would have stood for.
        reported_catches: One a year, from the start of the record to last year.
        previous_limit: What the rule last returned for this unit, or None the first time.
    """

    year: int
    unit: str
    survey_years: NDArray[np.int64]
    estimates: Floats
    cvs: Floats
    multipliers: Floats
    reported_catches: Floats
    previous_limit: float | None

    @property
    def estimate(self) -> float:
        """The latest estimate of abundance."""
        return float(self.estimates[-1])

    @property
    def cv(self) -> float:
        """The latest estimate's CV, or 0 if that estimate is zero."""
        return float(self.cvs[-1]) if self.estimate > 0 else 0.0

    @cached_property
    def surveys(self) -> "pd.DataFrame":
        """The surveys as a table that `offtake.catch_limit` accepts."""
        import pandas as pd

        columns = {"estimate": self.estimates, "cv": self.cvs, "multiplier": self.multipliers}
        return pd.DataFrame({"year": self.survey_years, **columns})

    @cached_property
    def catches(self) -> "pd.DataFrame":
        """The reported catches, and 0 so far this year, as `offtake.catch_limit` accepts them."""
        import pandas as pd

        years = np.arange(self.year - len(self.reported_catches), self.year + 1)
        return pd.DataFrame({"year": years, "catch": np.append(self.reported_catches, 0)})


@dataclass(frozen=True)
class Dossier:
    """The evidence on one area for a whole batch. Arrays have a row for each replicate."""

    year: int
    name: str
    survey_years: NDArray[np.int64]
    surveys: Estimates
    catches: Floats  # From the start of the record to last year.
    previous_limit: Floats  # NaN before the first survey.
    lag: int  # The years that a survey's result takes to come in.

    @property
    def surveyed(self) -> NDArray[np.bool_]:
        """Which replicates have had a survey."""
        return np.asarray(~np.isnan(self.surveys.estimate).all(axis=1))

    def latest(self) -> tuple[Floats, Floats]:
        """The latest estimate and its CV, with zeros for what is lacking."""
        estimates = self.surveys.estimate
        if not estimates.size:
            return np.zeros(len(estimates)), np.zeros(len(estimates))
        last = np.arange(len(estimates)), -1 - np.argmin(np.isnan(estimates[:, ::-1]), axis=1)
        return np.nan_to_num(estimates[last]), np.nan_to_num(self.surveys.cv[last])

    def evidence(self, replicate: int) -> Evidence:
        """One replicate's part, as copies that a rule may do what it likes with."""
        held = ~np.isnan(self.surveys.estimate[replicate])
        previous = float(self.previous_limit[replicate])
        return Evidence(
            year=self.year,
            unit=self.name,
            survey_years=self.survey_years[held],
            estimates=self.surveys.estimate[replicate, held],
            cvs=self.surveys.cv[replicate, held],
            multipliers=self.surveys.multiplier[replicate, held],
            reported_catches=self.catches[replicate].copy(),
            previous_limit=None if math.isnan(previous) else previous,
        )


def apply_function(rule: Callable[[Evidence], float], dossier: Dossier) -> Floats:
    """The limit for each replicate under a user's rule: zero until there has been a survey."""
    limits = np.zeros(len(dossier.catches))
    place = f"in year {dossier.year} for unit {dossier.name!r}"
    for replicate in np.flatnonzero(dossier.surveyed).tolist():
        evidence = dossier.evidence(replicate)
        limit = called(rule, evidence, "the rule", place)
        if isinstance(limit, np.ndarray) and limit.ndim == 0:
            limit = limit.item()
        if isinstance(limit, bool) or not isinstance(limit, Real) or not 0 <= float(limit) < 1e15:
            raise DataError(
                f"the rule {name_of(rule)} returned {limit} {place}, given an estimate of "
                f"{evidence.estimate:.6g}. It must return one finite number, 0 or more."
            )
        limits[replicate] = limit
    return limits


def called(function: Callable[[Any], object], evidence: object, role: str, place: str) -> object:
    """What a user's function returns, or a `DataError` that says where it failed."""
    try:
        return function(evidence)
    except Exception as error:
        raise DataError(
            f"{role} {name_of(function)} failed {place}{_line_of(error)}: "
            f"{type(error).__name__}: {error}"
        ) from error


def name_of(function: object) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _line_of(error: Exception) -> str:
    """Where in the user's function it went wrong, since they are shown no traceback."""
    inside = error.__traceback__ and error.__traceback__.tb_next
    return f", at line {inside.tb_lineno}" if inside else ""
