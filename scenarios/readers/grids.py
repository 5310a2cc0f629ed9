"""From a file or a Python object to rows of cells, before anything is known of their meaning."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Real

from scenarios.errors import InputError
from scenarios.readers.cells import Cell, is_figure, is_number, text_of, tidy
from scenarios.readers.text import decode

MAX_BYTES = 20_000_000
MAX_CELLS = 500_000
MAX_COLUMNS = 1_000
HEADER_ROWS = 100  # how far down a header is looked for

_DELIMITERS = "\t;|, "  # a tie goes to the earlier: a comma or space may lie within a number
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|##+$)|(sources?|notes?) ?:", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    number: int  # as an editor or spreadsheet shows it
    cells: tuple[Cell, ...]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    @cached_property
    def is_remark(self) -> bool:
        """Whether the row starts as a comment, a note or a total does."""
        first = text_of(next((cell for cell in self.cells if cell != ""), ""))
        return bool(_COMMENT.match(first) or _TOTAL.fullmatch(first))


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, from a text file, one sheet of a workbook, or Python."""

    name: str
    rows: tuple[Row, ...]
    delimiter: str = ""
    sheet: str = ""
    code_page: str | None = None  # if it had to be guessed
    hidden: bool = False

    def where(self, row: Row) -> str:
        return f"{self.name}, row {row.number}"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def of_text(data: bytes, name: str) -> Grid:
    """The grid of a text file, whatever parts its cells."""
    text, code_page = decode(data, name)
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:100_000], candidate))
    rows = keep_rows(_records(text, delimiter, name), name)
    return Grid(name, rows, delimiter, code_page=code_page)


def keep_rows(records: Iterable[tuple[int, Sequence[object]]], name: str) -> tuple[Row, ...]:
    """The numbered records that hold something, as rows of tidy cells."""
    rows, size = [], 0
    for number, values in records:
        size += max(len(values), 1)
        if size > MAX_CELLS:
            raise too_many_cells(name)
        if any(value not in ("", None) for value in values[MAX_COLUMNS:]):
            raise InputError(
                f"{name}, row {number}: there are more columns than the limit of {MAX_COLUMNS:,}."
            )
        cells = tuple(map(_cell, values[:MAX_COLUMNS]))
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return tuple(rows)


def too_many_cells(name: str) -> InputError:
    return InputError(f"{name}: there are more cells than the limit of {MAX_CELLS:,}.")


def choose_sheet(grids: Sequence[Grid], names: Sequence[str], what: str) -> Grid:
    """The only grid, or else the sheet that has one of these names."""
    named = [grid for grid in grids if tidy(grid.sheet).casefold() in map(str.casefold, names)]
    for choice in (grids, named):
        if len(choice) == 1:
            return choice[0]
    file = grids[0].name.removesuffix(f", sheet '{grids[0].sheet}'")
    sheets = ", ".join(f"'{grid.sheet}'" for grid in grids)
    raise InputError(
        f"{file}: the {what} could be on any of the sheets {sheets}. "
        f'Name one after the file, as in "{file}#{grids[0].sheet}".'
    )


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            number = value if isinstance(value, float) else float(value)
        except OverflowError:
            number = math.inf
        return "" if math.isnan(number) else number
    return tidy(str(value))


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # A comment's quotation marks need not pair up, so they must not reach the CSV parser.
    text = re.sub(r"(?m)^# .*$", lambda line: line[0].replace('"', ""), text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ ", "", re.sub(r"[ \t]+", " ", text).replace(" \n", "\n"))
    start = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for record in reader:
            if reader.line_num > start and any(_holds_rows(cell, delimiter) for cell in record):
                raise csv.Error
            yield start, record
            start = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(
            f"{name}, row {start}: a cell here runs on too far. Is a quotation mark left open?"
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines has swallowed the rows below it."""
    lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(sum(is_number(tidy(part)) for part in parts) > 1 for parts in lines)


def _fit(text: str, delimiter: str) -> int:
    """How well a delimiter cuts the first rows into numbers."""
    score = 0
    for line in islice(filter(str.strip, text.split("\n")), 2 * HEADER_ROWS):
        parts = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        cells = [tidy(part) for part in parts[:50]]
        numbers = sum(map(is_number, cells))
        # R's write.table puts names in quotation marks, which prose seldom does.
        names = len(re.findall(r'(?<!\S)(?:"[^"]*"|NA)(?!\S)', line))
        prose = delimiter == " " and (numbers + max(names, 1) < len(cells) or "±" in line)
        if len(cells) > 1 and not prose:
            uncut = (c for c in cells if is_figure(c) and re.search(r"[;|,]|\d \d", c))
            score += 2 * numbers - 4 * sum(not is_number(cell) for cell in uncut) + 1
    return score
