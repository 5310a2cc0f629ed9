"""Running the papers, and writing their claims as a table and a page."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.metadata import version
from math import floor, isfinite, log10
from pathlib import Path
from typing import Any

import pandas as pd

from offtake.papers import PAPERS
from offtake.papers.claims import STATUSES, Claim, Relation
from offtake.views.figures.layout import Captioned
from offtake.views.report.layout import write_figure, write_page
from scenarios.errors import InputError
from scenarios.results.storage.files import write_atomically
from scenarios.results.storage.formats import to_csv

TABLE = "claims.csv"
HEADER = ("claim", "published", "computed", "tolerance", "status")
_SIGNS: dict[Relation, str] = {"about": "", "at least": "≥ ", "at most": "≤ "}


@dataclass(frozen=True)
class Reproduction:
    """All that came of one paper."""

    paper: str
    citation: str
    claims: list[Claim]
    figures: list[Captioned]


def papers_named(name: str | None) -> list[str]:
    """All the papers, or the one that a name such as "Hunter" or "wilcox_donlan" begins."""
    if name is None:
        return list(PAPERS)
    start = name.strip().lower().replace("_", "-")
    found = [paper for paper in PAPERS if paper.startswith(start)]
    if len(found) != 1:
        raise InputError(f"There is no paper '{name}'. Choose from: {', '.join(PAPERS)}.")
    return found


def reproduce(paper: str, progress: Callable[[int, int], None] | None = None) -> Reproduction:
    """Compute a paper afresh. `progress` hears how many claims and figures are done."""
    module = import_module(f"offtake.papers.{paper.replace('-', '_')}")
    claims, figures = [], []
    for finding in module.reproduce():
        if isinstance(finding, Claim):
            claims.append(finding)
        else:
            figures.append(replace(finding, name=f"{paper}-{finding.name}"))
        if progress:
            progress(len(claims), len(figures))
    return Reproduction(paper, module.CITATION, claims, figures)


def records(reproductions: Sequence[Reproduction]) -> list[dict[str, Any]]:
    """A record for each claim, as in the JSON and the CSV."""
    return [
        {
            "paper": one.paper,
            "claim": claim.claim,
            "published": float(claim.published),
            "computed": float(claim.computed),
            "tolerance": float(claim.tolerance),
            "status": claim.status,
            "reason": claim.reason,
            "relation": claim.relation,
            "unit": claim.unit,
            "words": claim.words or None,
            "independent": claim.independent and float(claim.independent.value),
            "independent_tolerance": claim.independent and float(claim.independent.tolerance),
        }
        for one in reproductions
        for claim in one.claims
    ]


def tally(claims: Sequence[Claim]) -> dict[str, int]:
    """How many claims have each status."""
    counts = Counter(claim.status for claim in claims)
    return {status: counts[status] for status in STATUSES}


def cells(claim: Claim) -> tuple[str, ...]:
    """A claim as a row under `HEADER`, with our figure to a digit more than its tolerance needs."""
    scale = claim.tolerance or abs(claim.computed) / 10
    places = min(max(1 - floor(log10(scale)), 0), 6) if isfinite(scale) and scale > 0 else 0
    unit = claim.unit if claim.unit in ("", "%") else f" {claim.unit}"
    figures = (
        f"{_SIGNS[claim.relation]}{claim.published:,.6g}{unit}",
        f"{claim.computed:,.{places}f}{unit}",
        f"{claim.tolerance:,.{places}f}" if claim.tolerance else "0",
    )
    words = f" ({claim.words})" if claim.words else ""
    return claim.claim + words, *(text.replace("-", "−") for text in figures), claim.status


def explanation(claim: Claim) -> str:
    """For a claim that misses the paper, the independent value and any known reason."""
    other = claim.independent
    if other is None or claim.status == "reproduced":
        return ""
    value = f"{_SIGNS[other.relation]}{other.value:,.4g} ± {other.tolerance:.2g}".replace("-", "−")
    return f"{claim.reason or ''} Independent value: {value}.".strip()


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which the report would replace anything but, if asked, an earlier one."""
    for path in (folder, folder / "figures"):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, where the report needs a folder.")
    figures = (path for paper in PAPERS for path in (folder / "figures").glob(f"{paper}-*"))
    taken = [path for path in (folder / "report.html", folder / TABLE, *figures) if path.exists()]
    table = folder / TABLE
    ours = table.is_file() and b"paper,claim,published,computed," in table.read_bytes()[:99]
    if taken and not ours:
        raise InputError(f"{taken[0]} would be replaced. Choose another folder.")
    if taken and not overwrite:
        raise InputError(f"{folder} holds an earlier report. Add --overwrite, or choose another.")


def write_report(reproductions: Sequence[Reproduction], folder: Path) -> Path:
    """Write claims.csv, figures/ and report.html, and return the path of the page."""
    write_atomically(folder / TABLE, to_csv(pd.DataFrame(records(reproductions))))
    papers = [
        {
            "key": one.paper,
            "name": PAPERS[one.paper],
            "citation": one.citation,
            "tally": tally(one.claims),
            "rows": [(*cells(claim), explanation(claim)) for claim in one.claims],
            "figures": [write_figure(captioned, folder) for captioned in one.figures],
        }
        for one in reproductions
    ]
    return write_page(
        "papers/page.html.jinja",
        folder,
        papers=papers,
        header=HEADER,
        total=tally([claim for one in reproductions for claim in one.claims]),
        version=version("offtake"),
    )
