"""Figures by year as they are handed on, with a line on what was read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.yearly.choosing import (
    Names,
    Request,
    as_names,
    choice_of,
    choose_tables,
    mixed_places,
    named_columns,
)
from scenarios.readers.yearly.figures import quantities
from scenarios.readers.yearly.headings import GROUPS, REMOVALS, Role
from scenarios.readers.yearly.table import Column, Table, listed


@dataclass(frozen=True)
class Series:
    """Values in year order. A year with no value has no entry."""

    name: str  # the file and sheet, to start a message
    read: str  # one line on what was read
    notes: tuple[str, ...]  # what was passed over or interpreted
    places: tuple[str, ...]  # each entry's file and row, to start a message
    years: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Entry:
    table: Table
    index: int
    value: float
    cv: float = np.nan
    multiplier: float = np.nan
    site: str = ""
    label: str = ""
    heading: str = ""

    @property
    def year(self) -> int:
        return self.table.years[self.index]

    @property
    def where(self) -> str:
        return self.table.where(self.index)


def read_series(
    source: Any,
    column: Names = None,
    sheet: str | None = None,
    *,
    rows: Names = None,
    year_column: str | None = None,
    prefix: str = "",
) -> Series:
    """Any yearly figures, from a file, a DataFrame or a dict of columns.

    `column` may be left out if only one holds figures. Several are summed. `rows` picks rows by a
    name in them ("West", or "Area=West"), by their table's title, or by number ("2-20"). `prefix`
    is put before these options' names in messages.
    """
    request = Request("series", as_names(column), sheet, as_names(rows), year_column, None, prefix)
    tables = choose_tables(source, request, lambda table: 2 * bool(table.figures))
    entries, used = [], []
    for table in tables:
        check_one_place(table, request)
        choices = [named_columns(table, name) for name in request.columns] or [table.figures]
        columns = [only_column(table, choice, request) for choice in choices]
        counts = [c for c in table.having(*REMOVALS, Role.ESTIMATE) if not c.meaning.percent]
        values = summed([quantities(table, c, request, c in counts) for c in columns])
        entries += [Entry(table, i, v) for i, v in enumerate(values) if not np.isnan(v)]
        used += columns
    entries = in_order(entries, request)
    return Series(*described(tables, entries, used, request, " + ".join(names_of(used))))


def only_column(table: Table, choice: Sequence[Column], request: Request) -> Column:
    """The one column that could hold what is asked for."""
    if len(choice) == 1:
        return choice[0]
    advice = f"Name the column with {request.option('column')}"
    if not choice:
        raise InputError(
            f"{table.top}: no column holds the {request.what}, going by the headings "
            f"{listed([table.year, *table.columns])}. {advice}."
        )
    alike = len({column.heading for column in choice}) < len(choice)
    names = [f"{column} ({column.position})" if alike else column for column in choice]
    adding = ", or several to add them up" if request.what in ("catches", "series") else ""
    raise InputError(
        f"{table.top}: {listed(names)} could each hold the {request.what}. {advice}{adding}."
    )


def summed(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Each row's sum, which is missing only if all its parts are."""
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))


def check_one_place(table: Table, request: Request) -> None:
    for column in mixed_places(table, request):
        raise InputError(
            f"{table.top}: the rows are of several stocks or areas. {choice_of(column, request)}"
        )


def in_order(entries: Sequence[Entry], request: Request) -> list[Entry]:
    """The entries by year, of which each has one for a site and label."""
    seen: dict[object, Entry] = {}
    for entry in entries:
        first = seen.setdefault((entry.year, entry.site, entry.label), entry)
        if first is not entry:
            raise given_twice(first, entry, request)
    return sorted(entries, key=lambda entry: entry.year)


def given_twice(first: Entry, second: Entry, request: Request) -> InputError:
    table = second.table
    texts = [c for c in table.columns if c not in table.figures] if first.table is table else []
    apart = [c for c in texts if c.names[first.index] != c.names[second.index]]
    apart.sort(key=lambda column: column.role not in GROUPS)
    advice = choice_of(apart[0], request) if apart else f"Keep one {table.unit} for each."
    return InputError(
        f"{second.where}: {second.year} is given twice, here and in {table.unit} "
        f"{first.table.numbers[first.index]}. {advice}"
    )


def names_of(columns: Sequence[Column]) -> list[str]:
    return list(dict.fromkeys(map(str, columns)))


def note_unread(table: Table, columns: Sequence[Column], request: Request) -> None:
    """Name the figures that could have changed the answer, unless the user chose the columns."""
    if columns and not request.columns:
        verb = "are" if len(columns) > 1 else "is"
        request.notes.append(
            f"{table.top}: {listed(columns)} {verb} not read. To choose what the {request.what} "
            f"are, use {request.option('column')}."
        )


def described(
    tables: Sequence[Table],
    entries: Sequence[Entry],
    used: Sequence[Column],
    request: Request,
    columns: str,
) -> tuple[str, str, tuple[str, ...], tuple[str, ...], np.ndarray, np.ndarray]:
    """The fields of a `Series`."""
    grid = tables[0].grid
    years = np.array([entry.year for entry in entries], dtype=np.int64)
    values = np.array([entry.value for entry in entries], dtype=float)
    name = grid.name
    if grid.sheet and not name.endswith(f"sheet '{grid.sheet}'"):
        name += f", sheet '{grid.sheet}'"
    picked = f", rows {listed([repr(name) for name in request.rows])}" if request.rows else ""
    extent = "no entries"
    if len(entries):
        count = len(set(years))
        span = f"{count} years from {years[0]} to {years[-1]}" if count > 1 else f"{years[0]} only"
        extent = f"{span}, total {values.sum():,.10g}"
        if request.what != "catches":
            extent = f"{span}, values {values.min():,.7g} to {values.max():,.7g}"
            extent += f", total {values.sum():,.10g}"
    headings = {(column.place, column.heading.removesuffix(" (CV)")) for column in used}
    unread = [c for t in tables for c in t.figures if (c.place, c.heading) not in headings]
    read = f"Read {request.what} from {name}{picked}: {columns} by {tables[0].year}, {extent}."
    read += f" Not read: {listed(names_of(unread))}." if unread else ""
    places = tuple(entry.where for entry in entries)
    return grid.name, read, tuple(dict.fromkeys(request.notes)), places, years, values
