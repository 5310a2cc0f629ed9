"""`offtake.run`."""

import os
import secrets
from collections.abc import Mapping, Sequence

from offtake.results import Result
from scenarios.ensemble import execute, plan
from scenarios.fishery import Rule
from scenarios.loading import Source, load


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
) -> Result:
    """Run an ensemble. What is not given comes from the scenario's `[run]` table."""
    study = load(scenario)
    if seed is None and study.run.seed is None:
        seed = secrets.randbelow(10**9)
    study = study.configured(
        variants=variants,
        parameters=parameters,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine,
        chance=chance,
        biographies=biographies,
    )
    workers = workers or os.cpu_count() or 1
    return Result(study, list(execute(study, plan(study, workers), workers, rule, animal)))
