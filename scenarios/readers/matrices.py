"""Square matrices, with or without names on their rows and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.cells import (
    DASHES,
    Cell,
    Notation,
    is_figure,
    is_number,
    marks_in,
    readings,
    shown,
    text_of,
)
from scenarios.readers.files import open_grids
from scenarios.readers.grids import (
    HEADER_ROWS,
    MAX_COLUMNS,
    Grid,
    Row,
    choose_sheet,
    is_path,
    keep_rows,
)


@dataclass(frozen=True)
class Matrix:
    """A square matrix, with its rows in the order of its columns."""

    name: str
    values: np.ndarray
    labels: tuple[str, ...] | None
    rows: tuple[int, ...]  # each row's number in the file
    code_page: str | None = None  # if the labels' encoding had to be guessed

    def where(self, row: int, column: int) -> str:
        """The file, row and column of an entry, to start a message."""
        title = shown(self.labels[column]) if self.labels else column + 1
        return f"{self.name}, row {self.rows[row]}, column {title}"


@dataclass(frozen=True)
class _Block:
    """Where in a grid the matrix lies."""

    rows: Sequence[Row]
    columns: Sequence[int]
    labels: Sequence[Cell] | None


def read_matrix(
    source: Any, what: str = "matrix", *, sheets: Sequence[str] = (), symmetric: bool = False
) -> Matrix:
    """Read a file, a DataFrame or an array. An empty cell or a dash is zero.

    A `symmetric` matrix may give one triangle only. Of several sheets with numbers, the one
    called `what` or one of `sheets` is read.
    """
    if is_path(source):
        grids = open_grids(source)
        fitting = [grid for grid in grids if any(map(_has_number, grid.rows))]
        if not fitting:
            raise InputError(f"{grids[0].name}: there are no numbers in it.")
        grid = choose_sheet(fitting, [what, *sheets], what)
        if len(grid.rows) > MAX_COLUMNS:
            raise InputError(
                f"{grid.name}: there are more rows than a matrix's limit of {MAX_COLUMNS:,}."
            )
        block = _named_both_ways(grid) or _by_position(grid)
    else:
        grid, block = _from_python(source, what)
    size = len(block.columns)
    if len(block.rows) != size or not size:
        span = f", rows {block.rows[0].number} to {block.rows[-1].number}" if block.rows else ""
        raise InputError(
            f"{grid.name}{span}: the matrix must be square, but its numbers fill "
            f"{len(block.rows)} by {size} cells (rows by columns). Write 0 for each zero, and "
            "keep other figures off the sheet."
        )
    labels = None if block.labels is None else tuple(map(_plain, block.labels))
    if labels:
        _check_distinct(labels, grid.name)
    numbers = tuple(row.number for row in block.rows)
    matrix = Matrix(grid.name, np.full((size, size), np.nan), labels, numbers, grid.code_page)
    proven = marks_in(row[place] for row in block.rows for place in block.columns)
    notation = Notation(proven, grid.delimiter)
    for i, row in enumerate(block.rows):
        if len(row.cells) <= block.columns[i if symmetric else -1]:
            raise InputError(f"{grid.where(row)}: the row is short. Write 0 for each zero.")
        for j, place in enumerate(block.columns):
            if row[place] != "" and row[place] not in DASHES:
                matrix.values[i, j] = notation.read(row[place], matrix.where(i, j))
    values = matrix.values
    if symmetric:
        values = np.where(np.isnan(values), values.T, values)
    return replace(matrix, values=np.nan_to_num(values))


@lru_cache(maxsize=4096)
def label_key(label: Cell) -> str:
    """What two spellings of one label share. R's read.csv turns 1990 into X1990."""
    return _plain(re.sub(r"^(from|to) |^x(?=\d+$)", "", text_of(label).casefold()))


def _plain(label: Cell) -> str:
    """A label as text, with an age or year freed of its number format: 1,995 is "1995"."""
    whole = [value for value in readings(label).values() if value.is_integer()]
    return text_of(max(whole) if whole else label)


def _from_python(source: Any, what: str) -> tuple[Grid, _Block]:
    import pandas as pd

    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{what}: give a file name, a DataFrame or a square array.") from None
    gaps = np.argwhere(frame.isna().to_numpy())
    if len(gaps):
        row, column = gaps[0] + 1
        raise InputError(f"{what}, row {row}, column {column}: the entry is missing.")
    across, down = (
        None if list(axis) == list(range(len(axis))) else [str(label) for label in axis]
        for axis in (frame.columns, frame.index)
    )
    grid = Grid(what, keep_rows(enumerate(frame.to_numpy(dtype=object).tolist(), 1), what))
    rows: Sequence[Row] = grid.rows
    if across and down and len(rows) == len(down) and _keys(across) & _keys(down):
        rows = _in_order(grid, across, list(zip(down, rows, strict=True)))
    return grid, _Block(rows, range(frame.shape[1]), across or down)


def _keys(labels: Sequence[Cell]) -> set[str]:
    return {label_key(label) for label in labels if label != ""}


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[12]\d{3}", label_key(cell)))


def _check_distinct(labels: Sequence[Cell], where: str) -> None:
    seen = set()
    for label in labels:
        if label_key(label) in seen:
            raise InputError(f"{where}: the name {shown(label)} is given twice.")
        seen.add(label_key(label))


