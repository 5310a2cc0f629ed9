"""Field work: observers band birds, and find only some of them again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, logit

from management.banding.records import ADULT, YOUNG, Histories
from management.errors import DataError


@dataclass(frozen=True)
class Effort:
    """What the observers do. The first three are one number, or one for each year."""

    chicks: ArrayLike
    """Chicks to band. Where there are fewer, all are banded."""
    adults: ArrayLike
    """Unbanded birds at the colony to band."""
    detection: ArrayLike
    """The chance of finding a banded bird at the colony that was not caught last year."""
    trap_effect: float = 0.0
    """Added to the logit of `detection` for an adult caught last year: d in eqn 4."""
    transients: float = 0.0
    """The share of newly banded adults that were only passing through the study plot."""

    def by_year(self, years: int) -> tuple[NDArray, NDArray, NDArray]:
        """Chicks, adults and detection for each year, once every setting has been checked."""
        if not np.isfinite(_numbers("trap_effect", self.trap_effect, 1)).all():
            raise DataError(f"trap_effect must be finite, not {self.trap_effect}")
        _chances("transients", self.transients, 1)
        return (
            _counts("chicks", self.chicks, years),
            _counts("adults", self.adults, years),
            _chances("detection", self.detection, years),
        )


def observe(
    chick: NDArray[np.bool_], at_colony: NDArray[np.bool_], effort: Effort, rng: np.random.Generator
) -> tuple[NDArray[np.intp], Histories]:
    """Run a study on true lives, given as two tables of animal by year.

    A bird that is neither a chick nor at the colony is unborn, away or dead, which observers
    cannot tell apart. Returns the rows of the birds banded, in order of banding, and their records.
    """
    animals, years = chick.shape
    chicks, adults, detection = effort.by_year(years)
    codes = np.zeros((animals, years), dtype=np.int8)
    banded = np.zeros(animals, dtype=bool)
    passed_through = np.zeros(animals, dtype=bool)
    order = []
    for year in range(years):
        findable = np.flatnonzero(banded & at_colony[:, year] & ~passed_through)
        caught_last_year = codes[findable, max(year - 1, 0)] == ADULT
        chance = expit(logit(detection[year]) + effort.trap_effect * caught_last_year)
        codes[findable[rng.random(len(findable)) < chance], year] = ADULT

        for code, present, wanted in ((YOUNG, chick, chicks), (ADULT, at_colony, adults)):
            unbanded = np.flatnonzero(present[:, year] & ~banded)
            caught = rng.choice(unbanded, int(min(wanted[year], len(unbanded))), replace=False)
            codes[caught, year] = code
            banded[caught] = True
            order.append(caught)
            if code == ADULT:
                passed_through[caught] = rng.random(len(caught)) < effort.transients
    rows = np.concatenate(order)
    return rows, Histories(codes[rows])


def _numbers(name: str, given: ArrayLike, years: int) -> NDArray[np.float64]:
    wanted = "one number" if years == 1 else f"one number, or one for each of the {years} years"
    try:
        values = np.asarray(given)
    except ValueError:
        raise DataError(f"{name} must be {wanted}") from None
    if values.dtype.kind not in "iuf":
        raise DataError(f"{name} must be {wanted}, not {given!r}")
    if values.ndim and (years == 1 or values.shape != (years,)):
        raise DataError(f"{name} must be {wanted}, not a list of {values.size}")
    return np.broadcast_to(values.astype(float), years)


def _counts(name: str, given: ArrayLike, years: int) -> NDArray[np.float64]:
    values = _numbers(name, given, years)
    bad = ~((values >= 0) & (values == np.round(values)))
    if bad.any():
        raise DataError(
            f"{name} must be a whole number of birds, 0 or more, not {values[bad][0]:g}"
        )
    return values


def _chances(name: str, given: ArrayLike, years: int) -> NDArray[np.float64]:
    values = _numbers(name, given, years)
    bad = ~((values >= 0) & (values <= 1))
    if bad.any():
        raise DataError(f"{name} must be between 0 and 1, not {values[bad][0]:g}")
    return values
