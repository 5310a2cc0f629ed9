"""Finding the tables on a sheet: one below another, side by side, or with their years across."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from scenarios.readers.cells import Cell, is_number, text_of
from scenarios.readers.grids import HEADER_ROWS, Grid, Row
from scenarios.readers.yearly.blocks import Block, sentence
from scenarios.readers.yearly.headings import Role, key, year_role
from scenarios.readers.yearly.table import Table, is_calendar_year, year_of

_Anchor = tuple[int, int]  # the heading of the years: its index among the rows, and its column


def find_tables(grid: Grid, year_column: str | None = None) -> list[Table]:
    """Every table by year in the grid."""
    rows = grid.rows
    anchors = _anchors(rows, year_column)
    if anchors and anchors[0][0] >= HEADER_ROWS:
        return []
    across = [(i, place) for i, place in anchors if len(_years_after(rows[i], place)) > 1]
    down = [anchor for anchor in anchors if anchor not in across]
    tables = []
    for band, found in _bands(rows, down):
        tables += _stacked(grid, band, found, [i for i, _ in across])
    if not across and not any(table.years for table in tables):
        # The years have no heading that is known, or there is only one of them.
        across = [a for a in anchors if _years_after(rows[a[0]], a[1])] or _years_across(rows)
        if not across and (unnamed := _years_down(grid)):
            return _stacked(grid, *unnamed, [])
    for index, place in across:
        end = min([i for i, _ in [*anchors, *across] if i > index], default=len(rows))
        tables += _turned(grid, index, end, place)
    return [table for table in tables if table.years] or tables[-1:]


def _anchors(rows: Sequence[Row], year_column: str | None) -> list[_Anchor]:
    texts = [
        (index, place, cell)
        for index, row in enumerate(rows)
        for place, cell in enumerate(row.cells)
        if isinstance(cell, str) and cell and not cell[0].isdigit()
    ]
    if year_column and (named := [(i, p) for i, p, c in texts if key(c) == key(year_column)]):
        return named
    roles = {(i, p): role for i, p, cell in texts if (role := year_role(cell))}
    by_name = {i for (i, _), role in roles.items() if role is Role.YEAR}
    return [
        (i, p)
        for (i, p), role in roles.items()
        # "Winter" may be an entry, or the heading of a winter's figures.
        if role is Role.YEAR
        or (i not in by_name and any(is_calendar_year(row[p]) for row in rows[i + 1 : i + 4]))
        or _years_after(rows[i], p)
    ]


def _years_after(row: Row, place: int) -> list[int]:
    """The years that fill the rest of a row, but for a total or a note."""
    rest = [cell for cell in row.cells[place + 1 :] if cell != ""]
    years = [year_of(cell) or 0 for cell in rest if is_calendar_year(cell)]
    others = [cell for cell in rest if not is_calendar_year(cell)]
    plain = len(others) <= min(2, len(years) - 1) and not any(map(is_number, others))
    return years if plain and not any(map(is_number, row.cells[: place + 1])) else []


def _years_across(rows: Sequence[Row]) -> list[_Anchor]:
    for index, row in enumerate(rows[:HEADER_ROWS]):
        first = next((p for p, cell in enumerate(row.cells) if is_calendar_year(cell)), 0)
        years = _years_after(row, first - 1)
        steps = [later - earlier for earlier, later in pairwise(years)]
        if first and len(years) > 2 and all(0 < step * steps[0] <= 400 for step in steps):
            return [
                (index, first - 1)
            ]  # Counts can look like years, so later rows are not trusted.
    return []


def _years_down(grid: Grid) -> tuple[Sequence[Row], list[_Anchor]] | None:
    """Years in the first column, as R and pandas write row names, or under a foreign heading."""
    rows = list(grid.rows)
    for index, (above, row) in enumerate(pairwise(rows)):
        place = next(p for p, cell in enumerate(row.cells) if cell != "")
        if is_calendar_year(row[place]) and not any(map(is_number, above.cells)):
            # R's write.table leaves out the corner. With commas, one cell alone is a title.
            short = len(above.cells) == len(row.cells) - 1
            if short and grid.delimiter and (grid.delimiter in " \t" or len(above.cells) > 1):
                rows[index] = Row(above.number, ("", *above.cells))
            return (rows, [(index, place)]) if any(rows[index].cells[place + 1 :]) else None
    return None


def _bands(
    rows: Sequence[Row], anchors: list[_Anchor]
) -> Iterator[tuple[Sequence[Row], list[_Anchor]]]:
    """The rows, cut between tables that stand side by side. Cells keep their places."""

    def beside(one: int, other: int) -> bool:
        return any(
            (i, other) in anchors or is_calendar_year(rows[i][other])
            for i, place in anchors
            if place == one
        )

    cuts = [0]
    for left, right in pairwise(sorted({place for _, place in anchors})):
        if right > left + 1 and (beside(left, right) or beside(right, left)):
            gaps = [p for p in range(left + 2, right) if all(row[p] == "" for row in rows)]
            cuts.append(gaps[-1] if gaps else right)
    for start, end in pairwise([*cuts, None]):
        assert start is not None
        band = [Row(row.number, ("",) * start + row.cells[start:end]) for row in rows]
        yield band, [(i, p) for i, p in anchors if start <= p and (end is None or p < end)]


def _stacked(
    grid: Grid, rows: Sequence[Row], anchors: list[_Anchor], stops: list[int]
) -> list[Table]:
    """The tables that start at these headings."""
    places: dict[int, list[int]] = {}
    for index, place in anchors:
        # Neither a line of units nor an entry that says "winter" starts a table.
        above = places.get(index - 1) == [place] and sum(c != "" for c in rows[index - 1].cells) > 1
        entry = any(year_of(rows[index][p]) is not None for p in [*places.values(), []][0])
        if not entry and (not above or rows[index - 1].is_remark):
            places.setdefault(index, []).append(place)
    tables: list[Table] = []
    starts, used = sorted(places), 0
    tops = {index: _top(rows, index, places[index][0]) for index in starts}
    for index in starts:
        end = min([tops.get(i, i) for i in [*starts, *stops] if i > index], default=len(rows))
        block = Block(grid, rows[tops[index] : index + 1], rows[index + 1 : end], places[index])
        if block.last is None and index != starts[-1]:
            continue
        # What lies between two tables is the title of the second, unless it is marked as a note.
        titles = [row for row in rows[used : tops[index]] if not (used and row.is_remark)]
        tables += block.tables([sentence(row) for row in titles], is_last=index == starts[-1])
        used = index + 1 + (0 if block.last is None else block.last + 1)
    return tables


def _top(rows: Sequence[Row], index: int, place: int) -> int:
    """The first row of the headings, of which those above the years' may span several columns."""
    names = [key(text_of(cell)) for cell in rows[index].cells if cell != ""]
    top = index
    while top and index - top < 2 and rows[top - 1].number == rows[top].number - 1:
        above = rows[top - 1]
        spanning = any(cell != "" for cell in above.cells[place + 1 :])
        repeats = len(set(names)) < len(names) and not above.is_remark
        if not spanning or any(map(is_number, above.cells)) or not (above[place] == "" or repeats):
            break
        top -= 1
    return top


