"""`offtake sensitivity`."""

from typing import Annotated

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


def command(
    scenario: ScenarioArgument,
    variant: output.OneVariantOption = None,
    measure: Annotated[
        str,
        Option(metavar="NAME", help="The outcome, such as growth_rate, p_extinct or lambda."),
    ] = "final_size",
    site: output.SiteOption = "all",
    settings: SetOption = None,
    years: options.YearsOption = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Sets of values. More give smaller errors.")
    ] = None,
    seed: options.SeedOption = None,
    demographic: options.DemographicOption = None,
    environmental: options.EnvironmentalOption = None,
    observation: options.ObservationOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: options.OutOption = None,
    overwrite: output.OverwriteOption = False,
    no_report: output.NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find which uncertain parameter matters most, and so what to measure next."""
    folder = output.folder_for(out, overwrite)
    switches = {
        "demographic": demographic,
        "environmental": environmental,
        "observation": observation,
    }
    from offtake.api.sensitivity import sensitivity
    from offtake.views.decisions.sensitivity import table

    found = sensitivity(
        scenario,
        variant=variant,
        measure=measure,
        site=site,
        parameters=parse_settings(settings),
        years=years,
        samples=samples,
        seed=seed,
        chance={source: on for source, on in switches.items() if on is not None},
        workers=workers,
        scheduler=scheduler,
    )
    remark("Warning", found.warnings)
    if not as_json:
        say(f"{found.scenario.name}: {found.samples:,} sets of values, seed {found.seed}\n")
        output.print_findings(found.findings)
        say()
        written = table(found)
        print_table(list(written), written.to_numpy().tolist())
    page = None if no_report else found.save(folder(f"{found.scenario.name}-sensitivity"))
    if as_json:
        keys = "findings variant site measure seed samples chance chance_se independent warnings"
        print_json(
            {key: getattr(found, key) for key in keys.split()}
            | {"parameters": found.parameters.to_dict("index"), "report": page and str(page)}
        )
    elif page:
        say(f"\nOpen {page}")
