"""The page's fields, and what they come to. It imports no widgets."""

from dataclasses import dataclass
from dataclasses import fields as members
from datetime import date
from typing import Any

import offtake
from management.cla import Tuning
from management.reference_points import minimum_population
from offtake.analysis.assessment import Assessment, Choices, read_assessment
from offtake.app.charts import DRAWING, as_svg
from offtake.app.exhibits import Drawing, Fact
from offtake.app.forms.fields import Field, Mistakes, Typed, blamed, in_labels, read_all
from offtake.app.forms.uploads import desk
from offtake.views.figures.posterior import posterior_figure
from scenarios.errors import InputError, refusing

OLDEST_FOR_PBR = 8  # years (Wade & Angliss 1997)
_ROWS = "A name in them, such as West, or 2-20."
FIELDS = (
    Field("catches", "Catches", "file", (), "A CSV file or a workbook, by year.", required=True),
    Field(
        "surveys",
        "Surveys",
        "file",
        (),
        "Estimates by year, each with a CV, a standard error or confidence limits.",
        required=True,
    ),
    Field("year", "First year of the limit", "whole", str(date.today().year + 1), required=True),
    Field(
        "rmax",
        "Maximum yearly growth, for PBR",
        start="0.04",
        hint="0.04 is usual for whales, and 0.12 for seals.",
        required=True,
    ),
    Field(
        "recovery",
        "Recovery factor, for PBR",
        start="0.5",
        hint="From 0.1 for an endangered stock to 1 for a secure one.",
        required=True,
    ),
)
RARELY = (
    Field("catches_sheet", "Sheet of the catches", "text"),
    Field("catches_column", "Column of the catches", "text", hint="To add up several: West; East."),
    Field("catches_rows", "Rows of the catches", "text", hint=_ROWS),
    Field("surveys_sheet", "Sheet of the surveys", "text"),
    Field("surveys_column", "Column of the estimates", "text"),
    Field("surveys_rows", "Rows of the surveys", "text", hint=_ROWS),
    Field("cv_column", "Column of the CVs", "text"),
    Field("year_column", "Column of the years", "text"),
    Field("percentile", "Quantile of the posterior", start="0.402", required=True),
    Field("slope", "Slope of the control law", start="3", required=True),
    Field("covariance", "Covariance of the log estimates", "file", ()),
)


@dataclass(frozen=True, eq=False)
class Limits:
    facts: list[Fact]
    read: list[str]
    notes: list[str]
    tables: dict[str, list[list[str]]]
    assessment: Assessment
    limit: float


def work_out(typed: Typed) -> Limits | Mistakes:
    """The limits or the mistakes. There are neither while a file is still to come."""
    fields = (*FIELDS, *RARELY)
    values, mistakes = read_all(fields, typed)
    if mistakes:
        return {key: text for key, text in mistakes.items() if key not in ("catches", "surveys")}
    try:
        with desk() as files:
            paths = [
                values[k] and files.put(*values[k]) for k in ("catches", "surveys", "covariance")
            ]
            found = _assess(values, *paths)
            read, notes = (
                [in_labels(files.plain(line), fields) for line in lines]
                for lines in (found.read, found.notes)
            )
            return _limits(found, values, read, notes)
    except InputError as error:
        return blamed(str(error), fields, typed)


def figure(limits: Limits) -> Drawing | None:
    if not limits.assessment.estimates.any():
        return None
    with DRAWING:
        svg = as_svg(posterior_figure(limits.assessment, limits.limit))
    shows = "Charts of the fitted stock, the catches, depletion and the control law"
    return Drawing("How the catch limit arises", shows, svg)


def _assess(values: dict[str, Any], catches: str, surveys: str, covariance: Any) -> Assessment:
    named = {one.name: values[one.name] for one in members(Choices) if one.name in values}
    for key in ("catches_column", "catches_rows", "surveys_rows"):
        named[key] = named[key] and [part.strip() for part in named[key].split(";")]
    with refusing():
        tuning = Tuning(values["percentile"], values["slope"])
    choices = Choices(**named, as_flags=True)
    return read_assessment(catches, surveys, values["year"], tuning, covariance, choices)


def _limits(found: Assessment, values: dict[str, Any], read: list[str], notes: list[str]) -> Limits:
    limit = found.limit()
    schedule = found.schedule(limit)
    facts = [Fact(f"{schedule[found.year]:,.1f}", f"animals: the catch limit for {found.year}")]
    if min(schedule.values()) < limit:
        notes.append(
            f"The limit of {limit:,.1f} is phased out, because the last survey was in "
            f"{found.survey_years[-1]}."
        )
    if len(found.estimates):
        year, survey = found.survey_years[-1], (found.estimates[-1], found.cvs[-1])
        survey = survey if survey[0] else (0, 0)
        removal = offtake.pbr(survey[0], survey[1], values["rmax"], values["recovery"])
        least = float(minimum_population(*survey))
        meaning = f"animals a year: PBR, from a minimum population of {least:,.0f} in {year}"
        facts.append(Fact(f"{removal:,.{1 if removal >= 1 else 3}f}", meaning))
        if found.year - year > OLDEST_FOR_PBR:
            notes.append(f"PBR rests on a survey that is more than {OLDEST_FOR_PBR} years old.")
    surveys = zip(found.survey_years, found.estimates, found.cvs, strict=True)
    catches = enumerate(found.catches, found.first_year)
    tables = {
        "Catch limits": [["year", "limit"], *([str(y), f"{x:,.1f}"] for y, x in schedule.items())],
        "Surveys used": [
            ["year", "estimate", "CV"],
            *([str(y), f"{n:,.10g}", f"{cv:.3g}" if n else "-"] for y, n, cv in surveys),
        ],
        "Catches used": [["year", "catch"], *([str(y), f"{n:,.10g}"] for y, n in catches)],
    }
    return Limits(facts, read, notes, tables, found, limit)
