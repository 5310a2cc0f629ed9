"""Calculators that work on real data, with no simulation."""

import math
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from management import reference_points, selectivity
from management.reference_points import MAX_ANIMALS, MAX_CV
from scenarios.errors import InputError, refusing

if TYPE_CHECKING:
    import pandas as pd


def catch_limit(
    catches: Any,
    surveys: Any,
    year: int,
    percentile: float = 0.402,
    slope: float = 3.0,
    log_covariance: Any = None,
    *,
    catches_sheet: str | None = None,
    catches_column: str | Sequence[str] | None = None,
    catches_rows: str | Sequence[str] | None = None,
    surveys_sheet: str | None = None,
    surveys_column: str | None = None,
    surveys_rows: str | Sequence[str] | None = None,
    cv_column: str | None = None,
    year_column: str | None = None,
) -> float:
    """The IWC Catch Limit Algorithm's limit for `year`, unrounded and before phase-out.

    `catches` has the columns year and catch. `surveys` has year, estimate and cv, and multiplier
    where an estimate is zero. Each is a DataFrame, a dict of columns, a text file or a workbook.
    `log_covariance` is that of the logarithms of the non-zero estimates, in year order or labelled
    by year, and replaces their CVs.

    Where the headings leave a doubt, name the sheet, the column (several of catches are summed),
    or the rows: by a name in them ("West", "Area=West"), by their table's title, or as "2-20".

    A line on standard error says what was read from each file. A warning tells of whatever was
    interpreted or left out, such as years with no catch given, which count as 0.
    """
    # These load Numba, which the other calculators can do without.
    from management.cla import Tuning
    from offtake.analysis.assessment import Choices, read_assessment

    with refusing():
        tuning = Tuning(percentile, slope)
    of_catches = catches_sheet, catches_column, catches_rows
    of_surveys = surveys_sheet, surveys_column, surveys_rows
    choices = Choices(*of_catches, *of_surveys, cv_column, year_column)
    assessment = read_assessment(catches, surveys, year, tuning, log_covariance, choices)
    for source, line in zip((catches, surveys), assessment.read, strict=True):
        if isinstance(source, str | os.PathLike):
            print(line, file=sys.stderr)
    for note in assessment.notes:
        warnings.warn(note, stacklevel=2)
    return assessment.limit()


def pbr(estimate: float, cv: float, rmax: float = 0.04, recovery: float = 0.5) -> float:
    """Potential biological removal, ½ R_max N_min f, in animals a year.

    `rmax` is λ_max − 1; the default is the usual one for whales. The `recovery` factor f is from
    0.1 for an endangered stock to 1 for a secure and well-known one.
    """
    if isinstance(rmax, Real) and 1 < rmax < 2:
        raise InputError(f"rmax is λ_max − 1. For a λ_max of {rmax:g}, write {rmax - 1:g}.")
    return float(
        reference_points.potential_biological_removal(
            checked_number("estimate", estimate, 0, MAX_ANIMALS),
            checked_number("cv", cv, 0, MAX_CV),
            checked_number("rmax", rmax, 0, 1),
            checked_number("recovery", recovery, 0, 1),
        )
    )


def lambda_max(age_at_first_breeding: float, survival: float) -> float:
    """Niel and Lebreton's maximum yearly growth factor, given adult survival in good times."""
    age = checked_number("age_at_first_breeding", age_at_first_breeding, 1, 100)
    with refusing():
        return reference_points.lambda_max(age, checked_number("survival", survival, 0, 1))


def harvest_selectivity(
    harvested: Any, available: Any, exploitation: float = 0.0
) -> "pd.DataFrame":
    """Harvest rates by class, from the classes of the animals harvested and of those available.

    Give each as counts or shares: a list, or a dict or Series by class name. The result has a row
    for each class. Its `selectivity` is the harvest rate over that of the last class taken. With
    `exploitation`, the share of all animals taken in the period, it also has the rate itself,
    `hazard`, and the `share_taken` of the class.
    """
    import numpy as np
    import pandas as pd

    share = checked_number("exploitation", exploitation, 0, 1)
    try:
        taken, present = (pd.Series(figures, dtype=float) for figures in (harvested, available))
    except (TypeError, ValueError):
        raise InputError(
            "harvested and available must each be a list or dict of numbers."
        ) from None
    named = [isinstance(figures, Mapping | pd.Series) for figures in (harvested, available)]
    if all(named):
        if set(taken.index) != set(present.index) or not present.index.is_unique:
            raise InputError(
                "harvested and available must name the same classes, once each, not "
                f"{list(taken.index)} and {list(present.index)}."
            )
        present = present[taken.index]
    with refusing():
        table = {"selectivity": selectivity.relative_hazards(taken, present, share)}
        if share:
            table["hazard"] = selectivity.hazards(taken, present, share)
            table["share_taken"] = -np.expm1(-table["hazard"])
    return pd.DataFrame(table, index=(taken if named[0] else present).index.rename("class"))


def checked_number(name: str, value: Any, lowest: float, highest: float) -> float:
    """A caller's number, refused by name if it is out of range."""
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not lowest <= number <= highest:
        percent = highest <= MAX_CV and highest < number <= 100
        hint = f" For {number:g}%, write {number / 100:g}." if percent else ""
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {number:g}.{hint}")
    return number
