"""`offtake run`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from offtake.cli.common import JsonOption, ScenarioArgument, SetOption, print_json, remark
from offtake.cli.runs import options as options
from offtake.cli.runs.report import INTERRUPTED, write_report
from offtake.views.printing import say
from scenarios.errors import InputError
from scenarios.results.storage.files import folder_path, new_folder

if TYPE_CHECKING:
    from offtake.api.result import Result
    from scenarios.language.scenario import Scenario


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
    by_age: options.ByAgeOption = None,
    demographic: options.DemographicOption = None,
    environmental: options.EnvironmentalOption = None,
    uncertainty: options.UncertaintyOption = None,
    observation: options.ObservationOption = None,
    shared_luck: options.SharedLuckOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: options.OutOption = None,
    resume: options.ResumeOption = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the results in the --out folder.")
    ] = False,
    no_report: Annotated[
        bool, Option("--no-report", help="Write the tables, but no report or figures.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario, print its findings, and write its tables and report under outputs/."""
    chosen = options.run_settings(
        variant=variant,
        settings=settings,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine,
        biographies=biographies,
        by_age=by_age,
        demographic=demographic,
        environmental=environmental,
        uncertainty=uncertainty,
        observation=observation,
        shared_luck=shared_luck,
    )
    from offtake.views.figures.helpers import helpers

    with helpers(1 if no_report else workers, before_run=True):
        result = _simulate(scenario, chosen, workers, scheduler, out, resume, overwrite, as_json)
        _conclude(result, workers, no_report, as_json)


def _simulate(
    scenario: str,
    chosen: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    resume: bool,
    overwrite: bool,
    as_json: bool,
) -> "Result":
    from offtake.api.running import run
    from scenarios.ensemble.runs import prepare
    from scenarios.ensemble.sizes import refuse_unless_feasible

    given = None if out is None else folder_path(out)
    study = prepare(scenario, given, resume, overwrite, **chosen)
    refuse_unless_feasible(study, streamed=True, local=scheduler is None)
    _announce(study, as_json)
    folder = given or new_folder(study.name)
    before = _progress(folder)
    try:
        return run(
            study,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            resume=resume,
            overwrite=overwrite,
            report=False,  # it follows the findings
        )
    except KeyboardInterrupt:
        say(f"\nStopped.{_how_to_resume(folder, overwrite)}", error=True)
        raise typer.Exit(INTERRUPTED) from None
    except (InputError, OSError) as error:
        begun = isinstance(error, OSError) or _progress(folder) != before
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(
            f"{error}{hint}{_how_to_resume(folder, overwrite) if begun else ''}"
        ) from None
    finally:
        if given is None:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written


def _conclude(result: "Result", workers: int | None, no_report: bool, as_json: bool) -> None:
    from offtake.views.terminal import print_summary
    from offtake.views.wording import merged

    remark("Warning", merged(result.warnings))
    if as_json:
        if not no_report:
            write_report(result, workers)
        _print_document(result, no_report)
        return
    say()
    print_summary(result)
    say(f"\nResults are in {result.folder}")
    if not no_report:
        say(f"Open {write_report(result, workers)}")


def _announce(study: "Scenario", as_json: bool) -> None:
    from offtake.views.switches import run_notes
    from offtake.views.wording import duration, plural

    run, variants = study.run, study.variants.values()
    size = f"{plural(len(variants), 'variant')} × {plural(run.replicates, 'replicate')}"
    size += f" × {duration(study)}"
    say(f"{study.title}\n{size}, {run.engine} engine, seed {run.seed}", error=as_json)
    for name, series in study.document.series.items():
        if series.read:
            say(f"{name}: {series.read}", error=as_json)
    sys.stdout.flush()  # a log should have the seed even if the run is killed
    remark("Note", list(run_notes(study)))


def _progress(folder: Path) -> int:
    from scenarios.results.storage.parts import read_journal
    from scenarios.results.storage.writing import latest_run

    return len(read_journal(latest_run(folder))) if folder.is_dir() else 0


def _how_to_resume(folder: Path, overwrite: bool) -> str:
    from scenarios.results.storage.manifest import read_manifest
    from scenarios.results.storage.writing import latest_run

    manifest = read_manifest(folder)
    if manifest is None:
        return ""
    if latest_run(folder) != folder:
        return (
            f"\nThe earlier results in {folder} are as they were. To finish the new run, repeat "
            "the command with --resume in place of --overwrite."
        )
    if manifest["complete"]:  # when overwriting, they may be the earlier run's
        return "" if overwrite else f"\nThe tables in {folder} are complete."
    out, scenario = (f'"{p}"' if " " in str(p) else p for p in (folder, folder / "scenario.toml"))
    kept = "The finished batches are kept. To go on from there"
    advice = kept if _progress(folder) else "No batch had finished. To start again"
    return f"\n{advice}:\n  offtake run {scenario} --out {out} --resume"


def _print_document(result: "Result", no_report: bool) -> None:
    from offtake.analysis.variance import shares_of_run

    manifest, shares = result.manifest, shares_of_run(result)
    assert result.folder is not None
    print_json(
        {
            **{key: manifest[key] for key in ("scenario", "seed", "engine", "replicates", "years")},
            "out": str(result.folder),
            "report": None if no_report else str(result.folder / "report.html"),
            "variants": result.variants,
            "warnings": result.warnings,
            "shared_luck": result.scenario.run.shared_luck,
            "findings": result.findings,
            "summary": result.summary.to_dict("records"),
            "differences": result.differences.to_dict("records"),
            "counterfactuals": result.counterfactuals.to_dict("records"),
            "variance_shares": None if shares is None else shares.to_dict("records"),
        }
    )
