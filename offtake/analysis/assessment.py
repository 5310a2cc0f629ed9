"""A user's catches and surveys, read and checked for the Catch Limit Algorithm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from management.cla import Posterior, Tuning, nominal_limits, phase_out, sample_posterior
from management.reference_points import MAX_CV
from scenarios.errors import InputError, refusing
from scenarios.readers import Matrix, Series, Surveys, read_catches, read_matrix, read_surveys
from scenarios.readers.matrices import label_key

_MIN_CV = 0.001
_MAX_YEAR = 9999
_MAX_SPAN = 1000
_ACCURATE_SPAN = 450  # See "Accuracy" in docs/reference/calculators.md.
_LIMIT_YEARS = 5


@dataclass(frozen=True)
class Assessment:
    """What is known before `year`. `notes` say where the data had to be interpreted."""

    year: int
    tuning: Tuning
    catches: np.ndarray  # Yearly, ending with the year before `year`.
    survey_years: np.ndarray  # In order.
    estimates: np.ndarray
    cvs: np.ndarray
    multipliers: np.ndarray
    log_covariance: np.ndarray | None
    notes: tuple[str, ...]
    read: tuple[str, ...] = ()  # A line on each table.

    @property
    def first_year(self) -> int:
        """The year of the first entry of `catches`."""
        return self.year - len(self.catches)

    def limit(self) -> float:
        """The nominal limit, in animals a year."""
        if not self.estimates.any():
            return 0.0
        with refusing():
            return float(nominal_limits(*self._arguments())[0])

    def schedule(self, limit: float) -> dict[int, float]:
        """What phase-out leaves of the limit in each year that it covers."""
        last = self.survey_years.max(initial=self.first_year)
        years = range(self.year, self.year + _LIMIT_YEARS)
        return {year: float(limit * phase_out(year, last)) for year in years}

    def posterior(self) -> Posterior:
        """Draws from the posterior."""
        with refusing():
            return sample_posterior(*self._arguments())

    def _arguments(self) -> Any:
        surveys = self.survey_years - self.first_year, [self.estimates], [self.cvs]
        return [self.catches], *surveys, [self.multipliers], self.tuning, self.log_covariance


@dataclass(frozen=True)
class Choices:
    """Where in the user's tables to look, if their headings leave a doubt."""

    catches_sheet: str | None = None
    catches_column: str | Sequence[str] | None = None
    catches_rows: str | Sequence[str] | None = None
    surveys_sheet: str | None = None
    surveys_column: str | None = None
    surveys_rows: str | Sequence[str] | None = None
    cv_column: str | None = None
    year_column: str | None = None
    as_flags: bool = False  # whether messages name these as the command does

    def prefix(self, table: str) -> str:
        return f"--{table}-" if self.as_flags else f"{table}_"


def read_assessment(
    catches: Any,
    surveys: Any,
    year: Any,
    tuning: Tuning,
    log_covariance: Any = None,
    choices: Choices | None = None,
) -> Assessment:
    """Read the tables, refusing what cannot be used and noting what is left out or filled in."""
    if isinstance(year, bool) or np.ndim(year) or year not in range(_MAX_YEAR + 1):
        raise InputError(f"year must be a whole number from 0 to {_MAX_YEAR}, not {year!r}.")
    year, choices = int(year), choices or Choices()
    taken = read_catches(
        catches,
        choices.catches_column,
        choices.catches_sheet,
        rows=choices.catches_rows,
        year_column=choices.year_column,
        prefix=choices.prefix("catches"),
    )
    seen = read_surveys(
        surveys,
        choices.surveys_column,
        choices.surveys_sheet,
        rows=choices.surveys_rows,
        year_column=choices.year_column,
        cv_column=choices.cv_column,
        prefix=choices.prefix("surveys"),
    )

    notes = list(dict.fromkeys(taken.notes + seen.notes))
    catch_rows, survey_rows = _before(taken, year, notes), _before(seen, year, notes)
    _check_surveys(seen, survey_rows, needs_cv=log_covariance is None)
    first = int(min([year, *taken.years[catch_rows], *seen.years[survey_rows]]))
    history = np.zeros(year - first)
    history[taken.years[catch_rows] - first] = taken.values[catch_rows]
    notes += _gaps(taken, catch_rows, year) + _too_few(taken, seen, survey_rows)

    estimates, cvs = seen.values[survey_rows], seen.cvs[survey_rows]
    covariance = None
    if not estimates.any():
        notes.append(f"{seen.name}: no estimate before {year} is above zero, so the limit is 0.")
    elif not history.any():
        notes.append(
            f"{taken.name}: there is no catch before {year}, so one animal is assumed in the year "
            "of the first survey, as the IWC's procedure requires."
        )
    if log_covariance is not None and estimates.any():
        covariance = _read_covariance(log_covariance, seen, survey_rows[estimates > 0], notes)
        cvs[estimates > 0] = np.sqrt(np.diag(covariance))
    surveyed = seen.years[survey_rows], estimates, cvs, seen.multipliers[survey_rows]
    read = taken.read, seen.read
    return Assessment(year, tuning, history, *surveyed, covariance, tuple(notes), read)


