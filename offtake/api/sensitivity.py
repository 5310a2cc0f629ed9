"""`offtake.sensitivity`: which uncertain parameter matters most?"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.life_cycle.states import ALL
from offtake.analysis.sensitivity.runs import LAMBDA, Design, VarianceShares
from offtake.views.decisions import sensitivity as views
from offtake.views.progress import Progress, ProgressBar
from offtake.views.report.page import Section, write_document
from offtake.views.tables.layout import table_of
from scenarios.ensemble.runs import prepare
from scenarios.language.loading import Source
from scenarios.language.warnings import scenario_warnings
from scenarios.results.storage.files import folder_path, write_atomically
from scenarios.results.storage.formats import to_csv
from scenarios.simulation.management import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sensitivity(VarianceShares):
    """What `offtake.sensitivity` gives: `parameters`, `chance`, `chance_se` and `findings`."""

    @property
    def findings(self) -> list[str]:
        """What to measure next, in plain sentences."""
        return views.findings(self)

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know."""
        study = self.scenario.configured(chance={"uncertainty": True})
        return scenario_warnings(study)

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        return {own.name: own.figure for own in views.figures(self)}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write report.html, its figures and sensitivity.csv, and return the page's path."""
        path = folder_path(folder)
        page = write_document(
            path,
            f"What matters most: {self.scenario.title}",
            findings=self.findings,
            sections=[
                Section("", [*views.figures(self), table_of("The shares", views.table(self))]),
                Section("Methods", views.methods(self)),
            ],
            warnings=self.warnings,
        )
        write_atomically(path / "sensitivity.csv", to_csv(self.parameters.reset_index()))
        return page


def sensitivity(
    scenario: Source,
    *,
    variant: str | None = None,
    measure: str = "final_size",
    site: str = ALL,
    parameters: Mapping[str, float] | None = None,
    years: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    chance: Mapping[str, bool] | None = None,
    rule: Rule | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = None,
) -> Sensitivity:
    """The share of an outcome's variance that each parameter under `[uncertainty]` causes.

    Args:
        variant: By default, the first.
        measure: A column of `Result.outcomes`, an event such as "p_extinct", "log_final_size",
            or "lambda".
        samples: Sets of values to draw; by default, as many as take some seconds.

    The other arguments are those of `offtake.run`.
    """
    settings: dict[str, Any] = {
        "parameters": parameters,
        "years": years,
        "seed": seed,
        "chance": chance,
    }
    design = Design(prepare(scenario, variants=variant, **settings), measure, site, samples)
    with ProgressBar(design.runs * design.samples, 0, measure != LAMBDA and progress) as bar:
        shares = design.analyse(bar, rule=rule, workers=workers, scheduler=scheduler)
    found = Sensitivity(**vars(shares))
    if out is not None:
        found.save(out)
    return found
