"""Tables with named columns, such as a catch history or a list of surveys."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.cells import (
    Cell,
    Notation,
    Percent,
    is_figure,
    is_missing,
    is_number,
    marks_in,
    readings,
    shown,
    text_of,
)
from scenarios.readers.files import open_grids
from scenarios.readers.grids import HEADER_ROWS, Grid, Row, choose_sheet, is_path, keep_rows

_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_PERCENT = re.compile(r"%|per ?cent|\bpct\b", re.IGNORECASE)
_SCALED = re.compile(
    r"hundred|thousand|million|000|\b(k|log|log10|ln)\b|10\^|1e\d|³", re.IGNORECASE
)


@dataclass(frozen=True)
class Column:
    """A column to look for. A "count" is of animals; it need not be whole, but 1,234 is large."""

    name: str
    aliases: tuple[str, ...] = ()
    kind: Literal["number", "count", "whole", "text"] = "number"
    optional: bool = False  # the column may be absent, and its cells empty
    blank: bool = False  # its cells may be empty
    unique: bool = False
    minimum: float = -np.inf
    maximum: float = np.inf
    advice: str = ""  # added to the message about a value above the maximum


@dataclass(frozen=True)
class Table:
    """The columns asked for, in the file's order. An empty cell is NaN, or "" among text."""

    name: str
    rows: tuple[int, ...]
    columns: dict[str, np.ndarray]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, index: int) -> str:
        """The file and row of an entry, to start a message."""
        return f"{self.name}, row {self.rows[index]}"


def read_table(source: Any, columns: Sequence[Column], what: str = "table") -> Table:
    """Read a file, a DataFrame, a dict of columns or a list of dicts.

    `what` names the table in messages, and picks the sheet if several have these columns.
    """
    grids = open_grids(source) if is_path(source) else [_from_python(source, what)]
    fitting = [grid for grid in grids if _find_header(grid, columns)]
    if not fitting:
        raise _no_header(grids, columns)
    grid = choose_sheet(fitting, [what], what)
    header = _find_header(grid, columns)
    assert header is not None
    body = [row for row in grid.rows if row.number > header.number]
    if grid.delimiter and _numbered_by_r(header, [row for row in body if not row.is_remark]):
        header = Row(header.number, ("", *header.cells))
    places = {}
    for column in columns:
        matches = _matches(header, column)
        if len(matches) > 1:
            titles = " and ".join(shown(header[place]) for place in matches[:2])
            raise InputError(
                f"{grid.where(header)}: two columns, {titles}, could be '{column.name}'. "
                "Rename or remove one."
            )
        places[column] = matches[0] if matches else -1
    numeric = [place for column, place in places.items() if column.kind != "text"]
    if is_path(source) and numeric:
        body = [row for row in body if _is_data(grid, row, places)]
    if grid.delimiter:
        for row in body:
            _check_width(grid, header, row)
    if grid.delimiter == ",":
        for place in numeric:
            if place >= 0 and place + 1 not in places.values():
                _check_spill(grid, body, place)
    proven = marks_in(row[place] for row in body for place in numeric)
    values = {
        column.name: _read_column(grid, header, body, column, place, proven)
        for column, place in places.items()
    }
    return Table(grid.name, tuple(row.number for row in body), values)


def _from_python(source: Any, what: str) -> Grid:
    import pandas as pd

    try:
        frame = pd.DataFrame(source)
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{what}: give a file name, a DataFrame, or a dict of equally long columns ({error})."
        ) from None
    entries = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(what, keep_rows(enumerate([list(frame.columns), *entries]), what))


@lru_cache(maxsize=4096)
def _key(title: Cell) -> str:
    """A heading without its case, units and punctuation."""
    return re.sub(r"[\W_]", "", _PERCENT.sub("", _UNITS.sub("", text_of(title)[:200]))).casefold()


