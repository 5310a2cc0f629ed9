"""The options that `offtake run` and `offtake validate` share."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from offtake.cli.common import parse_number, parse_settings
from scenarios.errors import InputError

_CHANCE, _WORK = "Sources of chance", "Where the work is done"

VariantOption = Annotated[
    list[str] | None,
    Option("--variant", metavar="NAME", help="Run only this variant. May be repeated."),
]
SweepOption = Annotated[
    list[str] | None,
    Option("--sweep", metavar="NAME=V1,V2", help="Run each value of a parameter. May be repeated."),
]
ReplicatesOption = Annotated[
    int | None, Option("--replicates", metavar="N", help="Replicates of each variant.")
]
YearsOption = Annotated[int | None, Option("--years", metavar="N", help="Years to simulate.")]
SeedOption = Annotated[
    int | None, Option("--seed", metavar="N", help="Without it, a seed is drawn and printed.")
]
EngineOption = Annotated[
    str | None,
    Option("--engine", metavar="NAME", help="arrays (the default), mesa, counts or rounded."),
]
BiographiesOption = Annotated[
    float | None,
    Option("--biographies", metavar="SHARE", help="Record the lives of this share of the animals."),
]
ByAgeOption = Annotated[
    bool | None, Option("--by-age/--no-by-age", help="Give the tables a column of ages.")
]
OutOption = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder to write the results in.")
]
ResumeOption = Annotated[
    bool, Option("--resume", help="Finish the interrupted run in the --out folder.")
]
WorkersOption = Annotated[
    int | None,
    Option("--workers", metavar="N", help="Cores to use. By default, all.", rich_help_panel=_WORK),
]
SchedulerOption = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.", rich_help_panel=_WORK),
]


def _switch(name: str, meaning: str) -> Any:
    return Option(f"--{name}/--no-{name}", help=meaning, rich_help_panel=_CHANCE)


DemographicOption = Annotated[bool | None, _switch("demographic", "Each animal's own luck.")]
EnvironmentalOption = Annotated[bool | None, _switch("environmental", "Good and bad years.")]
UncertaintyOption = Annotated[
    bool | None, _switch("uncertainty", "Parameters drawn for each replicate.")
]
ObservationOption = Annotated[bool | None, _switch("observation", "Survey and catch errors.")]
SharedLuckOption = Annotated[
    bool | None,
    Option(
        "--shared-luck/--separate-luck",
        help="Whether the variants' animals meet the same luck.",
        rich_help_panel=_CHANCE,
    ),
]


def run_settings(
    *,
    variant: list[str] | None,
    settings: list[str] | None,
    sweep: list[str] | None,
    replicates: int | None,
    years: int | None,
    seed: int | None,
    engine: str | None,
    biographies: float | None = None,
    by_age: bool | None = None,
    shared_luck: bool | None = None,
    **chance: bool | None,
) -> dict[str, Any]:
    """The options as keyword arguments for `offtake.run` or `Scenario.configured`."""
    of_run_alone = {"by_age": by_age, "shared_luck": shared_luck}
    return {key: value for key, value in of_run_alone.items() if value is not None} | {
        "variants": variant or None,
        "parameters": parse_settings(settings),
        "sweep": _parse_sweeps(sweep or []),
        "replicates": replicates,
        "years": years,
        "seed": seed,
        "engine": engine,
        "biographies": biographies,
        "chance": {source: on for source, on in chance.items() if on is not None},
    }


def _parse_sweeps(sweeps: list[str]) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for sweep in sweeps:
        name, equals, text = sweep.partition("=")
        if not equals:
            raise InputError(f"--sweep {sweep}: write it as NAME=V1,V2, with no spaces.")
        if re.search(r"\d,0\d", text):
            raise InputError(
                f"--sweep {sweep}: commas part the values. "
                "Write decimals with a point, and no thousands separator."
            )
        numbers = [parse_number(part, f"--sweep {sweep}") for part in text.split(",")]
        values.setdefault(name.strip(), []).extend(numbers)
    return values
