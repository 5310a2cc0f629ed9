"""`offtake cla`: a catch limit from a catch history and surveys."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offtake.cli.common import JsonOption, print_json, print_table
from offtake.views.printing import say
from scenarios.errors import InputError, refusing

if TYPE_CHECKING:
    from offtake.analysis.assessment import Assessment

_FORMATS = ("png", "pdf", "svg")


def command(
    catches: Annotated[
        str, typer.Option(metavar="FILE", help="CSV, TSV or xlsx with the columns year and catch.")
    ],
    surveys: Annotated[
        str,
        typer.Option(
            metavar="FILE", help="Columns year, estimate, cv, and multiplier for a zero estimate."
        ),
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
    as_json: JsonOption = False,
) -> None:
    """The IWC Catch Limit Algorithm's limit, from your own catches and surveys."""
    if plot and plot.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"--plot {plot}: end the name with .png, .pdf or .svg.")

    from management.cla import Tuning
    from offtake.analysis.assessment import read_assessment

    with refusing():
        tuning = Tuning(percentile, slope)
    assessment = read_assessment(catches, surveys, year, tuning, covariance)
    for note in assessment.notes:
        say(f"Note: {note}", error=True)
    limit = assessment.limit()
    schedule = assessment.schedule(limit)
    if plot:
        _draw(assessment, limit, plot)
    if as_json:
        print_json({"catch_limit": limit, "schedule": schedule, "notes": assessment.notes})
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