def _matches(header: Row, column: Column) -> list[int]:
    keys = [_key(cell) for cell in header.cells]
    for names in ([column.name], column.aliases):
        wanted = set(map(_key, names))
        if found := [place for place, key in enumerate(keys) if key in wanted]:
            return found
    return []


def _lacking(row: Row, columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if not column.optional and not _matches(row, column)]


def _find_header(grid: Grid, columns: Sequence[Column]) -> Row | None:
    return next((row for row in grid.rows[:HEADER_ROWS] if not _lacking(row, columns)), None)


def _no_header(grids: Sequence[Grid], columns: Sequence[Column]) -> InputError:
    required = [column.name for column in columns if not column.optional]
    need = f"The table needs a row of headings with {', '.join(required)}."
    rows = [(grid, row) for grid in grids for row in grid.rows[:HEADER_ROWS]]
    if not rows:
        return InputError(f"{grids[0].name}: there is nothing in it. {need}")
    grid, row = min(rows, key=lambda pair: len(_lacking(pair[1], columns)))
    lacking = _lacking(row, columns)
    if len(lacking) == len(required):
        return InputError(f"{grid.name}: no headings were found. {need}")
    titles = {_key(cell): cell for cell in row.cells if cell != ""}
    name = lacking[0].name
    close = difflib.get_close_matches(_key(name), titles, 1) or [t for t in titles if name in t]
    hint = f"If {shown(titles[close[0]])} is that column, rename it." if close else need
    among = ", ".join(shown(title) for title in list(titles.values())[:12])
    place = grid.where(row) if row.number else grid.name
    return InputError(f"{place}: there is no column '{name}' among {among}. {hint}")


def _numbered_by_r(header: Row, body: Sequence[Row]) -> bool:
    """R's write.table numbers the rows in a first column that has no heading."""
    return len(body) > 1 and all(
        len(row.cells) == len(header.cells) + 1 and row[0] == str(number)
        for number, row in enumerate(body, 1)
    )


def _is_data(grid: Grid, row: Row, places: dict[Column, int]) -> bool:
    """Whether a row is an entry, and not a note, a total, a line of units or the headings again."""
    numeric = {column: row[place] for column, place in places.items() if column.kind != "text"}
    if row.is_remark:
        if all(is_number(cell) for column, cell in numeric.items() if not column.optional):
            raise InputError(
                f"{grid.where(row)}: the row starts as a note or a total does, but holds a full "
                "set of figures. Remove the row, or its first words."
            )
        return False
    texts = list(map(text_of, numeric.values()))
    if (
        any(map(is_figure, numeric.values()))
        or any(re.match(r"=[\w.]|#[A-Z]", text) for text in texts)
        or sum(bool(re.search(r"\d", _UNITS.sub("", text))) for text in texts) > 1
    ):
        return True
    if any(_matches(row, column) not in ([], [place]) for column, place in places.items()):
        raise InputError(f"{grid.where(row)}: the headings come again here, in another order.")
    return False


def _check_width(grid: Grid, header: Row, row: Row) -> None:
    """A cell beyond the headings may mean that the ones before it have moved along."""
    beyond = [cell for cell in row.cells[len(header.cells) :] if cell != ""]
    if any(map(is_figure, beyond)) or (beyond and _may_be_split(grid, header, row)):
        advice = "Give every column a heading."
        if grid.delimiter in ", ":
            advice += " Write numbers with a decimal point and no thousands separator."
        raise InputError(
            f"{grid.where(row)}: there are {len(row.cells)} cells under "
            f"{len(header.cells)} headings. {advice}"
        )


def _may_be_split(grid: Grid, header: Row, row: Row) -> bool:
    pairs = (f"{row[place]},{row[place + 1]}" for place in range(len(header.cells) - 1))
    return grid.delimiter in ", " and any(re.fullmatch(r"\d{1,3},[\d.]+", pair) for pair in pairs)


