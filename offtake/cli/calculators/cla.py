"""`offtake cla`: a catch limit from a catch history and surveys."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from offtake.cli.common import JsonOption, print_json, print_table
from offtake.views.printing import say
from scenarios.errors import InputError, refusing

if TYPE_CHECKING:
    from offtake.analysis.assessment import Assessment

_FORMATS = ("png", "pdf", "svg")
_ROWS = "West, Area=West, a table's title, or 2-20. May be repeated."


def _choice(text: str) -> Any:
    return typer.Option(metavar="NAME", help=text, rich_help_panel="If the headings leave a doubt")


def command(
    catches: Annotated[
        str, typer.Option(metavar="FILE", help="A text file or workbook of catches by year.")
    ],
    surveys: Annotated[
        str,
        typer.Option(metavar="FILE", help="Estimates by year, with a CV, an SE or limits."),
    ],
    year: Annotated[int, typer.Option(metavar="Y", help="The first year of the limit.")],
    covariance: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Covariance of the log estimates, labelled by year."),
    ] = None,
    percentile: Annotated[
        float, typer.Option(metavar="P", help="The quantile of the posterior to take.")
    ] = 0.402,
    slope: Annotated[float, typer.Option(metavar="S", help="The slope of the control law.")] = 3.0,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the fit and the posterior, as PNG, PDF or SVG."),
    ] = None,
    catches_sheet: Annotated[str | None, _choice("The sheet that holds the catches.")] = None,
    catches_column: Annotated[
        list[str] | None, _choice("The column of catches. Repeat it to add several up.")
    ] = None,
    catches_rows: Annotated[list[str] | None, _choice(f"The catches' rows: {_ROWS}")] = None,
    surveys_sheet: Annotated[str | None, _choice("The sheet that holds the surveys.")] = None,
    surveys_column: Annotated[str | None, _choice("The column of estimates.")] = None,
    surveys_rows: Annotated[list[str] | None, _choice(f"The surveys' rows: {_ROWS}")] = None,
    cv_column: Annotated[str | None, _choice("The column of CVs, SEs or limits.")] = None,
    year_column: Annotated[str | None, _choice("The column of years, in either table.")] = None,
    as_json: JsonOption = False,
) -> None:
    """The IWC Catch Limit Algorithm's limit, from your own catches and surveys."""
    if plot and plot.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"--plot {plot}: end the name with .png, .pdf or .svg.")

    from management.cla import Tuning
    from offtake.analysis.assessment import Choices, read_assessment

    with refusing():
        tuning = Tuning(percentile, slope)
    of_catches = catches_sheet, catches_column, catches_rows
    of_surveys = surveys_sheet, surveys_column, surveys_rows
    choices = Choices(*of_catches, *of_surveys, cv_column, year_column, as_flags=True)
    assessment = read_assessment(catches, surveys, year, tuning, covariance, choices)
    for line in () if as_json else assessment.read:
        say(line, error=True)
    for note in assessment.notes:
        say(f"Note: {note}", error=True)
    limit = assessment.limit()
    schedule = assessment.schedule(limit)
    if plot:
        _draw(assessment, limit, plot)
    if as_json:
        told = {"read": assessment.read, "notes": assessment.notes}
        print_json({"catch_limit": limit, "schedule": schedule, **told})
        return

    say(f"Catch limit from {year}: {limit:,.1f} animals a year")
    if limit == 0 and slope > 0 and assessment.estimates.any():
        say(
            f"The chance that the stock is below {tuning.protection_level:.0%} of its unexploited "
            f"size is {percentile:.1%} or more."
        )
    say()
    print_table(["year", "limit"], [(when, f"{left:,.1f}") for when, left in schedule.items()])
    if min(schedule.values()) < limit:
        last = assessment.survey_years[-1]
        say(f"\nThe limit is phased out because the last survey was in {last}.")
    if plot:
        say(f"\nThe figure is in {plot}")


def _draw(assessment: "Assessment", limit: float, path: Path) -> None:
    from offtake.views.figures.posterior import posterior_figure

    if not assessment.estimates.any():
        raise InputError(f"--plot {path}: there is nothing to fit without a non-zero estimate.")
    # Drawn in memory first, so that a failure leaves an earlier figure whole.
    image = io.BytesIO()
    posterior_figure(assessment, limit).savefig(image, format=path.suffix[1:].lower())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image.getvalue())
