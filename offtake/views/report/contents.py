"""What a run's report holds, and in what order."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from offtake.analysis.summary.run import SummarisedRun
from offtake.analysis.summary.yearly import yearly
from offtake.views.figures import performance
from offtake.views.figures.layout import Captioned
from offtake.views.figures.run import (
    catches,
    genetics,
    options,
    overview,
    risks,
    species,
    trajectories,
)
from offtake.views.findings import findings
from offtake.views.report import methods
from offtake.views.report.page import Block, Section, write_document
from offtake.views.source import Source
from offtake.views.tables import comparisons
from offtake.views.wording import duration, merged, plural
from offtake.views.workbook import workbook
from scenarios.results.storage.files import write_atomically
from scenarios.results.storage.formats import to_csv

WORKBOOK = "report.xlsx"
MOST_WARNINGS = 20
OPEN, FOLDED = False, True

# A new figure, table or paragraph is one entry here: a function that yields it, or yields nothing
# if it does not apply. A section with nothing in it is left out.
CONTENTS: tuple[tuple[str, bool, tuple[Callable[[Source], Iterable[Block]], ...]], ...] = (
    ("", OPEN, (overview.overview, comparisons.comparison, options.sweeps)),
    ("Genes", OPEN, (genetics.diversity,)),
    ("Counterfactuals", FOLDED, (comparisons.counterfactuals, overview.counterfactuals)),
    ("Differences", FOLDED, (comparisons.differences, options.differences, options.trade_off)),
    ("All the numbers", FOLDED, (comparisons.summaries,)),
    ("Risk", FOLDED, (risks.extinction, risks.variance, trajectories.sites)),
    (
        "Catches and other removals",
        FOLDED,
        (performance.performance, catches.management, catches.catches, catches.selectivity),
    ),
    (
        "The animals",
        FOLDED,
        (trajectories.stages, trajectories.weights, species.biographies, species.life_cycle),
    ),
    ("Beside the matrix model", FOLDED, (trajectories.abundance,)),
    ("Methods", OPEN, methods.PARTS),
)


def write_report(
    result: SummarisedRun, folder: str | os.PathLike[str], workers: int | None = 1
) -> Path:
    """Write report.html, figures/ and the workbook in a folder, and return the path of the page."""
    source, path = Source(result), Path(folder)
    sections = [Section(title, _blocks(source, own), folded) for title, folded, own in CONTENTS]
    warnings = merged(result.warnings)
    if (more := len(warnings) - MOST_WARNINGS) > 0:
        warnings[MOST_WARNINGS:] = [f"There are {more:,} more like these."]

    def write_tables() -> None:
        write_atomically(path / WORKBOOK, workbook(source))
        write_atomically(path / "figures" / "abundance.csv", to_csv(yearly(result)))

    facts = [
        plural(len(source.variants), "variant"),
        f"{plural(source.runs, 'replicate')} of {duration(source.scenario)}",
        f"seed {result.seed}",
    ]
    return write_document(
        path,
        source.scenario.title,
        facts=facts,
        findings=findings(source),
        warnings=warnings,
        sections=sections,
        workers=workers,
        meanwhile=write_tables,
    )


def figures(result: SummarisedRun) -> dict[str, Figure]:
    """The report's figures, by the names of their files."""
    return {one.name: one.figure for one in captioned_figures(Source(result, patient=True))}


def captioned_figures(source: Source) -> Iterator[Captioned]:
    blocks = (block for _, _, makers in CONTENTS for block in _blocks(source, makers))
    return (block for block in blocks if isinstance(block, Captioned))


def _blocks(
    source: Source, makers: Iterable[Callable[[Source], Iterable[Block]]]
) -> Iterator[Block]:
    return (block for make in makers for block in make(source))
