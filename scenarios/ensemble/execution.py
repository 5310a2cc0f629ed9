"""Running a scenario's batches side by side, with a bounded number under way."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from abm.engines.arrays.engine import BatchTooLarge
from abm.errors import ModelError
from scenarios import memory
from scenarios.ensemble import planning, pools, sizes
from scenarios.ensemble.planning import Plan
from scenarios.ensemble.pools import TICK, Pool
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch, Job, run_batch
from scenarios.results.storage.fingerprints import OWN_CODE, fingerprint
from scenarios.simulation.loop import Simulation
from scenarios.simulation.management import Rule


@dataclass(frozen=True)
class Task:
    """All that a worker needs, besides which replicates to run."""

    scenario: Scenario
    rule: Rule | None = None
    animal: type | None = None
    finish: Callable[[Scenario, Batch], Any] | None = None  # what the worker makes of a batch
    values: Mapping[str, np.ndarray] | None = None  # some parameters', by (replicate, 1)
    version: str = OWN_CODE


def choose_pool(
    task: Task, workers: int | None, scheduler: str | None
) -> AbstractContextManager[Pool]:
    """The place to run: as many workers as are asked for, have work to do and fit in memory."""
    if scheduler is not None:
        pools.refuse_unless_portable(rule=task.rule, animal=task.animal)
        return pools.cluster(scheduler, partial(_refuse_other_custom_code, _custom_code(task)))
    scenario, run = task.scenario, task.scenario.run
    variants = scenario.variants.values()
    if workers is None:
        from loky import cpu_count  # it allows for affinity, containers and Windows' limit

        animal_years = sum(v.start.counts.sum() for v in variants) * run.years * run.replicates
        brief = run.engine == "mesa" and animal_years < 2 * planning.MESA_ANIMAL_YEARS
        workers = 1 if brief else cpu_count()  # starting processes takes seconds
    largest = max(sizes.bytes_per_replicate(scenario, variant) for variant in variants)
    fit = memory.usable_memory() / max(largest, 2 * planning.BYTES_PER_BATCH)
    workers = int(min(workers, fit, len(Plan(scenario, planning.whole_run(scenario), workers))))
    if workers <= 1:
        return pools.this_thread()
    if run.engine != "mesa":
        return pools.threads(workers)
    pools.refuse_unless_portable(rule=task.rule, animal=task.animal)
    return pools.processes(workers)


def execute(
    task: Task,
    jobs: list[Job],
    pool: Pool,
    keep: Callable[[Any], None],
    show: Callable[[float], None] = lambda replicates: None,
    meanwhile: Callable[[], object] | None = None,
) -> None:
    """Run the jobs, giving each batch to `keep` as it ends, and the replicates done to `show`.

    `meanwhile` is called once, when this thread would otherwise first wait.
    """
    plan = Plan(task.scenario, jobs, pool.width())
    watch = Watch(pool.width(), show) if pool.shares_memory else None
    ended: SimpleQueue[Any] = SimpleQueue()
    under_way: dict[Any, Job] = {}
    done = 0
    try:
        while plan or under_way:
            while plan and len(under_way) < 2 * pool.width() - 1:
                job = plan.take()
                future = pool.submit(work, task, job, watch)
                under_way[future] = job
                future.add_done_callback(ended.put)
            if meanwhile:
                meanwhile()
                meanwhile = None
            try:
                future = ended.get(timeout=TICK)
            except Empty:
                pool.wait()
            else:
                job, outcome = under_way.pop(future), future.result()
                if outcome is None:
                    plan.cut_smaller(job)
                else:
                    keep(outcome)
                    done += len(job.replicates)
                    if watch:
                        watch.kept(job)
            show(watch.done if watch else done)
    finally:
        if watch:
            watch.stopped = True


def apply(pool: Pool, function: Callable[..., Any], jobs: list[tuple[Any, ...]]) -> list[Any]:
    """The function's result for each job's arguments, for work other than replicates."""
    futures = [pool.submit(_apply, OWN_CODE, function, job) for job in jobs]
    return [pool.result(future) for future in futures]


def _apply(version: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    _refuse_other_code(version)
    return function(*arguments)


class Stopped(Exception):
    """The run has ended, and nobody waits for this batch."""


class Watch:
    """What batches that share this process's memory tell each other, once a simulated year."""

    def __init__(self, workers: int, show: Callable[[float], None]) -> None:
        self.stopped = False
        self._show, self._caller = show, threading.current_thread()
        self._kept, self._partly = 0, dict[Job, float]()
        self._fair_share = memory.usable_memory() / 2 / workers
        self._turn = threading.Lock()

    @property
    def done(self) -> float:
        return self._kept + sum(self._partly.copy().values())

    def kept(self, job: Job) -> None:
        self._kept += len(job.replicates)
        del self._partly[job]

    @contextmanager
    def following(self, job: Job) -> Iterator[Callable[[float, float], None]]:
        """Gives a function to call with the share of the years done, and the bytes in use."""
        has_turn = False

        def note(share: float, in_use: float) -> None:
            nonlocal has_turn
            self._partly[job] = share * len(job.replicates)
            if threading.current_thread() is self._caller:
                self._show(self.done)
            # Batches that have grown very large go on one at a time.
            while in_use > self._fair_share and not (has_turn or self.stopped):
                has_turn = self._turn.acquire(timeout=TICK)
            if self.stopped:
                raise Stopped

        try:
            yield note
        except BatchTooLarge:
            self._partly.pop(job, None)
            raise
        finally:
            if has_turn:
                self._turn.release()


