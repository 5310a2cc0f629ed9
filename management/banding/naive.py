"""What to expect if the age at which birds are first seen is taken for their age at return."""

import numpy as np
from numpy.typing import ArrayLike

from management.banding.likelihood import Rates, next_seen


def expected_age_first_seen(
    return_rate: ArrayLike,
    youngest: int,
    survival: float,
    detection: float,
    years: int,
    cohort: int | None = None,
) -> float:
    """The expected mean age at which banded chicks are first seen again, in a study of `years`.

    `return_rate` is α(v) from age `youngest`, and `survival` is yearly from that age. The mean is
    for the chicks of year `cohort`, counted from 0, or else for equal cohorts in every year.
    It is NaN if none of them can be seen in time.
    """
    p, one = np.full(years, float(detection)), np.array(1.0)
    # Survival to the youngest age scales every cell alike, so it cancels from the mean.
    rates = Rates(youngest, one, one, np.array(survival), np.asarray(return_rate, float), p, p)
    cohorts = slice(None) if cohort is None else cohort
    seen = next_seen(rates)[0, cohorts, :-1]
    age = (np.arange(years) - np.arange(years)[:, None])[cohorts]
    return float((seen * age).sum() / seen.sum()) if seen.any() else float("nan")
