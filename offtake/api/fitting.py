"""`offtake.fit`: what do my counts say?"""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from offtake.analysis.fitting.observations import read_observations
from offtake.analysis.fitting.posterior import Posterior, fit_posterior
from offtake.analysis.fitting.scenario import Fitted, fitted_scenario, limits_of
from offtake.views.decisions import fitting as views
from offtake.views.progress import Progress, ProgressBar
from offtake.views.report.page import Section, write_document
from offtake.views.tables.layout import table_of
from scenarios.ensemble.execution import Task, choose_pool
from scenarios.ensemble.runs import checked_workers, prepare
from scenarios.language.loading import Source
from scenarios.language.scenario import Scenario, parse
from scenarios.language.warnings import scenario_warnings
from scenarios.results.storage.files import folder_path, write_atomically
from scenarios.results.storage.formats import to_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FITTED = "fitted.toml"


class Fit:
    """What `offtake.fit` gives: the posterior, and a `scenario` that draws from it."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    def __repr__(self) -> str:
        return f"<Fit of {self._posterior.study.name}: {self.findings[0]}>"

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's `median`, and the `low` and `high` ends of its 95% interval."""
        return self._posterior.parameters.copy()

    @property
    def final_depletion(self) -> dict[str, float]:
        """The same three for N/K at the end of the scenario's years; NaN with no capacity."""
        return self._posterior.final_depletion

    @property
    def effective_draws(self) -> float:
        """How many independent draws the sample is worth."""
        return self._posterior.effective_draws

    @property
    def draws(self) -> pd.DataFrame:
        """Draws of equal weight from the joint posterior, a row for each."""
        return self._posterior.draws.copy()

    @property
    def seed(self) -> int:
        return self._posterior.seed

    @property
    def read(self) -> list[str]:
        """A line on what was read from each file."""
        own = self._posterior
        series = [one.read for one in own.study.document.series.values() if one.read]
        return [*series, *own.observations.read]

    @cached_property
    def scenario(self) -> Scenario:
        """The fitted scenario. Running it follows animals on from the last count."""
        name = f"{self._posterior.study.name}-fitted"
        return parse(self._fitted.text, name, name)

    @cached_property
    def _fitted(self) -> Fitted:
        return fitted_scenario(self._posterior)

    @cached_property
    def findings(self) -> list[str]:
        """What the counts say, in plain sentences."""
        return views.findings(self._posterior)

    @cached_property
    def warnings(self) -> list[str]:
        """What should make a reader doubt the fit."""
        own = self._posterior
        doubts = [*scenario_warnings(own.study), *views.cautions(own)]
        return [*doubts, *limits_of(own), *self._fitted.caveats]

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        return {own.name: own.figure for own in views.figures(self._posterior)}

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write fitted.toml, the draws and report.html, and return the fitted scenario's path."""
        path, own = folder_path(folder), self._posterior
        path.mkdir(parents=True, exist_ok=True)
        write_atomically(path / FITTED, self._fitted.text.encode("utf-8"))
        write_atomically(path / "parameters.csv", to_csv(self.parameters.reset_index()))
        write_atomically(path / "draws.csv", to_csv(self.draws))
        if report:
            fit, *others = views.figures(own)
            write_document(
                path,
                f"Fit to counts: {own.study.title}",
                findings=self.findings,
                sections=[
                    Section("", [fit, table_of("Parameters", views.table(own)), *others]),
                    Section("Methods", views.methods(own)),
                ],
                warnings=self.warnings,
            )
        return path / FITTED


def fit(
    scenario: Source,
    *,
    counts: Any = None,
    index: Any = None,
    extra_cv: bool = False,
    variant: str | None = None,
    parameters: Mapping[str, float] | None = None,
    years: int | None = None,
    seed: int | None = None,
    sheet: str | None = None,
    column: str | None = None,
    rows: str | None = None,
    year_column: str | None = None,
    cv_column: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a scenario's expected trajectory to counts, with its `[uncertainty]` as the prior.

    Args:
        counts: Estimates of the number, by year: a file, a DataFrame, or a list of them.
        index: Likewise, figures that are only in proportion to the number.
        extra_cv: Whether to estimate scatter beyond the stated CVs. It is, if any count has none.
        variant: By default, the first.
        sheet, column, rows, year_column, cv_column: What to read in `counts`, if there is doubt.
        out: A folder for the fitted scenario and the report. Without it, nothing is written.

    The other arguments are those of `offtake.run`. A fit that cannot be trusted is an `InputError`.
    """
    settings: dict[str, Any] = {"parameters": parameters, "years": years, "seed": seed}
    study = prepare(scenario, variants=variant, chance={"uncertainty": True}, **settings)
    chosen = {"sheet": sheet, "column": column, "rows": rows}
    chosen |= {"year_column": year_column, "cv_column": cv_column}
    observations = read_observations(study.variant(), _listed(counts), _listed(index), chosen)
    extra = extra_cv or not observations.cvs.all()
    task = Task(study.configured(engine="counts", replicates=100_000))  # as large as a fit is
    with (
        choose_pool(task, checked_workers(workers), scheduler) as pool,
        ProgressBar(100, 0, progress, unit="") as bar,
    ):
        found = Fit(fit_posterior(study, observations, extra, pool, lambda done: bar(100 * done)))
    if out is not None:
        found.save(out)
    return found


def _listed(sources: Any) -> list[Any]:
    return (
        [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]
    )
