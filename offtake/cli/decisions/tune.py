"""`offtake tune`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from offtake.cli.common import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    parse_number,
    print_json,
    remark,
)
from offtake.cli.decisions import output
from offtake.cli.runs import options
from offtake.views.printing import say
from scenarios.errors import InputError


def command(
    scenario: ScenarioArgument,
    parameter: Annotated[str, Option(metavar="NAME", help="The parameter to find a value for.")],
    between: Annotated[str, Option(metavar="LOW,HIGH", help="The range to look in.")],
    target: Annotated[
        str, Option(metavar="COLUMN=VALUE", help="A column of the summary, as in p_decline=0.05.")
    ],
    site: output.SiteOption = "all",
    variant: Annotated[
        list[str] | None,
        Option("--variant", metavar="NAME", help="By default, the first. May be repeated."),
    ] = None,
    settings: SetOption = None,
    sweep: options.SweepOption = None,
    replicates: options.ReplicatesOption = None,
    years: options.YearsOption = None,
    seed: options.SeedOption = None,
    engine: options.EngineOption = None,
    demographic: options.DemographicOption = None,
    environmental: options.EnvironmentalOption = None,
    uncertainty: options.UncertaintyOption = None,
    observation: options.ObservationOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: options.OutOption = None,
    overwrite: output.OverwriteOption = False,
    no_report: output.NoReportOption = False,
    # So that any `offtake run` line can be tuned. None of these can change the answer.
    biographies: Annotated[float | None, Option(hidden=True)] = None,
    idle: Annotated[
        bool, Option("--resume", "--by-age", "--shared-luck", "--separate-luck", hidden=True)
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Find the value of a parameter that meets a target. The status is 1 if none does."""
    chosen = options.run_settings(
        variant=variant,
        settings=settings,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine,
        demographic=demographic,
        environmental=environmental,
        uncertainty=uncertainty,
        observation=observation,
    )
    column, equals, value = target.rpartition("=")
    if not equals:
        raise InputError(f"--target {target}: write it as COLUMN=VALUE, as in p_decline=0.05.")
    ends = [parse_number(end, f"--between {between}") for end in between.split(",")]
    folder = output.folder_for(out, overwrite)
    from offtake.api.tuning import tune

    found = tune(
        scenario,
        parameter=parameter,
        between=ends,
        target={column.strip(): parse_number(value, f"--target {target}")},
        site=site,
        workers=workers,
        scheduler=scheduler,
        **{key: own for key, own in chosen.items() if own is not None},
    )
    remark("Warning", found.warnings)
    if not as_json:
        say(f"{scenario}: seed {found.seed}\n")
        output.print_findings(found.findings)
    page = None if no_report else found.save(folder(f"{Path(scenario).stem}-tuning"))
    if as_json:
        keys = ("findings", "value", "se", "achieved", "seed", "warnings")
        print_json(
            {key: getattr(found, key) for key in keys}
            | {"variants": found.table.to_dict("records"), "report": page and str(page)}
        )
    elif page:
        say(f"\nOpen {page}")
    if not found:
        raise typer.Exit(1)