def _named_both_ways(grid: Grid) -> _Block | None:
    """The matrix under a row whose names come again down a column, if there is such a row."""
    for index, header in enumerate(grid.rows[:HEADER_ROWS]):
        hashed = {cell for cell in header.cells if text_of(cell).startswith("#")}  # "#1" is a name
        below = [row for row in grid.rows[index + 1 :] if row[0] in hashed or not row.is_remark]
        if not below:
            break
        if grid.delimiter and len(header.cells) == len(below[0].cells) - 1 and header[0] != "":
            # R's write.table leaves out the corner.
            shifted = Row(header.number, ("", *header.cells))
            if _names_columns(shifted, 0, below):
                return _named_block(grid, shifted, 0, below)
        for side in range(min(len(header.cells) - 1, 10)):
            if _names_columns(header, side, below):
                return _named_block(grid, header, side, below)
        if sum(map(is_number, header.cells)) > 2:
            break
    return None


def _names_columns(header: Row, side: int, below: Sequence[Row]) -> bool:
    if any(map(is_number, header.cells[: side + 1])):
        return False
    names = [cell for cell in header.cells[side + 1 :] if cell != "" and cell not in DASHES]
    if not names:
        return False
    down = [row[side] for row in below if any(cell != "" for cell in row.cells[side + 1 :])]
    shared = _keys(names) & _keys(down)
    numbers = [name for name in names if is_number(name) and not _is_year(name)]
    if numbers:
        # These could be entries, so they must be whole and match the rows' names one for one.
        whole = all(label_key(name).isdigit() for name in numbers)
        return whole and _keys(numbers) <= shared and len(_keys(names)) == len(names)
    return bool(shared) and 2 * len(shared) >= min(len(names), len(down))


def _named_block(grid: Grid, header: Row, side: int, below: Sequence[Row]) -> _Block:
    across = _keys(header.cells[side + 1 :])
    rows = [
        row
        for row in below
        if label_key(row[side]) in across or any(map(is_number, row.cells[side + 1 :]))
    ]
    down = _keys([row[side] for row in rows])
    columns = []
    for place in range(side + 1, max(len(row.cells) for row in [header, *rows])):
        name = header[place]
        figures = [row for row in rows if is_number(row[place])]
        if name == "" and figures:
            raise InputError(
                f"{grid.where(figures[0])}: {shown(figures[0][place])} is in a column with no "
                "name. Has a comma within a number split it in two?"
            )
        if name != "" and (label_key(name) in down or (figures and not Row(0, (name,)).is_remark)):
            columns.append(place)
    labels = [header[place] for place in columns]
    _check_distinct(labels, grid.where(header))
    return _Block(_in_order(grid, labels, [(row[side], row) for row in rows]), columns, labels)


def _in_order(grid: Grid, labels: Sequence[Cell], named: Sequence[tuple[Cell, Row]]) -> list[Row]:
    """The rows in the order of the columns' names."""
    rows: dict[str, Row] = {}
    keys = _keys(labels)
    for name, row in named:
        key = label_key(name)
        if key not in keys:
            raise InputError(
                f"{grid.where(row)}: no column is named {shown(name)}. Rows and columns need the "
                f"same names, and the columns are {', '.join(map(shown, labels[:20]))}."
            )
        if key in rows:
            raise InputError(
                f"{grid.where(row)}: {shown(name)} is given twice, here and in row "
                f"{rows[key].number}. Keep one matrix to a file or sheet."
            )
        rows[key] = row
    for label in labels:
        if label_key(label) not in rows:
            raise InputError(f"{grid.name}: there is a column {shown(label)}, but no such row.")
    return [rows[label_key(label)] for label in labels]


def _by_position(grid: Grid) -> _Block:
    """A matrix with names on one side or none, or with other names across than down."""
    kept = [row for row in grid.rows if not row.is_remark]
    rows = [row for row in kept if _has_number(row) or DASHES.issuperset(set(row.cells[1:]) or "x")]
    if not rows:
        return _Block([], [], None)
    columns = sorted(
        {p for row in rows for p, cell in enumerate(row.cells) if is_number(cell) or cell in DASHES}
    )
    if len(columns) < len(rows):  # A column may hold nothing but mistyped numbers.
        first = columns[0]
        columns = sorted({p for r in rows for p, c in enumerate(r.cells) if p >= first and c != ""})
    across: Sequence[Cell] | None = None
    down: Sequence[Cell] | None = None
    if len(columns) == len(rows) + 1 and _are_names([row[columns[0]] for row in rows]):
        side, *columns = columns
    else:
        side = columns[0] - 1
    if len(rows) == len(columns) + 1 and _are_names([rows[0][place] for place in columns]):
        header, *rows = rows
        across = [header[place] for place in columns]
    elif above := [row for row in kept if row.number < rows[0].number]:
        header = above[-1]
        shift = bool(grid.delimiter) and len(header.cells) == len(rows[0].cells) - 1 and side == 0
        titles = [header[place - shift] for place in columns]
        across = titles if "" not in titles else None
    if all(row[side] != "" for row in rows):
        down = [row[side] for row in rows]
    if across and down and len(rows) == len(columns):
        if _keys(across) & _keys(down):
            rows = _in_order(grid, across, list(zip(down, rows, strict=True)))
        elif not all(map(is_figure, down)):
            across = down  # Papers spell names out down the side, and shorten them on top.
    labels = across or down
    if labels and all(re.fullmatch(r"V\d+", text_of(label)) for label in labels):
        labels = None  # R's names for columns that have none.
    return _Block(rows, columns, labels)


def _are_names(cells: Sequence[Cell]) -> bool:
    """Whether a spare first row or column holds ages, years or words rather than entries."""
    if "" in cells or len(_keys(cells)) < len(cells):
        return False
    numbers = [readings(cell).get(".") for cell in cells if is_number(cell)]
    if len(numbers) < len(cells):
        return all(number is not None and number.is_integer() for number in numbers)
    counting = [[float(n + start) for n in range(len(cells))] for start in (0, 1)]
    return all(map(_is_year, cells)) or (len(cells) > 1 and numbers in counting)
