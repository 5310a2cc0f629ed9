"""`offtake.tune`: how much can be taken?"""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.tuning.runs import Goal, Tuned, tuned
from offtake.views.decisions import tuning as views
from offtake.views.progress import Progress, ProgressBar
from offtake.views.report.page import Section, write_document
from scenarios.ensemble.runs import prepare
from scenarios.errors import InputError
from scenarios.language.loading import Source
from scenarios.language.scenario import Scenario
from scenarios.results.storage.files import folder_path, write_atomically
from scenarios.results.storage.formats import to_csv
from scenarios.simulation.management import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_RUNS = 12  # for one variant, as the progress bar reckons


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What `offtake.tune` gives. It is true if every target was reached, and held when checked.

    `value`, `se` and `achieved` are those of the first variant, and NaN if it is out of reach.
    """

    _study: Scenario
    _goal: Goal
    _answers: Sequence[Tuned]

    def __bool__(self) -> bool:
        return all(one.reached and one.holds(self._goal.target) for one in self._answers)

    def __repr__(self) -> str:
        return f"<Tuning of {self._study.name}: {self.findings[0]}>"

    @property
    def value(self) -> float:
        """The parameter's value that meets the target."""
        return self._answers[0].search.value

    @property
    def se(self) -> float:
        """Its Monte Carlo standard error."""
        return self._answers[0].search.se

    @property
    def achieved(self) -> float:
        """The figure that it gave on fresh seeds."""
        return self._answers[0].achieved

    @property
    def seed(self) -> int | None:
        return self._study.run.seed

    @property
    def table(self) -> pd.DataFrame:
        """A row for each variant."""
        rows = [
            (one.variant, one.search.value, one.search.se, one.achieved, one.achieved_se)
            for one in self._answers
        ]
        return pd.DataFrame(rows, columns=["variant", "value", "se", "achieved", "achieved_se"])

    @property
    def findings(self) -> list[str]:
        """The answer in plain sentences."""
        return views.findings(self._study, self._goal, self._answers)

    @property
    def warnings(self) -> list[str]:
        """Those of the runs that checked the answers."""
        return list(dict.fromkeys(text for one in self._answers for text in one.warnings))

    def figure(self) -> "Figure":
        """The figure against the parameter, at the values that were tried."""
        return views.figure(self._study, self._goal, self._answers).figure

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write report.html, its figure and tuning.csv, and return the page's path."""
        path, study, goal = folder_path(folder), self._study, self._goal
        page = write_document(
            path,
            f"Tuning {goal.parameter}: {study.title}",
            findings=self.findings,
            sections=[
                Section("", [views.figure(study, goal, self._answers)]),
                Section("Methods", views.methods(study, goal)),
            ],
            warnings=self.warnings,
        )
        write_atomically(path / "tuning.csv", to_csv(self.table))
        return page


def tune(
    scenario: Source,
    *,
    parameter: str,
    between: Sequence[float],
    target: Mapping[str, float],
    site: str = ALL,
    variants: str | Sequence[str] | None = None,
    parameters: Mapping[str, float] | None = None,
    sweep: Mapping[str, Sequence[float]] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    chance: Mapping[str, bool] | None = None,
    rule: Rule | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = None,
) -> Tuning:
    """The value of a parameter at which a figure of the summary meets a target.

    Args:
        between: The lowest and highest values to try.
        target: A column of `Result.summary` and its value, as in {"p_decline": 0.05}.
        variants: Each gets an answer of its own. By default, the first.

    The other arguments are those of `offtake.run`.
    """
    goal = _goal(parameter, between, target, site)
    if parameter in {**(parameters or {}), **(sweep or {})}:
        raise InputError(f"'{parameter}' is being tuned, so it cannot be set or swept too.")
    study = prepare(
        scenario,
        variants=variants,
        parameters=parameters,
        sweep=sweep,
        replicates=replicates,
        years=years,
        seed=seed,
        engine=engine,
        chance=chance,
    )
    first = study.variant().base
    names = [name for name, own in study.variants.items() if variants or own.base == first]
    each, answers = _USUAL_RUNS * study.run.replicates, list[Tuned]()
    with ProgressBar(each * len(names), 0, progress) as bar:

        def show(runs: float) -> None:
            bar(each * (len(answers) + min(runs / _USUAL_RUNS, 0.99)))

        for name in names:
            where = {"rule": rule, "workers": workers, "scheduler": scheduler}
            answers.append(tuned(study, name, goal, show, **where))
    found = Tuning(study, goal, answers)
    if out is not None:
        found.save(out)
    return found


def _goal(parameter: str, between: Any, target: Any, site: str) -> Goal:
    ends = list(between) if hasattr(between, "__iter__") else []
    if len(ends) != 2 or not all(map(_is_finite, ends)) or ends[0] == ends[1]:
        raise InputError("between: give the lowest and the highest value, as in 0,0.2.")
    if not (isinstance(target, Mapping) and len(target) == 1 and _is_finite(*target.values())):
        raise InputError('target: give one column and its value, as in {"p_decline": 0.05}.')
    ((column, value),) = target.items()
    if str(column).startswith("p_") and not 0 < value < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise InputError(f"target: a chance must lie between 0 and 1, and be neither.{hint}")
    return Goal(parameter, float(min(ends)), float(max(ends)), str(column), float(value), site)


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
