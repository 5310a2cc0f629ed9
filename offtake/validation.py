"""`offtake.validate`: do the agents do what the mathematics says?"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.errors import ModelError
from offtake.progress import ProgressBar
from offtake.running import check_custom, checked_workers, engine_for, prepare
from scenarios import independence
from scenarios.audit import sizing
from scenarios.audit.census import Forecast, forecast
from scenarios.audit.checks import RULE, census_checks, event_checks
from scenarios.audit.evidence import Sums
from scenarios.audit.following import Record, follow
from scenarios.ensemble import Task, choose_pool
from scenarios.errors import InputError
from scenarios.fishery import Rule
from scenarios.loading import Source
from scenarios.pools import Pool
from scenarios.scenario import Scenario
from scenarios.sizes import refuse_unless_feasible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEW_CASES = 200


@dataclass(frozen=True, eq=False)
class Validation:
    """The outcome of `offtake.validate`. It is true if every check passed."""

    scenario: str
    engine: str
    seed: int
    replicates: int
    years: int
    false_alarm: float  # the most that the chance can be of a sound engine failing any check
    animal_years: float
    checks: pd.DataFrame = field(repr=False)
    yearly: pd.DataFrame = field(repr=False)  # the total beside what it should be, for plots
    notes: list[str] = field(repr=False)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Validation of {self.scenario}: {self.verdict}>"

    @property
    def passed(self) -> bool:
        return bool(self.checks["passed"].all())

    @property
    def failures(self) -> pd.DataFrame:
        """The checks that failed: those of events first, since they point to the cause."""
        failed = self.checks[~self.checks["passed"]]
        failed = failed.sort_values("z", key=lambda z: -z.abs().fillna(np.inf), kind="stable")
        return failed.sort_values("basis", ascending=False, kind="stable")

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two."""
        count, risk = len(self.checks), f"{100 * self.false_alarm:.3g}%"
        if self.passed:
            return f"PASSED. The agents agree with the mathematics in all {count:,} checks."
        return (
            f"FAILED. The agents differ from the mathematics in {len(self.failures):,} of "
            f"{count:,} checks. Chance alone fails at most {risk} of validations."
        )

    def figure(self) -> "Figure":
        """The diagnostic plots."""
        from offtake.figures.validation import diagnostics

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
    progress: bool | None = None,
) -> Validation:
    """Run the agents, and test each event and census against its exact law.

    The arguments are those of `offtake.run`, but `replicates` and `years` default to what the
    engine can do in some seconds. A sound engine fails with a chance of `false_alarm` at most.
    """
    if not (isinstance(false_alarm, Real) and 0 < false_alarm < 1):
        raise InputError(f"The false-alarm rate is a chance, such as 0.01, not {false_alarm!r}.")
    study = prepare(
        scenario,
        None,
        resume=False,
        overwrite=False,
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
    years, replicates = sizing.default_size(
        study, years and run.years, replicates and run.replicates
    )
    study = study.configured(years=years, replicates=replicates)
    refuse_unless_feasible(study, streamed=True, local=scheduler is None)
    forecasts = {name: _forecast(study, name) for name in study.variants}
    task = Task(study, rule, animal)
    with choose_pool(task, checked_workers(workers), scheduler) as pool:
        records = _gather(task, forecasts, pool, progress)
    return _judge(study, forecasts, records, float(false_alarm))


def _forecast(study: Scenario, name: str) -> Forecast | None:
    variant = study.variants[name]
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # a run that explodes says so itself
            return None if independence.ties(variant) else forecast(variant, study.run.years)
    except ModelError as error:
        raise InputError(variant.explain(error)) from None


def _gather(
    task: Task, forecasts: Mapping[str, Forecast | None], pool: Pool, progress: bool | None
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
            record = future.result()
            records[name] = records[name] + record if name in records else record
            show(done := done + count)
    return records


def _judge(
    study: Scenario,
    forecasts: Mapping[str, Forecast | None],
    records: Mapping[str, Record],
    false_alarm: float,
) -> Validation:
    run, rows, courses, notes = study.run, [], [], []
    for name, variant in study.variants.items():
        record, expected = records[name], forecasts[name]
        checks = list(event_checks(variant, record))
        if expected is not None:
            checks += census_checks(expected, record, run.replicates)
        else:
            notes.append(
                f"Where {' and '.join(independence.ties(variant))}, a census has no exact law. "
                "Each event was tested, given the numbers before it."
            )
        rows += [{"variant": name, **check._asdict()} for check in checks]
        courses.append(_course(name, record, expected, run.replicates))
    if run.replicates * run.years < FEW_CASES:
        notes.append(
            f"With fewer than {FEW_CASES} replicate-years, only a gross error in a variance would "
            "show. For a sharper test, run more replicates of a smaller population."
        )
    table = pd.DataFrame(rows)
    if table.empty:
        raise InputError(
            f"{study.where}: nothing happens to its animals, so nothing can be tested."
        )
    # Bonferroni's rule holds however the tests depend on one another.
    table["p"] = np.minimum(table["p"] * max((table["test"] != RULE).sum(), 1), 1)
    table["passed"] = table["p"] > false_alarm
    assert run.seed is not None
    return Validation(
        scenario=study.name,
        engine=run.engine,
        seed=run.seed,
        replicates=run.replicates,
        years=run.years,
        false_alarm=false_alarm,
        animal_years=sum(record.animal_years for record in records.values()),
        checks=table,
        yearly=pd.concat(courses, ignore_index=True),
        notes=list(dict.fromkeys(notes)),
    )


def _course(name: str, record: Record, expected: Forecast | None, replicates: int) -> pd.DataFrame:
    found = Sums(*record.yearly.T)
    with np.errstate(divide="ignore", invalid="ignore"):
        surprise = (found.observed - found.expected) / np.sqrt(found.variance)
    course = pd.DataFrame({"variant": name, "year": np.arange(len(surprise) + 1)})
    course["z"] = [np.nan, *np.where(found.variance > 1e-6, surprise, np.nan)]
    if expected is None:
        return course
    shift, square = record.totals / replicates
    return course.assign(
        mean=expected.mean + shift,
        exact_mean=expected.mean,
        variance=np.maximum(square - shift**2, 0) * replicates / max(replicates - 1, 1),
        exact_variance=expected.variance,
        extinction=record.empty[:, -1] / replicates,
        exact_extinction=expected.extinction[:, -1],
    )
