"""A column's cells as numbers, in the units that its heading, title or footnotes state."""

import math
import re

import numpy as np

from management.reference_points import MAX_ANIMALS
from scenarios.errors import InputError
from scenarios.readers.cells import (
    Cell,
    Notation,
    Percent,
    is_missing,
    marks_in,
    readings,
    shown,
    text_of,
    unmarked,
)
from scenarios.readers.yearly.choosing import Request
from scenarios.readers.yearly.headings import REMOVALS, Role, hints_at_scale, scale_in, speaks_of
from scenarios.readers.yearly.table import Column, Table


def as_written(table: Table, column: Column, request: Request, counts: bool) -> np.ndarray:
    """The figures before any scale, with NaN for those missing. `counts` are seldom fractions."""
    cells = [unmarked(cell) for cell in column.cells]
    proven = marks_in(cells)
    if not proven:
        proven = marks_in(cell for other in table.figures for cell in other.cells)
        # A CV of 0.3 does not show that 11.200 whales are 11.2: tables are pasted together.
        doubtful = [found for found in map(readings, cells) if len(set(found.values())) > 1]
        if counts and any(f[mark] < max(f.values()) for f in doubtful for mark in proven):
            proven = frozenset(".,")
    notation = Notation(proven, table.grid.delimiter, counts)
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if not is_missing(cell):
            values[index] = notation.read(cell, table.where(index, column))
    for index in [i for i, cell in enumerate(cells) if cell != column.cells[i]][:1]:
        request.notes.append(
            f"{table.where(index, column)}: {shown(column.cells[index])} is read as "
            f"{values[index]:g}. Check what its footnote says."
        )
    return values


def is_percent(cell: Cell) -> bool:
    return isinstance(cell, Percent) or text_of(cell).endswith(("%", "％"))


def in_percent(column: Column, values: np.ndarray) -> np.ndarray:
    """The figures as fractions, where their cells have not already said so."""
    return np.where([is_percent(cell) for cell in column.cells], values, values / 100)


def quantities(table: Table, column: Column, request: Request, counts: bool) -> np.ndarray:
    """The figures in full."""
    scale = scale_of(table, column, request)
    values = as_written(table, column, request, counts and scale == 1)
    _check_totals(table, column, values, request)
    if column.meaning.percent and not counts:
        request.notes.append(f"{table.top}: {column} is in per cent, so 5 is read as 0.05.")
        values = in_percent(column, values)
    # 1.1 thousand is 1100, and not 1100.0000000000002.
    return values if scale == 1 else np.round(values * scale, 6)


def animals(table: Table, column: Column, request: Request, whole: bool = True) -> np.ndarray:
    """Numbers of animals, or an index of them if they need not be `whole`."""
    if column.meaning.log or (whole and column.meaning.percent):
        kind = "logarithms" if column.meaning.log else "percentages"
        raise InputError(f"{table.top}: {column} holds {kind}. Give numbers of animals.")
    values = quantities(table, column, request, whole)
    for index, value in enumerate(values):
        if whole and is_percent(column.cells[index]):
            raise InputError(f"{table.where(index, column)}: give a number, not a percentage.")
        if value < 0 or value > MAX_ANIMALS:
            bound = "below the least allowed, 0" if value < 0 else f"above {MAX_ANIMALS:g}"
            raise InputError(f"{table.where(index, column)}: {value:g} is {bound}.")
    return values


def scale_of(table: Table, column: Column, request: Request) -> float:
    """What the figures are to be multiplied by: 1,000 if they are said to be in thousands."""
    scale, source = column.meaning.scale, "its heading"
    if scale == 1:
        stated = _stated_scales(table, column, request)
        if len(set(stated.values())) > 1:
            first, *_, last = map(shown, stated)
            raise InputError(
                f"{table.top}: {first} and {last} give different units. Put those of {column} in "
                "its heading."
            )
        if stated:
            text, scale = stated.popitem()
            source = f"'{text[:120]}'"
    if scale != 1:
        unit = {1e2: "hundreds", 1e3: "thousands", 1e6: "millions"}.get(scale, f"{scale:,.0f}s")
        request.notes.append(f"{table.top}: {column} is read as {unit}, going by {source}.")
    return scale


def _stated_scales(table: Table, column: Column, request: Request) -> dict[str, float]:
    """The titles, footnotes and cells of a column of units that give this column a scale."""
    texts = list(table.prose)
    for other in table.columns:
        if not other.has_figures and any(scale_in(text_of(c)) != 1 for c in other.given):
            if len({scale_in(name) for name in other.names}) > 1:
                raise InputError(
                    f"{table.top}: {other} gives some rows in thousands or the like, and not "
                    "others. Give all the figures in full."
                )
            texts.append(other.names[0])
    caught = column.role in REMOVALS or request.what == "catches"
    both = table.having(*REMOVALS) and table.having(Role.ESTIMATE, Role.CV)
    stated = {}
    clauses = (part.strip() for text in texts for part in re.split(r";|\. ", text))
    for clause in dict.fromkeys(clauses):
        of_catch = speaks_of(clause, Role.CATCH, Role.LOSS)
        of_stock = speaks_of(clause, Role.ESTIMATE) or "population" in clause.casefold()
        of_another = of_catch != of_stock and of_catch != caught
        if of_another and both:
            continue
        scale = 1 if of_another or speaks_of(clause, Role.OTHER) else scale_in(clause)
        if scale != 1 and both and of_catch == of_stock:
            raise InputError(
                f"{table.top}: {shown(clause)} could give the units of the catches or of the "
                "estimates. Say which are in thousands, or the like, in their heading."
            )
        if scale != 1:
            stated[clause] = scale
        elif hints_at_scale(clause) or scale_in(clause) != 1:
            request.notes.append(
                f"{table.top}: {column} is read as it stands, although the file says "
                f"'{clause[:120]}'. If those are its units, put them in its heading."
            )
    return stated


def _check_totals(table: Table, column: Column, values: np.ndarray, request: Request) -> None:
    """A total that is not the sum shows that a row is missing, or was misread."""
    if len(table.totals) == 1 and request.what == "catches":
        row, total = table.totals[0], np.nansum(values)
        stated = readings(row[column.place]).values()
        sums = (total, total / max(len(values), 1))
        if stated and not any(
            math.isclose(value, other, rel_tol=1e-3, abs_tol=0.5)
            for value in stated
            for other in sums
        ):
            request.notes.append(
                f"{table.name}, {table.unit} {row.number}: the total of {column} is given as "
                f"{shown(row[column.place])}, but the entries, as read, sum to {total:,.10g}."
            )
