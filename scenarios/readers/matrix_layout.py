"""Where in a grid a matrix lies, and which row goes with which column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

from scenarios.errors import InputError
from scenarios.readers.cells import (
    DASHES,
    Cell,
    is_figure,
    is_missing,
    is_number,
    readings,
    shown,
    text_of,
)
from scenarios.readers.grids import HEADER_ROWS, Grid, Row


@dataclass(frozen=True)
class Block:
    """A matrix's rows, in the order of its columns."""

    rows: Sequence[Row]
    columns: Sequence[int]
    labels: Sequence[Cell] | None


def find_block(grid: Grid) -> Block:
    return _named_both_ways(grid) or _by_position(grid)


@lru_cache(maxsize=4096)
def label_key(label: Cell) -> str:
    """What two spellings of one label share. R's read.csv turns 1990 into X1990."""
    return plain(re.sub(r"^(from|to) |^x(?=\d+$)", "", text_of(label).casefold()))


def plain(label: Cell) -> str:
    """A label as text, with an age or year freed of its number format: 1,995 is "1995"."""
    whole = [value for value in readings(label).values() if value.is_integer()]
    return text_of(max(whole) if whole else label)


def serials(labels: Sequence[Cell]) -> list[int] | None:
    """Each label's place, if they only count the stages, as U1, U2 and R's [,1], [,2] do."""
    found = [re.fullmatch(r"(\D*)(\d{1,4})(\W*)", text_of(label)) for label in labels]
    parts = [match.groups() for match in found if match]
    if len(parts) < len(labels) or len({(before, after) for before, _, after in parts}) != 1:
        return None
    numbers = [int(number) for _, number, _ in parts]
    places = [number - min(numbers) for number in numbers]
    return places if min(numbers) <= 1 and sorted(places) == list(range(len(places))) else None


def matching(wanted: Sequence[Cell], given: Sequence[Cell]) -> list[int] | None:
    """Where each wanted name is among those given, if that is beyond doubt."""
    for keys in (_exact_keys, _keys_through_r, serials):
        ours, theirs = keys(wanted), keys(given)
        if ours is None or theirs is None:
            continue
        if ours == theirs:
            return list(range(len(ours)))
        if len(set(ours)) == len(ours) and Counter(ours) == Counter(theirs):
            places = {key: place for place, key in enumerate(theirs)}
            return [places[key] for key in ours]
    return None


def _exact_keys(labels: Sequence[Cell]) -> list[str]:
    return [label_key(label) for label in labels]


def _keys_through_r(labels: Sequence[Cell]) -> list[str]:
    """R makes the heading "2+ years" X2..years, and R and pandas a second "adult" adult.1."""
    keys: list[str] = []
    for label in labels:
        text = re.sub(r"^x(?=[\d.])", "", text_of(label).casefold())
        key, stem = (re.sub(r"[\W_]", "", t) for t in (text, re.sub(r"\.\d$", "", text)))
        keys.append(stem if stem in keys else key)
    return keys


def _keys(labels: Sequence[Cell]) -> set[str]:
    return {label_key(label) for label in labels if label != ""}


def has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[12]\d{3}", label_key(cell)))


def _named_both_ways(grid: Grid) -> Block | None:
    """The matrix under a row whose names come again down a column, if there is such a row."""
    for index, header in enumerate(grid.rows[:HEADER_ROWS]):
        hashed = {cell for cell in header.cells if text_of(cell).startswith("#")}  # "#1" is a name
        below = [row for row in grid.rows[index + 1 :] if row[0] in hashed or not row.is_remark]
        if not below:
            break
        if grid.delimiter and len(header.cells) == len(below[0].cells) - 1 and header[0] != "":
            # R's write.table leaves out the corner.
            shifted = Row(header.number, ("", *header.cells))
            for side in (0, 1):
                if _names_columns(shifted, side, below):
                    return _headed_block(grid, shifted, side, below)
        for side in range(min(len(header.cells) - 1, 10)):
            if _names_columns(header, side, below):
                return _headed_block(grid, header, side, below)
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


def _headed_block(grid: Grid, header: Row, side: int, below: Sequence[Row]) -> Block:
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
    names = [row[side] for row in rows]
    if len(names) != len(labels):
        _refuse_mismatch(grid, labels, list(zip(names, rows, strict=True)))
    return named_block(grid, rows, columns, labels, names)


def _refuse_mismatch(
    grid: Grid, labels: Sequence[Cell], named: Sequence[tuple[Cell, Row]]
) -> NoReturn:
    left = Counter(_exact_keys(labels))
    seen: dict[str, Row] = {}
    for name, row in named:
        key = label_key(name)
        if key not in left:
            raise InputError(
                f"{grid.where(row)}: no column is named {shown(name)}. Rows and columns need the "
                f"same names, and the columns are {', '.join(map(shown, labels[:20]))}."
            )
        if not left[key]:
            raise InputError(
                f"{grid.where(row)}: {shown(name)} is given twice, here and in row "
                f"{seen[key].number}. Keep one matrix to a file or sheet."
            )
        left[key] -= 1
        seen[key] = row
    for label in labels:
        if left[label_key(label)]:
            raise InputError(f"{grid.name}: there is a column {shown(label)}, but no such row.")
    raise InputError(
        f"{grid.name}: a name is repeated, and the rows are not in the order of the columns, so "
        "they cannot be matched. Give each a name of its own."
    )


