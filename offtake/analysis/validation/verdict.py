"""From the evidence of all variants to one verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from offtake.analysis.validation import genes
from offtake.analysis.validation.census import Forecast
from offtake.analysis.validation.checks import RULE, census_checks, event_checks, gene_checks
from offtake.analysis.validation.evidence import Sums
from offtake.analysis.validation.following import Record
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.simulation import theory

FEW_CASES = 200
_BY_EVENT = "Each event was tested, given the numbers before it."


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each check of a validation, and its outcome. It is true if every check passed."""

    scenario: str
    engine: str
    seed: int
    replicates: int
    years: int
    time_step: float  # in years. If it is not 1, `years` and `animal_years` count steps
    false_alarm: float  # the most that the chance can be of a sound engine failing any check
    animal_years: float
    checks: pd.DataFrame = field(repr=False)
    yearly: pd.DataFrame = field(repr=False)  # the total beside what it should be, for plots
    notes: list[str] = field(repr=False)

    @property
    def _step(self) -> str:
        return "year" if self.time_step == 1 else "step"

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


def judge(
    study: Scenario,
    forecasts: Mapping[str, Forecast | None],
    records: Mapping[str, Record],
    false_alarm: float,
) -> Verdict:
    """Hold each variant's evidence against the mathematics."""
    run, rows, courses, notes = study.run, [], [], []
    for name, variant in study.variants.items():
        record, expected = records[name], forecasts[name]
        checks = list(event_checks(variant, record))
        first_year, ties = variant.cycle.first_year, theory.exactness(variant).ties
        if expected is not None:
            checks += census_checks(expected, record, run.replicates, variant)
        if ties:
            notes.append(f"Where {' and '.join(ties)}, a census has no exact law. {_BY_EVENT}")
        elif expected is None or len(expected.names) == expected.places:
            tested = "were not tested" if expected is None else "were tested as totals only"
            size = len(variant.cycle.states)
            notes.append(f"With {size:,} states, the censuses {tested}. {_BY_EVENT}")
        if variant.genetics:
            checks += (of_genes := list(gene_checks(variant, record, run.years)))
            notes.append(genes.note(variant, bool(of_genes)))
        rows += [{"variant": name, **check._asdict()} for check in checks]
        course = _course(name, record, expected, run.replicates)
        courses.append(course.assign(year=course["year"] + first_year))
    if run.replicates * run.years < FEW_CASES:
        notes.append(
            f"With fewer than {FEW_CASES} censuses in all, only a gross error in a variance would "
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
    return Verdict(
        scenario=study.name,
        engine=run.engine,
        seed=run.seed,
        replicates=run.replicates,
        years=run.years,
        time_step=study.document.time_step,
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
