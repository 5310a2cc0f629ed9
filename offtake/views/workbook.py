"""A run's findings and tables as one Excel workbook."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from abm.life_cycle.states import ALL
from offtake.analysis.summary.yearly import yearly
from offtake.views.findings import findings
from offtake.views.source import Source
from offtake.views.tables.comparisons import luck_note
from offtake.views.wording import duration, merged, plural
from scenarios.simulation.variant import Variant

MOST_CELLS = 300_000  # of a sheet: more would take longer to write than most runs take
BOLD, FOLDED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def workbook(source: Source) -> bytes:
    """The file's bytes. Numbers are numbers, and no text is a formula."""
    result, scenario = source.result, source.scenario
    sheets = {  # with what the first sheet says of each
        "Summary": (result.summary, "growth, final size, risk and removals"),
        "Differences": (result.differences, "each variant less the first, with 95% intervals"),
        "Counterfactuals": (
            result.counterfactuals,
            "each variant over the first, by year; low and high hold 95% of the replicates",
        ),
        "Yearly": (yearly(result), "sizes by year; p05 is the 5th percentile, p025 the 2.5th"),
        "Parameters": (_parameters(source), "each variant's values, with their sources"),
    }
    facts = f"{plural(source.runs, 'replicate')} of {duration(source.scenario)}, seed "
    facts += f"{result.seed}, Offtake {result.manifest['versions'].get('offtake', '')}. "
    facts += f"Sizes are of {source.counted}. {luck_note(source) * (len(source.variants) > 1)}"
    lines = [*findings(source), *(f"Warning: {w}" for w in merged(result.warnings)), "", facts, ""]

    book = Workbook(write_only=True)
    first = book.create_sheet("Findings")
    first.column_dimensions["A"].width = 120
    for name, (table, meaning) in sheets.items():
        if not table.empty:
            if "site" in table and len(source.states.sites) == 1:  # it only repeats the total
                table = table[table["site"] == ALL]
            shown = _within_bounds(table)
            cut = f" (only {len(shown):,} of its {len(table):,} rows)" * (len(shown) < len(table))
            lines.append(f"{name}: {meaning}{cut}.")
            _fill(book.create_sheet(name), _labelled(source, shown))
    first.append([_cell(first, scenario.title, font=BOLD)])
    for line in lines:
        first.append([_cell(first, line, alignment=FOLDED)])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _parameters(source: Source) -> pd.DataFrame:
    rows = [
        (v.name, name, source.parameter(name), x, source.about(name).unit, source.origin(v, name))
        for v in source.variants
        for name, x in _values(source, v).items()
    ]
    return pd.DataFrame(
        rows, columns=["variant", "parameter", "meaning", "value", "unit", "source"]
    )


def _values(source: Source, variant: Variant) -> dict[str, float | str]:
    """A parameter that has no one value, such as a formula of the year, is given as its formula."""
    formulas, stated = variant.parameters.formulas, source.scenario.document.parameters
    changing = {name: formulas[name].text for name in stated if name in formulas}
    return {**changing, **source.result.variants[variant.name]}


def _within_bounds(table: pd.DataFrame) -> pd.DataFrame:
    """Without its empty columns. If it is too large, without sites, and then with fewer years."""
    table = table.dropna(axis=1, how="all")
    if "site" in table and table.size > MOST_CELLS:
        table = table[table["site"] == ALL]
    if "year" in table and table.size > MOST_CELLS:
        years = sorted(table["year"].unique(), reverse=True)
        table = table[table["year"].isin(years[:: math.ceil(table.size / MOST_CELLS)])]
    return table[: MOST_CELLS // table.shape[1]]


def _labelled(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    labels = {name: source.label(name) for name in table["variant"].unique()}
    if any(name != label for name, label in labels.items()):
        table = table.copy()
        table.insert(1, "label", table["variant"].map(labels))
    return table


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    for number, name in enumerate(table, 1):
        texts: Iterable[Any] = () if table[name].dtype.kind in "fiub" else table[name].unique()
        width = max(10, len(name) + 4, *(len(str(text)) + 2 for text in texts))
        sheet.column_dimensions[get_column_letter(number)].width = min(width, 60)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    sheet.append([_cell(sheet, name, font=BOLD) for name in table])
    rows: Sequence[Sequence[Any]] = table.astype(object).to_numpy().tolist()
    for row in rows:
        sheet.append([_cell(sheet, x) if isinstance(x, str) else _number(x) for x in row])


def _number(value: Any) -> Any:
    return value if value is not None and math.isfinite(value) else None


def _cell(sheet: Any, text: str, **style: Any) -> Any:
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    if cell.data_type != "s" or text.startswith(("+", "-", "@")):
        # openpyxl takes "=..." for a formula and "#N/A" for an error. The mark keeps the cell as
        # text when it is edited.
        cell.data_type, cell.quotePrefix = "s", True
    for key, value in style.items():
        setattr(cell, key, value)
    return cell
