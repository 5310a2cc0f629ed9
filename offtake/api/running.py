"""`offtake.run`."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module

from management.rules.evidence import Evidence
from management.splitting import Procedure, Split
from offtake.api.result import Result, conclude
from offtake.views.figures.helpers import helpers
from offtake.views.progress import Progress, ProgressBar
from scenarios.ensemble.execution import Task, choose_pool, execute
from scenarios.ensemble.planning import whole_run
from scenarios.ensemble.runs import check_custom, checked_workers, engine_for, prepare
from scenarios.ensemble.sizes import refuse_unless_feasible
from scenarios.errors import InputError
from scenarios.language.loading import Source
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch
from scenarios.results.storage.files import folder_path
from scenarios.results.storage.manifest import describe
from scenarios.results.storage.parts import encode
from scenarios.results.storage.stores import InMemory, OnDisk
from scenarios.results.storage.writing import writing


def run(
    scenario: Source,
    *,
    variants: str | Sequence[str] | None = None,
    parameters: Mapping[str, float] | None = None,
    sweep: Mapping[str, Sequence[float]] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    chance: Mapping[str, bool] | None = None,
    biographies: bool | float | None = None,
    shared_luck: bool | None = None,
    by_age: bool | None = None,
    rule: Callable[[Evidence], float] | None = None,
    split: Split | None = None,
    animal: type | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress = None,
) -> Result:
    """Run an ensemble. What is not given comes from the scenario's `[run]` table.

    Args:
        scenario: A shipped name, a TOML file, or what `offtake.load` gave.
        variants: The variants to run; by default, all.
        parameters: Values that replace each variant's own.
        sweep: Values to try for some parameters, in every combination.
        replicates: How many times to run each variant.
        years: How long each replicate runs.
        seed: Without it one is drawn, and kept as `result.seed`.
        engine: "arrays", "mesa", "counts" or "rounded".
        chance: Switches for "demographic", "environmental", "uncertainty" and "observation".
        biographies: The share of animals whose lives are recorded; True for all.
        shared_luck: Whether the variants' animals meet the same demographic luck.
        by_age: Whether the tables keep ages apart, in a scenario with `max_age`.
        rule: Your own catch rule: a function from an `offtake.Evidence` to a limit.
        split: Your own test of whether to split a unit: a function from an
            `offtake.GeneticEvidence` to True or False.
        animal: Your own subclass of `offtake.Animal`. It runs on the mesa engine.
        workers: Cores to use; by default, all. The results do not depend on it.
        scheduler: The address of a Dask scheduler whose workers do the work.
        out: A folder to stream the results to. Without it, nothing is written.
        resume: Finish the interrupted run in `out`.
        overwrite: Replace the results in `out`.
        report: Whether `out` also gets report.html and its figures.
        progress: Whether to show a bar; by default, in a terminal or a notebook. Or a function,
            which is given the share that is done, and can stop the run by raising an error.
    """
    path = None if out is None else folder_path(out)
    study = prepare(
        scenario,
        path,
        resume,
        overwrite,
        variants=variants,
        parameters=parameters,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine_for(animal, engine),
        chance=chance,
        biographies=biographies,
        shared_luck=shared_luck,
        by_age=by_age,
    )
    check_custom(study, rule, animal)
    if split is not None:
        _check_split(study, split)
    refuse_unless_feasible(study, streamed=path is not None, local=scheduler is None)
    custom = {"rule": rule, "split": split, "animal": animal}
    procedure = rule if split is None else Procedure(rule, split)
    task = Task(study, procedure, animal, finish=None if path is None else encode)
    total = len(study.variants) * study.run.replicates
    with choose_pool(task, checked_workers(workers), scheduler) as pool:
        if path is None:
            batches: list[Batch] = []
            with ProgressBar(total, 0, progress) as bar:
                execute(task, whole_run(study), pool, batches.append, bar)
            return Result(InMemory(study, batches, **custom), rule)
        manifest = describe(study, **custom)
        with (
            writing(path, manifest, resume, overwrite) as folder,
            helpers(workers if report else 1) as drawing,
        ):
            earlier = sum(entry.stop - entry.start for entry in folder.entries)
            load = partial(import_module, "offtake.views.report") if drawing else None
            # Libraries set warnings aside for a moment. In two threads at once, that could last.
            with ProgressBar(total, earlier, progress) as bar, warnings.catch_warnings():
                execute(task, folder.missing, pool, folder.keep, bar, meanwhile=load)
            result = conclude(folder, study, rule, report, workers)
    return result if folder.path == path else Result(OnDisk(path, study), rule)


def _check_split(study: Scenario, split: object) -> None:
    if not callable(split):
        raise InputError("split= takes a function from an offtake.GeneticEvidence to a bool.")
    managers = [variant.manager for variant in study.variants.values() if variant.manager]
    if all(manager.allocation != "splitting" for manager in managers):
        raise InputError(
            f'{study.where}: split= acts through a [manager] with allocation = "splitting", and no '
            "variant of this run has one."
        )
