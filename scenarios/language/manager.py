"""From a `[manager]` table to checked settings, with the calendar and the past filled in."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from abm.errors import ModelError, Place
from abm.formulas.parameters import Parameters, Scope, formula
from abm.life_cycle.census import is_census
from abm.life_cycle.events.independent import MAX_COUNT
from abm.life_cycle.fates import out_of_range
from abm.life_cycle.rates import require
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Known, Start
from abm.life_cycle.states import ALL
from management.errors import DataError
from management.settings import ManagerSettings, PastSurvey, Year
from management.units import draw_chart, strips_of
from scenarios.errors import InputError
from scenarios.language.messages import checked
from scenarios.simulation.depletion import years_of_catch

MAX_SPAN = 1000  # years between an entry of the past and the start of the run
_CHOICES = ("column", "sheet", "year_column", "cv_column", "rows")  # of what to read in a file
_CATCHES, _SURVEYS = ("manager", "past_catches"), ("manager", "past_surveys")


class _Past(BaseModel):
    """The keys on which the defaults of the others depend."""

    first_year: Year | None = None
    past_catches: str | dict[str, str] = {}
    past_surveys: tuple[PastSurvey, ...] = ()


def inline_surveys(manager: object, locate: Callable[[object, Place], Path], place: Place) -> None:
    """In a `[manager]` table, replace each file in `past_surveys` by its rows."""
    if not isinstance(manager, dict) or "past_surveys" not in manager:
        return
    given, place = manager["past_surveys"], (*place, "past_surveys")
    if isinstance(given, str):
        raise ModelError(f'name a file as {{ file = "{given[:80]}" }}.', place)
    entries = given if isinstance(given, list) else [given]
    if any(isinstance(entry, dict) and "file" in entry for entry in entries):
        notes: list[str] = []
        manager["past_surveys"] = [r for one in entries for r in _rows(one, locate, place, notes)]
        if notes:
            manager["notes"] = notes


def _rows(
    entry: Any, locate: Callable[[object, Place], Path], place: Place, notes: list[str]
) -> list[Any]:
    from scenarios.readers import read_surveys  # slow to import, and seldom needed

    if not isinstance(entry, dict) or "file" not in entry:
        return [entry]
    for key, value in entry.items():
        require(key, ["file", "unit", *_CHOICES], "setting", place)
        several = key in ("column", "rows") and isinstance(value, list)
        if not all(isinstance(part, str) for part in (value if several else [value])):
            raise ModelError(f"'{key}' must be text in quotation marks.", place)
    try:
        chosen = {key: entry[key] for key in _CHOICES if key in entry}
        found = read_surveys(locate(entry["file"], place), **chosen)
    except InputError as error:
        raise ModelError(str(error), place) from None
    notes += found.notes
    rows, unit = [], {"unit": entry["unit"]} if "unit" in entry else {}
    for i, where in enumerate(found.places):
        figures = {"estimate": found.values, "cv": found.cvs, "multiplier": found.multipliers}
        row = {key: float(own[i]) for key, own in figures.items() if not math.isnan(own[i])}
        rows.append({"year": int(found.years[i]), **row, **unit})
        try:
            checked(PastSurvey, rows[-1])
        except ModelError as error:
            raise ModelError(f"{where}: {error}", place) from None
    return rows


def read_manager(
    table: Mapping[str, Any] | None, cycle: LifeCycle, parameters: Parameters, start: Start
) -> ManagerSettings | None:
    """A variant's manager, or a `ModelError` for what does not suit its animals or its years."""
    if table is None:
        for step in cycle.steps:
            if step.type == "catch":
                cause = "a catch takes the manager's limit. Add a [manager], or use a 'hazard'."
                raise ModelError(cause, step.place)
        return None
    scope = Scope(parameters.formulas, {})
    known = [
        name for name in parameters.formulas if not any(map(is_census, parameters.reach([name])))
    ]

    def evaluate(text: str) -> float:
        return _one_number(scope.value(formula(text, known)))

    past = checked(_Past, dict(table), ("manager",), evaluate=evaluate)
    texts = past.past_catches if isinstance(past.past_catches, dict) else {"": past.past_catches}
    spans = {unit: _span(text, parameters, _at(unit)) for unit, text in texts.items()}
    first_year = _first_year(past, spans, cycle.first_year)
    filled = {**table, "first_year": first_year, "past_catches": {}}
    if isinstance(survey := table.get("survey", {}), dict):
        filled["survey"] = {"first_year": first_year} | survey
    settings = checked(ManagerSettings, filled, ("manager",), evaluate=evaluate)

    removals = [step.cause for step in cycle.steps if step.type in ("hazard", "catch", "remove")]
    for key in ("counts", "caps"):
        for cause in getattr(settings, key) if key in table else ():
            require(cause, removals, "hazard or catch with the cause", ("manager", key))
    try:
        units = [area.name for area in draw_chart(settings, start.spread.shape[1]).areas]
    except DataError as error:
        raise ModelError(str(error), ("manager",)) from None
    _check_survey(settings, Known(cycle, parameters, {}), start)

    catches = {
        _unit(unit, units, _at(unit)): _yearly(
            texts[unit], range(span.start, first_year), parameters, _at(unit)
        )
        for unit, span in spans.items()
    }
    for unit in (unit for unit in units if catches and unit not in catches):
        raise ModelError(f"the unit '{unit}' is missing. Name its series too.", _CATCHES)
    _check_taken_once(catches, cycle)
    surveys = _past_surveys(past.past_surveys, units, first_year)
    return settings.model_copy(update={"past_catches": catches, "past_surveys": surveys})


