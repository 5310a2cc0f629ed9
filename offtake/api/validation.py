"""`offtake.validate`: do the agents do what the mathematics says?"""

from collections import deque
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import ModelError
from offtake.analysis.validation import sizing
from offtake.analysis.validation.census import Forecast, forecast
from offtake.analysis.validation.following import Record, follow
from offtake.analysis.validation.verdict import Verdict, judge
from offtake.views.progress import Progress, ProgressBar
from scenarios.ensemble.execution import Task, choose_pool
from scenarios.ensemble.pools import Pool
from scenarios.ensemble.runs import check_custom, checked_workers, engine_for, prepare
from scenarios.ensemble.sizes import refuse_unless_feasible
from scenarios.errors import InputError
from scenarios.language.loading import Source
from scenarios.language.scenario import Scenario
from scenarios.simulation.management import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Validation(Verdict):
    """The outcome of `offtake.validate`. It is true if every check passed."""

    def figure(self) -> "Figure":
        """The diagnostic plots."""
        from offtake.views.figures.validation import diagnostics

        return diagnostics(self)


def validate(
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
    false_alarm: float = 0.01,
    progress: Progress = None,
) -> Validation:
    """Run the agents, and test each event and census against its exact law.

    The arguments are those of `offtake.run`, but `replicates` and `years` default to what the
    engine can do in some seconds. A sound engine fails with a chance of `false_alarm` at most.
    """
    if not (isinstance(false_alarm, Real) and 0 < false_alarm < 1):
        raise InputError(f"The false-alarm rate is a chance, such as 0.01, not {false_alarm!r}.")
    study = prepare(
        scenario,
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
    for variant in study.variants.values():
        if not variant.chance.demographic:
            cause = "without demographic chance there are no agents to validate. Switch it on."
            raise InputError(variant.explain(ModelError(cause)))
    run = study.run
    if run.engine == "rounded":
        raise InputError(
            f"{study.where}: the rounded engine has no agents to validate. Add --engine arrays."
        )
    years, replicates = sizing.default_size(
        study, years and run.years, replicates and run.replicates
    )
    study = study.configured(years=years, replicates=replicates)
    refuse_unless_feasible(study, streamed=True, local=scheduler is None)
    forecasts = {name: _forecast(study, name) for name in study.variants}
    task = Task(study, rule, animal)
    with choose_pool(task, checked_workers(workers), scheduler) as pool:
        records = _gather(task, forecasts, pool, progress)
    return Validation(**vars(judge(study, forecasts, records, float(false_alarm))))


def _forecast(study: Scenario, name: str) -> Forecast | None:
    variant = study.variants[name]
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # a run that explodes says so itself
            return forecast(variant, study.run.years)
    except ModelError as error:
        raise InputError(variant.explain(error)) from None


def _gather(
    task: Task, forecasts: Mapping[str, Forecast | None], pool: Pool, progress: Progress
) -> dict[str, Record]:
    """Each variant's evidence, added up in the same order however the work is shared."""
    study = task.scenario
    jobs = deque((n, own) for n, v in study.variants.items() for own in sizing.batches(study, v))
    under_way: deque[tuple[str, int, Any]] = deque()
    records: dict[str, Record] = {}
    done = 0
    with ProgressBar(len(study.variants) * study.run.replicates, 0, progress) as show:
        while jobs or under_way:
            while jobs and len(under_way) < max(2 * pool.width() - 1, 1):
                name, own = jobs.popleft()
                future = pool.submit(follow, task, name, own, forecasts[name])
                under_way.append((name, len(own), future))
            name, count, future = under_way.popleft()
            record = pool.result(future)
            records[name] = records[name] + record if name in records else record
            show(done := done + count)
    return records