def named_block(
    grid: Grid,
    rows: Sequence[Row],
    columns: Sequence[int],
    across: Sequence[Cell] | None,
    down: Sequence[Cell] | None,
) -> Block:
    """A matrix whose rows are matched to its columns by name, or else by position."""
    labels = across or down
    if across and down and len(rows) == len(down):
        order = matching(across, down)
        if order is not None:
            rows, down = [rows[place] for place in order], [down[place] for place in order]
        elif _keys(across) & _keys(down):
            _refuse_mismatch(grid, across, list(zip(down, rows, strict=True)))
        if _keys(across) != _keys(down) and not _only_count(down, across):
            labels = down  # Papers shorten the names on top, and R alters them there.
    # These are what R, Excel and Julia call columns that have no names.
    if labels and all(re.fullmatch(r"(V|Column ?|x|\[,?)\d+,?\]?", text_of(x)) for x in labels):
        labels = None
    return Block(rows, columns, labels)


def _only_count(down: Sequence[Cell], across: Sequence[Cell]) -> bool:
    return all(map(is_figure, down)) and _keys_through_r(down) != _keys_through_r(across)


def _by_position(grid: Grid) -> Block:
    """A matrix with names on one side or none, or with other names across than down."""
    kept = _without_units([row for row in grid.rows if not row.is_remark])
    rows = [row for row in kept if has_number(row) or all(map(_is_gap, set(row.cells[1:]) or "x"))]
    if not rows:
        return Block([], [], None)
    columns = sorted(
        {p for row in rows for p, cell in enumerate(row.cells) if is_number(cell) or _is_gap(cell)}
    )
    if len(columns) < len(rows) - 1 or (len(columns) < len(rows) and not _heads(rows, columns)):
        first = columns[0]  # A column may hold nothing but mistyped numbers.
        columns = sorted({p for r in rows for p, c in enumerate(r.cells) if p >= first and c != ""})
    columns = _without_row_numbers(kept, rows, columns)
    across: Sequence[Cell] | None = None
    if len(rows) == len(columns) + 1 and _heads(rows, columns):
        header, *rows = rows
        across = [header[place] for place in columns]
    else:
        above = [row for row in kept if row.number < rows[0].number][-1:]
        below = [row for row in kept if row.number > rows[-1].number][:1]
        for header in above + below * (len(columns) > 1):
            short = len(header.cells) == len(rows[0].cells) - 1
            shift = bool(grid.delimiter) and short and columns[0] > 0 and header[0] != ""
            titles = [header[place - shift] for place in columns]
            # A line of prose below, cut at its spaces or commas, is not a row of names.
            if "" not in titles and (header in above or len(header.cells) == len(rows[0].cells)):
                across = across or titles
    return named_block(grid, rows, columns, across, _row_names(rows, columns, across))


def _without_units(rows: list[Row]) -> list[Row]:
    """A row of dashes under the headings is units, unless the matrix is a row short without it."""
    start = next((place for place, row in enumerate(rows) if has_number(row)), 0)
    if start < 2 or not all(cell == "" or cell in DASHES for cell in rows[start - 1].cells):
        return rows
    headings = sum(cell != "" for cell in rows[start - 2].cells)
    body = [row for row in rows[start:] if has_number(row)]
    entries = max(sum(is_number(cell) or cell in DASHES for cell in row.cells) for row in body)
    return rows[: start - 1] + rows[start:] if len(body) >= min(headings, entries) else rows


def _without_row_numbers(kept: Sequence[Row], rows: Sequence[Row], columns: list[int]) -> list[int]:
    """A column that counts the rows is one too many, or alone in having no heading."""
    above = [row for row in kept if row.number < rows[0].number][-1:]
    for place in (columns[0], columns[-1]) if len(columns) > 1 else ():
        spare = place == columns[0] and len(columns) == len(rows) + 1
        unheaded = any([p for p in columns if header[p] == ""] == [place] for header in above)
        if (spare or unheaded) and _are_names([row[place] for row in rows]):
            return [p for p in columns if p != place]
    return columns


def _is_gap(cell: Cell) -> bool:
    return cell != "" and is_missing(cell)


def _heads(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    return _are_names([rows[0][place] for place in columns])


def _row_names(
    rows: Sequence[Row], columns: Sequence[int], across: Sequence[Cell] | None
) -> Sequence[Cell] | None:
    """The names beside the rows: on either side if they echo the headings, else on the left."""
    left, right = ([row[place] for row in rows] for place in (columns[0] - 1, columns[-1] + 1))
    if across and (_keys(across) & _keys(right) or matching(across, right) is not None):
        return right
    if "" not in left:
        return left
    return right if not across and len(_keys(right)) == len(rows) > 1 else None


def _are_names(cells: Sequence[Cell]) -> bool:
    """Whether a spare first row or column holds ages, years or words rather than entries."""
    if "" in cells or len(_keys(cells)) < len(cells):
        return False
    numbers = [readings(cell).get(".") for cell in cells if is_number(cell)]
    if len(numbers) < len(cells):
        return all(number is not None and number.is_integer() for number in numbers)
    counting = [[float(n + start) for n in range(len(cells))] for start in (0, 1)]
    return all(map(_is_year, cells)) or (
        len(cells) > 1 and sorted(n or 0 for n in numbers) in counting
    )
