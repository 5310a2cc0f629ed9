"""A page of findings and sections. Any analysis can write its own with `write_document`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from offtake.views.figures.layout import Captioned
from offtake.views.report.layout import place_figure, write_page
from offtake.views.report.rendering import renderer
from offtake.views.tables.layout import Table


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away and not printed."""

    title: str
    text: str


Block = Captioned | Table | Heading | Listing | str  # a text is a paragraph


@dataclass(frozen=True)
class Section:
    title: str  # none for what follows the findings
    blocks: Iterable[Block]
    folded: bool = False


def write_document(
    folder: Path,
    title: str,
    *,
    findings: Sequence[str],
    sections: Iterable[Section],
    facts: Sequence[str] = (),
    warnings: Sequence[str] = (),
    workers: int | None = 1,
    meanwhile: Callable[[], None] = lambda: None,
) -> Path:
    """Write report.html and figures/, and return the path of the page.

    With several `workers` (None is every core), figures are rendered while later blocks are made
    and `meanwhile` runs.
    """
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    with renderer(workers) as rendering:
        made: list[tuple[Section, list[Block]]] = []
        for section in sections:
            made.append((section, []))
            for block in section.blocks:
                if isinstance(block, Captioned):
                    rendering.add(block)
                if block and (not isinstance(block, Table) or block.figures):
                    made[-1][1].append(block)
        meanwhile()
        files = rendering.finish()

    def shown(block: Block) -> tuple[str, Any]:
        if isinstance(block, Captioned):
            return "figure", place_figure(block, files[block.name], folder)
        return type(block).__name__.lower(), block

    return write_page(
        "views/report/page.html.jinja",
        folder,
        title=title,
        facts=facts,
        findings=findings,
        warnings=warnings,
        sections=[(section, list(map(shown, blocks))) for section, blocks in made if blocks],
    )
