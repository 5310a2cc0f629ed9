"""`offtake.run`."""

import operator
import os
import secrets
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from offtake.progress import ProgressBar
from offtake.results import Result, conclude
from scenarios.batch import Batch
from scenarios.ensemble import Task, choose_pool, execute
from scenarios.errors import InputError
from scenarios.fishery import Rule
from scenarios.loading import Source, load
from scenarios.planning import whole_run
from scenarios.scenario import Scenario
from scenarios.sizes import refuse_unless_feasible
from scenarios.storage.files import folder_path
from scenarios.storage.folder import writing
from scenarios.storage.manifest import describe, read_manifest
from scenarios.storage.parts import encode
from scenarios.storage.stores import InMemory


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
    rule: Rule | None = None,
    animal: type | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool | None = None,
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
        engine: "arrays", "mesa" or "counts".
        chance: Switches for "demographic", "environmental", "uncertainty" and "observation".
        biographies: The share of animals whose lives are recorded; True for all.
        rule: Your own catch rule: a function from an `offtake.Evidence` to a limit.
        animal: Your own subclass of `offtake.Animal`. It runs on the mesa engine.
        workers: Cores to use; by default, all. The results do not depend on it.
        scheduler: The address of a Dask scheduler whose workers do the work.
        out: A folder to stream the results to. Without it, nothing is written.
        resume: Finish the interrupted run in `out`.
        overwrite: Replace the results in `out`.
        report: Whether `out` also gets report.html and its figures.
        progress: Whether to show a bar; by default, in a terminal or a notebook.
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
    )
    check_custom(study, rule, animal)
    refuse_unless_feasible(study, streamed=path is not None, local=scheduler is None)
    task = Task(study, rule, animal, finish=None if path is None else encode)
    total = len(study.variants) * study.run.replicates
    with choose_pool(task, checked_workers(workers), scheduler) as pool:
        if not pool.has_workers:
            print("The scheduler has no workers yet. Waiting for some.", file=sys.stderr)
        if path is None:
            batches: list[Batch] = []
            with ProgressBar(total, 0, progress) as bar:
                execute(task, whole_run(study), pool, batches.append, bar)
            return Result(InMemory(study, batches, rule=rule, animal=animal), rule)
        manifest = describe(study, rule=rule, animal=animal)
        with writing(path, manifest, resume, overwrite) as folder:
            earlier = sum(entry.stop - entry.start for entry in folder.entries)
            with ProgressBar(total, earlier, progress) as bar:
                execute(task, folder.missing, pool, folder.keep, bar)
            return conclude(folder, study, rule, report)


def prepare(
    scenario: Source, out: Path | None, resume: bool, overwrite: bool, **settings: Any
) -> Scenario:
    """The scenario with a caller's settings, and with a seed: given, stored or newly drawn."""
    if resume and overwrite:
        raise InputError("Either resume a run or overwrite it, not both.")
    if (resume or overwrite) and out is None:
        verb = "resume" if resume else "overwrite"
        raise InputError(f"Name the folder to {verb}, with --out (in Python, out=).")
    study = load(scenario)
    if settings.get("seed") is None and study.run.seed is None:
        stored = read_manifest(out) if resume and out else None
        settings["seed"] = stored["seed"] if stored else secrets.randbelow(10**9)
    return study.configured(**settings)


def engine_for(animal: type | None, engine: str | None) -> str | None:
    """The engine asked for, which a custom animal settles as mesa."""
    if animal is not None and engine not in (None, "mesa"):
        raise InputError(f"A custom animal needs the mesa engine, not '{engine}'.")
    return engine if animal is None else "mesa"


def checked_workers(workers: Any) -> int | None:
    if workers is not None and not (hasattr(workers, "__index__") and workers >= 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    return None if workers is None else operator.index(workers)


def check_custom(study: Scenario, rule: Any, animal: Any) -> None:
    if rule is not None and not callable(rule):
        raise InputError(
            "rule= takes a function from an offtake.Evidence to a catch limit. "
            "A built-in rule is chosen in the scenario's [manager] table."
        )
    if animal is not None:
        from abm.mesa_engine.animal import Animal

        if not (isinstance(animal, type) and issubclass(animal, Animal)):
            raise InputError("animal= takes a subclass of offtake.Animal: the class itself.")
    for variant in study.variants.values():
        if rule is not None and variant.manager is None:
            raise InputError(
                f"{study.where}: a catch rule needs a [manager] and a 'catch' event to act "
                f"through, and the variant '{variant.name}' has no manager."
            )
        if animal is not None and not variant.chance.demographic:
            raise InputError("A custom animal needs demographic chance: without it there are none.")
