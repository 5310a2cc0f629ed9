"""Running a study, and what it then shows and offers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import offtake
from offtake.app.charts import DRAWING, as_svg
from offtake.app.exhibits import Drawing
from offtake.app.study.editing import Study
from offtake.app.study.form import build
from offtake.views.figures.layout import Captioned
from offtake.views.figures.run.overview import overview
from offtake.views.report import write_report
from offtake.views.source import Source
from offtake.views.tables.comparisons import comparison
from offtake.views.wording import merged
from offtake.views.workbook import workbook

MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study  # as it was when the run began
    result: offtake.Result
    findings: list[str]
    warnings: list[str]
    figure: Drawing
    rows: list[list[str]]
    note: str

    def scenario(self) -> str:
        return self.result.scenario.text

    def workbook(self) -> bytes:
        return workbook(Source(self.result))

    def report(self) -> bytes:
        return self._report

    @cached_property
    def _report(self) -> bytes:
        with TemporaryDirectory(prefix="offtake") as folder, DRAWING:
            return write_report(self.result, Path(folder)).read_bytes()


def run(study: Study, show: Callable[[float], None]) -> Outcome:
    """What `offtake.run` gives. `show` gets the share that is done, and can stop it by raising."""
    result = offtake.run(build(study).sound(), progress=show)
    show(1)
    source = Source(result)
    with DRAWING:
        figure = drawn(next(overview(source)))
    table = next(comparison(source))
    columns = [[one.header.replace("\n", " "), *one.cells] for one in table.names + table.figures]
    rows = [list(row) for row in zip(*columns, strict=True)]
    warnings = merged(result.warnings)
    if (more := len(warnings) - MOST_WARNINGS) > 0:
        warnings[MOST_WARNINGS:] = [f"There are {more:,} more like these."]
    return Outcome(study, result, result.findings, warnings, figure, rows, table.note)


def drawn(one: Captioned) -> Drawing:
    narrow = as_svg(one.for_phones) if one.for_phones else ""
    return Drawing(one.title, f"Chart: {one.title}", as_svg(one.figure), narrow, one.caption)
