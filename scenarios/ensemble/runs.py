"""Checking what a caller asks for, and running it in memory."""

import operator
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.ensemble.execution import Task, choose_pool, execute
from scenarios.ensemble.planning import whole_run
from scenarios.ensemble.sizes import refuse_unless_feasible
from scenarios.errors import InputError
from scenarios.language.loading import Source, load
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch
from scenarios.results.run import RunTables
from scenarios.results.storage.manifest import read_manifest
from scenarios.results.storage.stores import InMemory
from scenarios.results.storage.writing import latest_run
from scenarios.simulation.management import Rule


def simulate(
    study: Scenario,
    rule: Rule | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    show: Callable[[float], None] = lambda replicates: None,
    values: Mapping[str, np.ndarray] | None = None,
) -> RunTables:
    """Run a prepared scenario in memory, for an analysis that needs runs of its own.

    `values` gives each replicate its own of some parameters, as (replicates, 1).
    """
    check_custom(study, rule, None)
    refuse_unless_feasible(study, streamed=False, local=scheduler is None)
    task, batches = Task(study, rule, values=values), list[Batch]()
    with choose_pool(task, checked_workers(workers), scheduler) as pool:
        execute(task, whole_run(study), pool, batches.append, show)
    return RunTables(InMemory(study, batches, rule=rule, animal=None), rule)


def prepare(
    scenario: Source,
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **settings: Any,
) -> Scenario:
    """The scenario with a caller's settings, and with a seed: given, stored or newly drawn."""
    if resume and overwrite:
        raise InputError("Either resume a run or overwrite it, not both.")
    if (resume or overwrite) and out is None:
        verb = "resume" if resume else "overwrite"
        raise InputError(f"Name the folder to {verb}, with --out (in Python, out=).")
    study = load(scenario)
    if settings.get("seed") is None and study.run.seed is None:
        stored = read_manifest(latest_run(out)) if resume and out else None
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
        from abm.engines.mesa.animal import Animal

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


def quickest_engine(study: Scenario) -> str:
    """For runs of our own: `counts` where animals of a kind are interchangeable."""
    if study.run.engine == "rounded":  # which is another model, and as quick
        return "rounded"
    return "arrays" if study.needs_individuals else "counts"