def _check_spill(grid: Grid, body: Sequence[Row], place: int) -> None:
    """Typed as 1,200, a number puts its second half in the next column, which may be for notes."""
    figures = [row for row in body if is_number(row[place + 1])]
    pairs = [f"{row[place]},{row[place + 1]}" for row in figures]
    for_notes = any(
        len(row.cells) <= place + 1 or not (is_missing(row[place + 1]) or is_figure(row[place + 1]))
        for row in body
    )
    if pairs and for_notes and all(re.fullmatch(r"\d{1,3},\d{3}|0,\d+", pair) for pair in pairs):
        raise InputError(
            f"{grid.where(figures[0])}: '{pairs[0]}' could be one number or two cells. Write "
            "numbers with a decimal point and no thousands separator, or remove the next column."
        )


def _read_column(
    grid: Grid, header: Row, body: Sequence[Row], column: Column, place: int, proven: frozenset[str]
) -> np.ndarray:
    cells = [row[place] for row in body]
    notation = Notation(marks_in(cells) or proven, grid.delimiter, column.kind != "number")
    in_percent = column.kind != "text" and _in_percent(grid, header, column, place, cells)
    values: list[Any] = []
    first_seen: dict[Any, int] = {}
    for row, cell in zip(body, cells, strict=True):
        where = f"{grid.where(row)}, column '{column.name}'"
        if cell == "" or (column.kind != "text" and is_missing(cell)):
            if not (column.blank or column.optional):
                found = "the cell is empty" if cell == "" else f"{shown(cell)} is not a number"
                raise InputError(f"{where}: {found}. Give a value, or remove the row.")
            values.append("" if column.kind == "text" else np.nan)
            continue
        value: str | float = text_of(cell)
        if column.kind != "text":
            value = notation.read(cell, where)
            if in_percent and not _is_percent(cell):
                value /= 100
            _check_value(value, cell, column, where)
        if column.unique and first_seen.setdefault(value, row.number) != row.number:
            raise InputError(
                f"{where}: {text_of(value)} is given twice, here and in row {first_seen[value]}. "
                "Keep one row for each."
            )
        values.append(value)
    if column.kind == "text":
        return np.array(values, dtype=object)
    whole = column.kind == "whole" and not (column.blank or column.optional)
    return np.array(values, dtype=np.int64 if whole else float)


def _is_percent(cell: Cell) -> bool:
    return isinstance(cell, Percent) or text_of(cell).endswith(("%", "％"))


def _in_percent(grid: Grid, header: Row, column: Column, place: int, cells: list[Cell]) -> bool:
    """Whether the heading, or a line of units under it, says that the figures are percentages."""
    below = next((row[place] for row in grid.rows if row.number == header.number + 1), "")
    units = text_of(below) if _UNITS.fullmatch(text_of(below)) or below == "%" else ""
    title = f"{text_of(header[place])} {units}".strip()
    where = f"{grid.where(header)}, column {shown(title)}"
    percent = bool(_PERCENT.search(title))
    if _SCALED.search(" ".join(_UNITS.findall(title))) or (percent and column.kind != "number"):
        raise InputError(f"{where}: give the figures in full, and take the scale off the heading.")
    if not percent:
        return False
    bare = [v for c in cells if not _is_percent(c) for v in readings(c).values()]
    if bare and 0 < max(bare) < 1:
        raise InputError(
            f"{where}: the heading says per cent, but the figures look like fractions. Take the % "
            "off the heading, or write it after each figure."
        )
    return True


def _check_value(value: float, cell: Cell, column: Column, where: str) -> None:
    if column.kind != "number" and _is_percent(cell):
        raise InputError(f"{where}: give a number here, not a percentage.")
    if column.kind == "whole" and not (value.is_integer() and abs(value) < 2**53):
        raise InputError(f"{where}: {shown(cell)} is not a whole number of a usable size.")
    if value < column.minimum:
        raise InputError(f"{where}: {value:g} is below the least allowed, {column.minimum:g}.")
    if value > column.maximum:
        message = f"{where}: {value:g} is above the most allowed, {column.maximum:g}."
        raise InputError(f"{message} {column.advice}".strip())