def _turned(grid: Grid, index: int, end: int, place: int) -> list[Table]:
    """A table whose years run across, read as if they ran down."""
    header, *below = grid.rows[index:end]
    first = next(p for p, cell in enumerate(header.cells) if p > place and is_calendar_year(cell))
    lines = [row for row in below if any(c != "" for c in row.cells[first:])]
    lines = [row for row in lines if any(map(_is_entry, row.cells[first:]))]
    width = max(len(row.cells) for row in [header, *lines])
    columns = [Row(p + 1, tuple(row[p] for row in [header, *lines])) for p in range(width)]
    headings = [Row(header.number, ("", *column.cells[1:])) for column in columns[:first]]
    headings[-1] = Row(header.number, ("year", *headings[-1].cells[1:]))
    block = Block(grid, headings, columns[first:], [0], [row.number for row in [header, *lines]])
    above = [row for row in grid.rows[:index] if not any(map(is_number, row.cells))]
    prose = tuple(sentence(row) for row in below if row not in lines)
    tables = block.tables([sentence(row) for row in above], is_last=True)
    return [replace(table, prose=table.prose + prose) for table in tables]


def _is_entry(cell: Cell) -> bool:
    return any(map(str.isdigit, text_of(cell))) and len(text_of(cell)) < 40
