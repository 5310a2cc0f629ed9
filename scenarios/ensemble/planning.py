"""Cutting a run into batches. How it is cut changes no result."""

import math
from collections import deque
from collections.abc import Iterable

from scenarios.ensemble import sizes
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Job
from scenarios.simulation.variant import Variant

ANIMALS_PER_BATCH = 1_500_000  # enough that a season's Python is a small part of its cost
FEWEST_ANIMALS = 30_000  # in a smaller batch, threads only wait for each other's Python
LOCI_PER_BATCH = 3_000_000  # of descent: inbreeding reads them yearly, so they should stay in cache
MANAGER_AS_ANIMALS = 5000  # what a replicate's assessments cost
MESA_ANIMAL_YEARS = 1_000_000  # a few seconds, so that progress shows and little can be lost
BYTES_PER_BATCH = 128_000_000  # as planned; a batch whose animals outgrow twice this is cut again


def whole_run(scenario: Scenario) -> list[Job]:
    """All the replicates of each variant."""
    return [Job(name, range(scenario.run.replicates)) for name in scenario.variants]


class Plan:
    """The replicates that are still to run, handed out a batch at a time."""

    def __init__(self, scenario: Scenario, jobs: Iterable[Job], workers: int) -> None:
        self._left = deque(jobs)
        # With many variants, they alone keep the workers busy.
        shares = 1 if len(self._left) >= 4 * workers else workers
        self._size = {
            name: batch_size(scenario, variant, shares)
            for name, variant in scenario.variants.items()
        }

    def __bool__(self) -> bool:
        return bool(self._left)

    def __len__(self) -> int:
        return sum(math.ceil(len(left) / self._size[name]) for name, left in self._left)

    def take(self) -> Job:
        name, left = self._left.popleft()
        size = self._size[name]
        if left[size:]:
            self._left.appendleft(Job(name, left[size:]))
        return Job(name, left[:size])

    def cut_smaller(self, job: Job) -> None:
        """Take back a batch that outgrew its memory, and make all its variant's batches smaller."""
        # A deep cut, so that a population that explodes soon reaches its limit in one replicate.
        self._size[job.variant] = min(self._size[job.variant], max(len(job.replicates) // 16, 1))
        self._left.appendleft(job)


def batch_size(scenario: Scenario, variant: Variant, shares: int) -> int:
    """Replicates in a batch: as many as fit, evened out so that `shares` workers end together."""
    run, engine = scenario.run, sizes.engine_of(scenario, variant)
    animals = max(variant.start.counts.sum(), 1) if engine.individuals else 1
    most = BYTES_PER_BATCH / sizes.bytes_per_replicate(scenario, variant)
    if engine.name == "mesa":
        most = min(most, MESA_ANIMAL_YEARS / (animals * run.years))
    else:
        most = min(most, ANIMALS_PER_BATCH / animals)
        if variant.genetics and variant.depression:
            most = min(most, LOCI_PER_BATCH / (animals * variant.genetics.descent_loci))
        cost = animals + 10 * len(variant.start.counts)
        cost += MANAGER_AS_ANIMALS * (variant.manager is not None)
        shares = int(min(shares, max(run.replicates * cost // FEWEST_ANIMALS, 1)))
    batches = math.ceil(run.replicates / max(int(most), 1) / shares) * shares
    return math.ceil(run.replicates / batches)
