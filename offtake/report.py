"""The report of a run."""

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

if TYPE_CHECKING:
    from offtake.results import Result


def figures(result: "Result") -> dict[str, Figure]:
    return {}


def write_report(result: "Result", folder: str | Path) -> Path:
    path = Path(folder) / "report.html"
    path.write_text(result.summary.to_html(), encoding="utf-8")
    return path
