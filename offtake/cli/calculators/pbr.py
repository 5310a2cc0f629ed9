"""`offtake pbr`: potential biological removal."""

from typing import Annotated

import typer

from offtake.cli.common import JsonOption, parse_number, print_json
from offtake.views.printing import say


def command(
    estimate: Annotated[str, typer.Option(metavar="N", help="The abundance estimate.")],
    cv: Annotated[
        str, typer.Option("--cv", metavar="CV", help="Its coefficient of variation: 0.3 for 30%.")
    ],
    rmax: Annotated[
        float,
        typer.Option(
            metavar="R", help="Maximum yearly growth, λ_max − 1. The default is for whales."
        ),
    ] = 0.04,
    recovery: Annotated[
        float,
        typer.Option(metavar="F", help="From 0.1 for an endangered stock to 1 for a secure one."),
    ] = 0.5,
    as_json: JsonOption = False,
) -> None:
    """Potential biological removal, from one abundance estimate."""
    from management.reference_points import minimum_population
    from offtake.analysis.calculators import pbr

    survey = parse_number(estimate, "--estimate"), parse_number(cv, "--cv")
    removal = pbr(*survey, rmax, recovery)
    n_min = float(minimum_population(*survey))
    if as_json:
        print_json({"n_min": n_min, "pbr": removal, "rmax": rmax, "recovery": recovery})
        return
    say(f"Minimum population (20th percentile): {n_min:,.0f}")
    say(f"Potential biological removal: {removal:,.{1 if removal >= 1 else 3}f} animals a year")
    say(f"with maximum growth {rmax:g} and recovery factor {recovery:g}.")
