"""`offtake fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from offtake.cli.common import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    parse_settings,
    print_json,
    print_table,
    remark,
)
from offtake.cli.decisions import output
from offtake.cli.runs import options
from offtake.views.printing import say


def _choice(text: str) -> Any:
    return Option(
        metavar="NAME", help=text, rich_help_panel="If the counts' headings leave a doubt"
    )


def command(
    scenario: ScenarioArgument,
    counts: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Estimates of the number, by year. May be repeated."),
    ] = None,
    index: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A relative index, by year. May be repeated."),
    ] = None,
    extra_cv: Annotated[
        bool, Option("--extra-cv", help="Estimate scatter beyond the stated CVs.")
    ] = False,
    variant: output.OneVariantOption = None,
    settings: SetOption = None,
    years: options.YearsOption = None,
    seed: options.SeedOption = None,
    sheet: Annotated[str | None, _choice("The sheet that holds them.")] = None,
    column: Annotated[str | None, _choice("The column of the counts.")] = None,
    rows: Annotated[str | None, _choice("Only these rows, as in Area=West.")] = None,
    year_column: Annotated[str | None, _choice("The column of the years.")] = None,
    cv_column: Annotated[str | None, _choice("The column of the CVs.")] = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: options.OutOption = None,
    overwrite: output.OverwriteOption = False,
    no_report: Annotated[
        bool, Option("--no-report", help="Write the fitted scenario, but no report.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a scenario to counts, and write one that draws from the posterior."""
    folder = output.folder_for(out, overwrite)
    from offtake.analysis.fitting.posterior import FitFailed
    from offtake.api.fitting import fit
    from offtake.views.decisions.fitting import table

    try:
        found = fit(
            scenario,
            counts=counts,
            index=index,
            extra_cv=extra_cv,
            variant=variant,
            parameters=parse_settings(settings),
            years=years,
            seed=seed,
            sheet=sheet,
            column=column,
            rows=rows,
            year_column=year_column,
            cv_column=cv_column,
            workers=workers,
            scheduler=scheduler,
        )
    except FitFailed as failure:
        say(f"Error: {failure}", error=True)
        raise typer.Exit(1) from None
    path = found.save(folder(f"{Path(scenario).stem}-fit"), report=not no_report)
    for line in found.read:
        say(line, error=True)
    remark("Warning", found.warnings)
    if not as_json:
        say(f"{scenario}: seed {found.seed}\n")
        output.print_findings(found.findings)
        say()
        written = table(found._posterior)
        print_table(list(written), written.to_numpy().tolist())
    page = None if no_report else str(path.with_name("report.html"))
    if as_json:
        keys = ("findings", "final_depletion", "effective_draws", "seed", "read", "warnings")
        print_json(
            {key: getattr(found, key) for key in keys}
            | {
                "parameters": found.parameters.to_dict("index"),
                "scenario": str(path),
                "report": page,
            }
        )
        return
    say(f"\nThe fitted scenario is {path}. Give it to `offtake run`, `sensitivity` or `tune`.")
    if page:
        say(f"Open {page}")