def _before(series: Series, year: int, notes: list[str]) -> np.ndarray:
    """The entries before `year`, oldest first."""
    early, late = np.flatnonzero(series.years < year), np.flatnonzero(series.years >= year)
    if len(late):
        more = f" and the {len(late) - 1} after it are" if len(late) > 1 else " is"
        notes.append(
            f"{series.places[late[0]]}: the entry for {series.years[late[0]]}{more} left out, "
            f"since the limit for {year} rests on earlier years only."
        )
    if len(early) and year - (oldest := series.years[0]) > _ACCURATE_SPAN:
        problem = f"{series.places[0]}: {oldest} is {year - oldest} years before {year}"
        if year - oldest > _MAX_SPAN:
            raise InputError(f"{problem}, and the most is {_MAX_SPAN}. Write years in full.")
        notes.append(f"{problem}. Beyond {_ACCURATE_SPAN} years the limit may be less accurate.")
    return early


def _check_surveys(surveys: Surveys, rows: np.ndarray, needs_cv: bool) -> None:
    for row in rows:
        if surveys.values[row] == 0 and not surveys.multipliers[row] > 0:
            raise InputError(
                f"{surveys.places[row]}: an estimate of zero needs a 'multiplier' above zero: the "
                "estimate that a single sighting would have given. If there was no survey, remove "
                "the row."
            )
        if surveys.values[row] > 0 and needs_cv and not surveys.cvs[row] >= _MIN_CV:
            raise InputError(
                f"{surveys.places[row]}: the estimate needs a 'cv' of {_MIN_CV} or more, or else a "
                f"standard error or confidence limits. {surveys.read}"
            )


def _too_few(catches: Series, surveys: Surveys, rows: np.ndarray) -> list[str]:
    """A note if the estimates look to be in thousands, with nothing in the file to say so."""
    if not surveys.values[rows].any():
        return []
    row = rows[np.argmax(surveys.values[rows])]
    later = catches.values[catches.years >= surveys.years[rows[0]]]
    recent = later if later.any() else catches.values[-10:]
    if surveys.values[row] >= recent.max(initial=0):
        return []
    return [
        f"{surveys.places[row]}: the largest estimate, {surveys.values[row]:g}, is less than one "
        f"year's catch, {recent.max():g}. If estimates are in thousands, head them so."
    ]


def _gaps(catches: Series, rows: np.ndarray, year: int) -> list[str]:
    """A note on the years that a catch history skips, if there are any."""
    years = [*catches.years[rows], year]
    gaps = [i for i in range(len(rows)) if years[i + 1] > years[i] + 1]
    if not gaps:
        return []
    spans = [(years[i] + 1, years[i + 1] - 1) for i in gaps]
    missing = _listed([str(start) if start == end else f"{start} to {end}" for start, end in spans])
    return [
        f"{catches.places[rows[gaps[0]]]}: no catch is given for {missing}, so it is taken to be "
        "0. Give every year a row, with 0 if nothing was caught."
    ]


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:8]) + (f" and {len(items) - 8} more" if len(items) > 8 else "")


def _read_covariance(
    source: Any, surveys: Surveys, rows: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The covariance of the log estimates in `rows`. It may cover later surveys too."""
    matrix = read_matrix(source, "covariance", symmetric=True)
    needed = [str(year) for year in surveys.years[rows]]
    possible = [str(year) for year in surveys.years[surveys.values > 0]]
    rule = f"It needs a row and a column for each non-zero estimate: {_listed(needed)}."
    if matrix.labels is None and len(matrix.values) not in (len(needed), len(possible)):
        raise InputError(f"{matrix.name}: the matrix has {len(matrix.values)} rows. {rule}")
    labels = [label_key(label) for label in matrix.labels or possible[: len(matrix.values)]]
    for index, label in enumerate(labels):
        if label not in possible:
            raise InputError(
                f"{matrix.where(index, index)}: {surveys.name} has no non-zero estimate for "
                f"'{label}'. {rule}"
            )
    for row, label in zip(rows, needed, strict=True):
        if label not in labels:
            raise InputError(f"{matrix.name}: {label} ({surveys.places[row]}) is missing. {rule}")

    places = [labels.index(label) for label in needed]
    values = matrix.values[np.ix_(places, places)]
    for i, place in enumerate(places):
        if not _MIN_CV**2 <= values[i, i] <= MAX_CV**2:
            raise InputError(
                f"{matrix.where(place, place)}: {values[i, i]:g} cannot be the variance of a log "
                "estimate, which is near the square of its CV."
            )
        for j in range(i):
            if abs(values[i, j] - values[j, i]) > 1e-3 * np.sqrt(values[i, i] * values[j, j]):
                raise InputError(
                    f"{matrix.where(place, places[j])}: {values[i, j]:g} differs from its mirror "
                    f"image, {values[j, i]:g}. A covariance matrix is symmetric."
                )
    values = (values + values.T) / 2
    deviations = np.sqrt(np.diag(values))
    _check_definite(values / np.outer(deviations, deviations), needed, matrix, places)

    cvs = surveys.cvs[rows]
    for i in np.flatnonzero((deviations > 2 * cvs) | (deviations < cvs / 2))[:1]:
        notes.append(
            f"{matrix.where(places[i], places[i])}: this variance implies a CV near "
            f"{deviations[i]:.2g}, and is used, but {surveys.places[rows[i]]} gives {cvs[i]:g}. "
            "Check that the matrix holds covariances of log estimates, not correlations."
        )
    return values


def _check_definite(
    correlations: np.ndarray, years: list[str], matrix: Matrix, places: list[int]
) -> None:
    """Name the first survey at which the matrix stops being positive definite."""
    for size, place in enumerate(places, 1):
        if np.linalg.eigvalsh(correlations[:size, :size])[0] < 1e-8:
            raise InputError(
                f"{matrix.name}, row {matrix.rows[place]}: the matrix is not positive definite. "
                f"The covariances of {years[size - 1]} with earlier surveys are impossible for "
                "these variances."
            )