def _at(unit: str) -> Place:
    return (*_CATCHES, unit) if unit else _CATCHES


def _one_number(values: np.ndarray, place: Place = ()) -> float:
    if values.min() < values.max():
        raise ModelError("this must be one number, but it differs among sites", place)
    return float(values[0, 0])


def _span(text: str, parameters: Parameters, place: Place) -> range:
    """The years from the first to the last value of the series that a formula reads."""
    if text.lower().endswith((".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")):
        cause = (
            f'name a series here, and under [series] write catches = {{ file = "{text[:80]}" }}.'
        )
        raise ModelError(cause, place)
    names = parameters.reach(formula(text, [*parameters.formulas, "year"], place).names)
    for name in sorted(names - {"year", *parameters.formulas}):
        raise ModelError(f"past catches cannot depend on '{name}'.", place)
    series = [one for name, one in parameters.series.items() if name in names]
    years = [int(year) for one in series for year in one.values]
    if not years:
        raise ModelError("this must name a series that has values, from [series].", place)
    return range(min(years), max(years) + 1)


def _yearly(text: str, years: range, parameters: Parameters, place: Place) -> dict[int, float]:
    rate, catches = formula(text, [*parameters.formulas, "year"], place), {}
    for year in years:
        scope = Scope(parameters.formulas, {"year": np.float64(year)})
        catches[year] = _one_number(scope.value(rate), place)
        if not 0 <= catches[year] <= MAX_COUNT:
            raise out_of_range(rate, catches[year], MAX_COUNT, place)
    return catches


def _first_year(past: _Past, spans: Mapping[str, range], run_start: int) -> int:
    """The rule's first year. Unless it is stated, the rule starts where the real data end."""
    dated = [(year, _at(unit)) for unit, span in spans.items() for year in (span.start, span.stop)]
    dated += [(survey.year, _SURVEYS) for survey in past.past_surveys]
    stated = [] if past.first_year is None else [(past.first_year, ("manager", "first_year"))]
    for year, place in [*dated, *stated]:
        if abs(year - run_start) > MAX_SPAN:
            raise ModelError(
                f"{year} is more than {MAX_SPAN:,} years from the start of the run, {run_start}. "
                "Write years in full, and give the run's first_year at the top of the file.",
                place,
            )
    if past.first_year is None:
        return max([run_start, *(year for year, _ in dated)])
    if past.first_year < run_start:
        raise ModelError(
            f"this is before the run starts, in {run_start}.", ("manager", "first_year")
        )
    return past.first_year


def _unit(name: str | None, units: list[str], place: Place) -> str:
    if not name and len(units) > 1:
        how = "a table of series by unit" if place == _CATCHES else "each survey's 'unit'"
        raise ModelError(f"there are several units ({', '.join(units)}). Give {how}.", place)
    require(name or units[0], units, "unit", place)
    return name or units[0]


def _past_surveys(
    surveys: tuple[PastSurvey, ...], units: list[str], first_year: int
) -> tuple[PastSurvey, ...]:
    """Those up to the rule's first year. Later ones are of a stock that it did not manage."""
    seen = set()
    for survey in surveys:
        key = survey.year, _unit(survey.unit, units, _SURVEYS)
        if key in seen:
            raise ModelError(f"there are two estimates for {survey.year}.", _SURVEYS)
        seen.add(key)
    return tuple(survey for survey in surveys if survey.year <= first_year)


def _check_taken_once(catches: Mapping[str, Mapping[int, float]], cycle: LifeCycle) -> None:
    if not any(
        n and year >= cycle.first_year for own in catches.values() for year, n in own.items()
    ):
        return
    causes = {step.cause for step in cycle.steps if step.type == "catch"}
    if not causes:
        cause = "some of these fall within the run. Add a 'catch' event to take them."
        raise ModelError(cause, _CATCHES)
    if any(step.type == "remove" and step.cause in causes for step in cycle.steps):
        raise ModelError(
            "the 'catch' event takes those of these that fall within the run, and a 'remove' event "
            "has the same cause. Keep one of the two, or give the removal another cause.",
            _CATCHES,
        )


def _check_survey(settings: ManagerSettings, known: Known, start: Start) -> None:
    cycle, survey, place = known.cycle, settings.survey, ("manager", "survey")
    if survey.component is not None:
        require(
            survey.component, [*start.census.components, ALL], "component", (*place, "component")
        )
    earliest = cycle.species.history_from
    if earliest is None or earliest >= cycle.first_year:
        earliest = cycle.first_year - years_of_catch(known)
    if survey.first_year < earliest:
        raise ModelError(
            f"the numbers are not known before {earliest}, since the run starts in "
            f"{cycle.first_year}. Give a later calendar year, or real estimates as past_surveys.",
            (*place, "first_year"),
        )
    if survey.error == "iwc":
        areas = draw_chart(settings, start.spread.shape[1]).areas
        surveyed = sum(start.spread[:, strips_of(area)].sum(axis=1) for area in areas) > 0
        if np.isnan(start.capacity[surveyed]).any():
            cause = "this error depends on the capacity. Give each surveyed site one."
            raise ModelError(cause, (*place, "error"))
