"""Square matrices, with or without names on their rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.cells import DASHES, Notation, is_missing, marks_in, shown
from scenarios.readers.files import open_grids
from scenarios.readers.grids import MAX_COLUMNS, Grid, choose_sheet, is_path, keep_rows
from scenarios.readers.matrix_layout import (
    Block,
    find_block,
    has_number,
    label_key,
    named_block,
    plain,
)

__all__ = ["Matrix", "label_key", "read_matrix"]

MISSING = "the entry is missing. Every entry is needed: write 0 only if it is zero."


@dataclass(frozen=True)
class Matrix:
    """A square matrix, with its rows in the order of its columns."""

    name: str
    values: np.ndarray
    labels: tuple[str, ...] | None
    rows: tuple[int, ...]  # each row's number in the file
    code_page: str | None = None  # if the labels' encoding had to be guessed
    blanks: tuple[tuple[int, int], ...] = ()  # empty cells, where other zeros are written out
    turned: bool = False  # whether the values are the transpose of the file's

    def where(self, row: int, column: int) -> str:
        """The file, row and column of an entry, to start a message."""
        if self.turned:
            row, column = column, row
        title = shown(self.labels[column]) if self.labels else column + 1
        return f"{self.name}, row {self.rows[row]}, column {title}"

    def transposed(self) -> "Matrix":
        return replace(self, values=self.values.T, turned=not self.turned)


def read_matrix(
    source: Any, what: str = "matrix", *, sheets: Sequence[str] = (), symmetric: bool = False
) -> Matrix:
    """Read a file, a DataFrame or an array. An empty cell or a dash is zero.

    A `symmetric` matrix may give one triangle only, and may not repeat a name. Of several sheets
    with numbers, the one called `what` or one of `sheets` is read.
    """
    if is_path(source):
        grids = open_grids(source)
        fitting = [grid for grid in grids if any(map(has_number, grid.rows))]
        if not fitting:
            raise InputError(f"{grids[0].name}: there are no numbers in it.")
        grid = choose_sheet(fitting, [what, *sheets], what)
        if len(grid.rows) > MAX_COLUMNS:
            raise InputError(
                f"{grid.name}: there are more rows than a matrix's limit of {MAX_COLUMNS:,}."
            )
        block = find_block(grid)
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
    labels = None if block.labels is None else tuple(map(plain, block.labels))
    if labels and symmetric:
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
                if is_missing(row[place]):
                    raise InputError(f"{matrix.where(i, j)}: {MISSING}")
                matrix.values[i, j] = notation.read(row[place], matrix.where(i, j))
    values = matrix.values
    if symmetric:
        values = np.where(np.isnan(values), values.T, values)
    blanks = np.argwhere(np.isnan(values)).tolist() if (values == 0).any() else []
    return replace(matrix, values=np.nan_to_num(values), blanks=tuple((i, j) for i, j in blanks))


def _from_python(source: Any, what: str) -> tuple[Grid, Block]:
    import pandas as pd

    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{what}: give a file name, a DataFrame or a square array.") from None
    gaps = np.argwhere(frame.isna().to_numpy())
    if len(gaps):
        row, column = gaps[0] + 1
        raise InputError(f"{what}, row {row}, column {column}: {MISSING}")
    words = [p for p in range(frame.shape[1]) if frame.iloc[:, p].map(type).eq(str).all()]
    if frame.shape[1] == len(frame) + 1 and len(words) == 1:  # a column of names
        frame = frame.set_index(frame.columns[words[0]])
    across, down = (
        None if list(axis) == list(range(len(axis))) else [str(label) for label in axis]
        for axis in (frame.columns, frame.index)
    )
    grid = Grid(what, keep_rows(enumerate(frame.to_numpy(dtype=object).tolist(), 1), what))
    return grid, named_block(grid, grid.rows, range(frame.shape[1]), across, down)


def _check_distinct(labels: Sequence[str], where: str) -> None:
    seen = set()
    for label in labels:
        if label_key(label) in seen:
            raise InputError(f"{where}: the name {shown(label)} is given twice.")
        seen.add(label_key(label))
