"""In a text file, whether each cell lies under its own heading."""

import re
from collections.abc import Iterator, Sequence

from scenarios.readers.cells import is_figure, is_missing, is_number, text_of
from scenarios.readers.grids import Grid, Row
from scenarios.readers.yearly.headings import Role
from scenarios.readers.yearly.table import Column, is_calendar_year

_ADVICE = "Write numbers with a decimal point and no thousands separator"


def with_row_names(header: Row, body: Sequence[Row], year: int) -> bool:
    """R's write.table names the rows in a first column that has no heading."""
    rows = [row for row in body if not row.is_remark and any(map(is_number, row.cells))]
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    counted = len(rows) > 1 and all(row[0] == str(number) for number, row in enumerate(rows, 1))
    moved = all(is_calendar_year(row[year + 1]) for row in rows)
    twice = all(row[year] == row[year + 1] for row in rows)
    return counted or (moved and (twice or not all(is_calendar_year(row[year]) for row in rows)))


def misalignment(
    grid: Grid, width: int, entries: Sequence[Row], columns: Sequence[Column]
) -> Iterator[str]:
    """The signs that cells have moved along, under `width` headings."""
    needed = max((c.place + 1 for c in columns if c.has_figures or not c.given), default=0)
    for row in entries:
        counts = f"{grid.where(row)}: there are {len(row.cells)} cells under {width} headings."
        beyond = [cell for cell in row.cells[width:] if cell != ""]
        if any(map(is_figure, beyond)) or (beyond and _may_be_split(grid, row, width)):
            advice = f" {_ADVICE}." if grid.delimiter in ", " else ""
            yield f"{counts} Give every column a heading.{advice}"
        if grid.delimiter == " " and 1 < len(row.cells) < needed:
            yield (
                f"{counts} With only spaces between cells, write NA in an empty one, and put "
                "quotation marks round a heading of several words."
            )
    if grid.delimiter == ",":
        vague = {c.place for c in columns[1:] if c.role in (Role.OTHER, Role.UNKNOWN, Role.KIND)}
        for column in columns[1:]:
            if column.place + 1 in vague:
                yield from _spill(grid, entries, column.place)


def _may_be_split(grid: Grid, row: Row, width: int) -> bool:
    pairs = (f"{row[place]},{row[place + 1]}" for place in range(width - 1))
    return grid.delimiter in ", " and any(re.fullmatch(r"\d{1,3},[\d.]+", pair) for pair in pairs)


def _spill(grid: Grid, entries: Sequence[Row], place: int) -> Iterator[str]:
    """Typed as 1,200, a number puts its second half in the next column, which may be for notes."""
    figures = [row for row in entries if is_number(row[place + 1])]
    pairs = [f"{text_of(row[place])},{text_of(row[place + 1])}" for row in figures]
    for_notes = any(
        len(row.cells) <= place + 1 or not (is_missing(row[place + 1]) or is_figure(row[place + 1]))
        for row in entries
    )
    if pairs and for_notes and all(re.fullmatch(r"\d{1,3},\d{3}|0,\d+", pair) for pair in pairs):
        yield (
            f"{grid.where(figures[0])}: '{pairs[0]}' could be one number or two cells. "
            f"{_ADVICE}, or remove the next column."
        )