def _refuse_other_code(version: str) -> None:
    if version != OWN_CODE:
        raise InputError(
            f"A worker's copy of Offtake differs from this one (code {OWN_CODE} there, "
            f"{version} here). Install the same version everywhere. After an upgrade, "
            "restart Python and the workers."
        )


def work(task: Task, job: Job, watch: Watch | None = None) -> Any:
    """One finished batch, or None if its replicates must be run in smaller ones."""
    _refuse_other_code(task.version)
    try:
        if watch is None:
            batch = _run(task, job, lambda share, in_use: None)
        else:
            with watch.following(job) as note:
                batch = _run(task, job, note)
    except BatchTooLarge:
        return None
    return task.finish(task.scenario, batch) if task.finish else batch


def _custom_code(task: Task) -> dict[str, str]:
    return {"rule": fingerprint(task.rule), "animal": fingerprint(task.animal)}


def _refuse_other_custom_code(sent: dict[str, str], task: object, *_: object) -> None:
    """A worker imports a custom module for itself, and may have another copy or an older one."""
    if not isinstance(task, Task):  # `apply` runs no custom code
        return
    for role, code in _custom_code(task).items():
        if code != sent[role]:
            raise InputError(
                f"A worker's copy of the custom {role} differs from this one. Give the workers "
                "the same module and version of Python, and restart them after each change to it."
            )


def _run(task: Task, job: Job, note: Callable[[float, float], None]) -> Batch:
    run, several, animal_years = task.scenario.run, len(job.replicates) > 1, 0.0

    def refusal(trouble: str) -> Exception:
        if several:
            return BatchTooLarge()
        other = "Record fewer biographies" if run.biographies else "Use the counts engine"
        cause = (
            f"{trouble}. {other}, run fewer years, or add a carrying capacity "
            "(such as a 'ceiling' event)."
        )
        return InputError(task.scenario.variant(job.variant).explain(ModelError(cause)))

    def each_year(simulation: Simulation) -> None:
        nonlocal animal_years
        engine, animals = simulation.engine, simulation.ledger.counts.sum()
        animal_years += animals
        if task.rule is None and task.animal is None:  # either could check the growth
            sizes.refuse_certain_explosion(simulation)
        in_use = sizes.bytes_of_animals(type(engine), animals, animal_years, run.biographies)
        in_use += sizes.bytes_of_genes(simulation.variant, type(engine), animals, animal_years)
        if in_use > 2 * planning.BYTES_PER_BATCH:
            grown = animals > 2 * engine.start.counts.sum()
            if (
                several
                or in_use > memory.usable_memory()
                or (grown and memory.is_memory_low(in_use))
            ):
                raise refusal(
                    f"in year {simulation.year} a replicate holds {animals:,.0f} animals, "
                    "and memory is running out"
                )
        note(simulation.year / run.years, in_use)

    try:
        return run_batch(task.scenario, *job, task.rule, task.animal, each_year, task.values)
    except (BatchTooLarge, MemoryError):
        raise refusal("a replicate has outgrown the memory") from None
