"""`offtake validate`."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from offtake.cli.common import JsonOption, ScenarioArgument, SetOption, print_json, print_table
from offtake.cli.runs import options as options
from offtake.views.printing import say
from scenarios.errors import InputError
from scenarios.results.storage.files import folder_path, new_folder, write_atomically

if TYPE_CHECKING:
    from offtake.api.validation import Validation

MOST_FAILURES = 12
FILES = ("validation.png", "validation.csv")
_TESTS = {"mean": "means", "variance": "variances", "extinction": "extinction", "rule": "rules"}


def command(
    scenario: ScenarioArgument,
    variant: options.VariantOption = None,
    settings: SetOption = None,
    sweep: options.SweepOption = None,
    replicates: options.ReplicatesOption = None,
    years: options.YearsOption = None,
    seed: options.SeedOption = None,
    engine: options.EngineOption = None,
    biographies: options.BiographiesOption = None,
    demographic: options.DemographicOption = None,
    environmental: options.EnvironmentalOption = None,
    uncertainty: options.UncertaintyOption = None,
    observation: options.ObservationOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the plots and the table of checks.")
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write no files.")] = False,
    # So that any `offtake run` line can be validated. There is no earlier work to keep or resume.
    afresh: Annotated[bool, Option("--resume", "--overwrite", hidden=True)] = False,
    false_alarm: Annotated[
        float,
        Option(metavar="P", help="The highest chance that a sound engine may have of failing."),
    ] = 0.01,
    as_json: JsonOption = False,
) -> None:
    """Test that the agents do what the mathematics says. The status is 1 if they do not."""
    chosen = options.run_settings(
        variant=variant,
        settings=settings,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine,
        biographies=biographies,
        demographic=demographic,
        environmental=environmental,
        uncertainty=uncertainty,
        observation=observation,
    )
    folder = None if out is None else folder_path(out)
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. --out takes a folder.")
    from offtake.api.validation import validate

    found = validate(
        scenario, **chosen, workers=workers, scheduler=scheduler, false_alarm=false_alarm
    )
    if not as_json:
        _print(found)
    files = [] if no_report else _write(found, folder or new_folder(f"{found.scenario}-validation"))
    if as_json:
        keys = "passed verdict scenario engine seed replicates years false_alarm animal_years notes"
        document = {key: getattr(found, key) for key in keys.split()}
        print_json(document | {"files": files, "checks": found.checks.to_dict("records")})
    elif files:
        say(f"The plots are in {files[0]}, and every check is in {FILES[1]} beside it.")
    if not found.passed:
        raise typer.Exit(1)


def _write(found: "Validation", folder: Path) -> list[str]:
    from scenarios.results.storage.formats import to_csv

    image = io.BytesIO()
    found.figure().savefig(image, format="png")
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in zip(FILES, (image.getvalue(), to_csv(found.checks)), strict=True):
        write_atomically(folder / name, data)
    return [str(folder / name) for name in FILES]


def _print(found: "Validation") -> None:
    from offtake.views.wording import plural

    size = f"{plural(found.replicates, 'replicate')} × {plural(found.years, found._step)}"
    if found.time_step != 1:
        size += f" of {plural(round(found.time_step, 3), 'year')}"
    say(f"{found.scenario}: {size}, {found.engine} engine, seed {found.seed}")
    say(f"{found.animal_years:,.0f} animal-{found._step}s were followed, event by event.\n")
    rows, tests = [], _TESTS | ({"genes": "genes"} if "genes" in set(found.checks["test"]) else {})
    for name, checks in found.checks.groupby("variant", sort=False):
        results = [checks["passed"][checks["test"] == test] for test in tests]
        rows.append([name, *(f"{own.sum()} of {len(own)}" if len(own) else "-" for own in results)])
    print_table(["checks passed", *tests.values()], rows)
    for note in found.notes:
        say(f"\n{note}")
    if not found.passed:
        _print_failures(found)
    say(f"\n{found.verdict}")
    if found.passed:
        say(f"Chance alone fails at most {100 * found.false_alarm:.3g}% of validations.")


def _print_failures(found: "Validation") -> None:
    failures = found.failures
    say("\nWhat failed" + (", worst first" if len(failures) > 1 else ""))
    print_table(
        ["variant", "where", "test", "of", "observed", "expected", "p"],
        (
            [
                r.variant,
                r.where,
                r.test,
                r.of,
                f"{r.observed:.6g}",
                f"{r.expected:.6g}",
                f"{r.p:.1g}",
            ]
            for r in failures.head(MOST_FAILURES).itertuples()
        ),
        left=4,
    )
    if len(failures) > MOST_FAILURES:
        say(f"and {len(failures) - MOST_FAILURES:,} more.")
