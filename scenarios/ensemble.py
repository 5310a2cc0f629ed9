"""Cutting a run into batches, and running them side by side."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from scenarios.batch import Batch, run_batch
from scenarios.fishery import Rule
from scenarios.scenario import Scenario

ANIMALS_PER_BATCH = 400_000  # enough that a season's Python is a small part of its cost
NUMBERS_PER_BATCH = 8_000_000  # in its history


class Job(NamedTuple):
    variant: str
    replicates: range


def plan(scenario: Scenario, workers: int) -> list[Job]:
    """The batches of a run. How it is cut changes no result."""
    run, jobs = scenario.run, []
    for name, variant in scenario.variants.items():
        size = min(
            ANIMALS_PER_BATCH / max(variant.start.counts.sum(), 1),
            NUMBERS_PER_BATCH / (4 * len(variant.start.counts) * (run.years + 1)),
        )
        batches = math.ceil(run.replicates / max(size, 1) / workers) * workers
        size = math.ceil(run.replicates / batches)
        starts = range(0, run.replicates, size)
        jobs += [Job(name, range(start, min(start + size, run.replicates))) for start in starts]
    return jobs


def execute(
    scenario: Scenario, jobs: list[Job], workers: int, rule: Rule | None, animal: type | None
) -> Iterator[Batch]:
    """The jobs' batches, in order."""
    with ThreadPoolExecutor(workers) as pool:
        yield from pool.map(lambda job: run_batch(scenario, *job, rule, animal), jobs)
