"""Surveys of one stock, and counts or indices of several things."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.yearly.choosing import (
    Names,
    Request,
    as_names,
    choice_of,
    choose_tables,
    named_columns,
)
from scenarios.readers.yearly.figures import animals
from scenarios.readers.yearly.headings import PRECISION, REMOVALS, Role, key, speaks_of
from scenarios.readers.yearly.precision import precision_of, read_cvs
from scenarios.readers.yearly.series import (
    Entry,
    Series,
    check_one_place,
    described,
    in_order,
    names_of,
    note_unread,
    only_column,
)
from scenarios.readers.yearly.table import Column, Table, listed

_VALUES = (Role.ESTIMATE, Role.COUNT, Role.INDEX, Role.UNKNOWN, Role.PART)


@dataclass(frozen=True)
class Surveys(Series):
    """Estimates of abundance. A CV or multiplier that is not given is NaN."""

    cvs: np.ndarray
    multipliers: np.ndarray


@dataclass(frozen=True)
class Counts(Series):
    """Counts or indices. A year comes once for each site and label, which are "" if not given."""

    cvs: np.ndarray
    sites: tuple[str, ...]
    labels: tuple[str, ...]  # what was counted, or which index it is
    headings: tuple[str, ...]  # of the column that each value is from


def read_surveys(
    source: Any,
    column: str | None = None,
    sheet: str | None = None,
    *,
    rows: Names = None,
    year_column: str | None = None,
    cv_column: str | None = None,
    prefix: str = "",
) -> Surveys:
    """One stock's estimates of abundance. The options are those of `read_series`.

    The CV may come from a standard error, a variance or limits. `cv_column` says which.
    """
    choices = as_names(column), sheet, as_names(rows), year_column, cv_column
    request = Request("surveys", *choices, prefix)
    tables = choose_tables(source, request, _fit)
    entries, used = [], []
    for table in tables:
        value, rivals = _estimates(table, request)
        check_one_place(table, request)
        for kind in table.having(Role.KIND, Role.SHARE):
            names = set(kind.names)
            mixed = 1 < len(names) < len(table.years) and key(kind.heading) not in request.chosen
            if mixed or any(speaks_of(name, Role.INDEX, Role.PART) for name in names):
                request.notes.append(
                    f"{table.top}: every row is read as an estimate of the whole stock, but "
                    f"{choice_of(kind, request)}"
                )
        found, columns = _entries(table, value, rivals, request)
        for multiplier in table.having(Role.MULTIPLIER)[:1]:
            figures = animals(table, multiplier, request)
            found = [replace(entry, multiplier=figures[entry.index]) for entry in found]
            columns.append(multiplier)
        entries += found
        used += columns
    entries = in_order(entries, request)
    return Surveys(
        *described(tables, entries, used, request, listed(names_of(used))),
        np.array([entry.cv for entry in entries]),
        np.array([entry.multiplier for entry in entries]),
    )


def read_counts(
    source: Any,
    column: Names = None,
    sheet: str | None = None,
    *,
    rows: Names = None,
    year_column: str | None = None,
    cv_column: str | None = None,
    prefix: str = "",
) -> Counts:
    """Counts or indices, of one or several sites and things. See `read_surveys` for the options.

    A label joins whatever tells series apart: a table's title, a column's heading where several
    stand side by side, and the names in a column such as Index, Type or Stage.
    """
    choices = as_names(column), sheet, as_names(rows), year_column, cv_column
    request = Request("counts", *choices, prefix)
    tables = choose_tables(source, request, _fit, several=True)
    entries, used = [], []
    for table in tables:
        values, rivals = _counted(table, request)
        species = [c for c in table.having(Role.PLACE) if key(c.heading) == "species"]
        check_one_place(replace(table, columns=tuple(species)), request)
        sites = _joined([c for c in table.having(Role.PLACE) if c not in species], table)
        kinds = _joined(_kinds(table), table)
        title = table.title if len({other.title for other in tables}) > 1 else ""
        several = len(values) > 1 or any(
            names_of(other.figures) != names_of(table.figures) for other in tables
        )
        for value in values:
            found, columns = _entries(table, value, rivals, request)
            for entry in found:
                parts = title, value.heading * several, kinds[entry.index]
                label = ", ".join(filter(None, parts))
                site = sites[entry.index]
                entries.append(replace(entry, site=site, label=label, heading=value.heading))
            used += columns
    entries = in_order(entries, request)
    found_series = len({(entry.site, entry.label) for entry in entries})
    series = f" ({found_series} series)" if found_series > 1 else ""
    return Counts(
        *described(tables, entries, used, request, listed(names_of(used)) + series),
        np.array([entry.cv for entry in entries]),
        tuple(entry.site for entry in entries),
        tuple(entry.label for entry in entries),
        tuple(entry.heading for entry in entries),
    )


def _possible(table: Table) -> list[Column]:
    """The columns that could hold abundance. Beside a catch, males and totals are of the catch."""
    caught = table.having(Role.CATCH, Role.LOSS)
    return [
        column
        for column in table.having(*_VALUES)
        if (column.given or not table.years or key(column.heading) == "estimate")
        and (column.role is Role.INDEX or not speaks_of(column.heading, Role.CATCH))
        and not (caught and column.role is Role.PART)
        and not (caught and column.role is Role.COUNT and column.meaning.total)
    ]


def _fit(table: Table) -> int:
    if not _possible(table):
        return 0
    if table.having(Role.ESTIMATE, Role.INDEX, *PRECISION):
        return 2
    return int(not table.having(*REMOVALS) or bool(table.having(Role.COUNT)))


def _estimates(table: Table, request: Request) -> tuple[Column, list[Column]]:
    """The column of estimates, and all those to which a CV could belong."""
    possible = _possible(table)
    rivals = _likeliest(possible)
    if request.columns:
        named = named_columns(table, request.columns[0])
        choice = named if len(named) == 1 else _likeliest([c for c in named if c in possible])
        value = only_column(table, choice, request)
        return value, _owners(table, [value], rivals, possible)
    indices = [column for column in possible if column.role is Role.INDEX]
    if indices and not rivals:
        raise InputError(
            f"{table.top}: {indices[0]} is a relative index, and the surveys must be of absolute "
            f"abundance. If they are, name the column with {request.option('column')}."
        )
    plain = [c for c in rivals if key(c.heading) == "estimate"]
    totals = [c for c in rivals if c.meaning.total and not c.meaning.label]
    value = only_column(table, next((c for c in (totals, plain) if len(c) == 1), rivals), request)
    if value.role in (Role.UNKNOWN, Role.PART):
        request.notes.append(f"{table.top}: {value} is taken to be the estimate of abundance.")
    note_unread(table, [column for column in possible if column is not value], request)
    return value, _owners(table, [value], rivals, possible)


def _owners(
    table: Table, values: list[Column], rivals: list[Column], possible: list[Column]
) -> list[Column]:
    """The columns to which a CV could belong. In "West, CV, East, CV, Total, CV" all could."""
    repeated = any(len(table.having(role)) > 1 for role in (Role.CV, Role.SE, Role.LOWER))
    owners = {*values, *(possible if repeated else rivals)}
    return sorted(owners, key=lambda column: column.place)


def _likeliest(columns: Sequence[Column]) -> list[Column]:
    for roles in ([Role.ESTIMATE], [Role.COUNT], [Role.UNKNOWN, Role.PART]):
        if found := [column for column in columns if column.role in roles]:
            return found
    return []


def _counted(table: Table, request: Request) -> tuple[list[Column], list[Column]]:
    """The columns of counts or indices, and all those to which a CV could belong."""
    possible = _possible(table)
    known = [column for column in possible if column.role not in (Role.UNKNOWN, Role.PART)]
    if request.columns:
        values = []
        for name in request.columns:
            named = named_columns(table, name)
            values += named if len(named) == 1 else [c for c in named if c in possible]
    else:
        values = known or possible
        note_unread(table, [column for column in possible if column not in values], request)
    values = values or [only_column(table, [], request)]
    return values, _owners(table, values, known, possible)


def _kinds(table: Table) -> list[Column]:
    """The columns that say what a row is of, and do not merely name each row."""
    return [
        column
        for column in table.having(Role.KIND, Role.SHARE)
        if len(set(column.names)) < len(column.names) or len(set(table.years)) < len(table.years)
    ]


def _joined(columns: Sequence[Column], table: Table) -> list[str]:
    """Each row's names in these columns, in the first spelling of each."""
    spelt: dict[str, str] = {}
    names = [[spelt.setdefault(key(name), name) for name in column.names] for column in columns]
    return [", ".join(filter(None, (n[i] for n in names))) for i in range(len(table.years))]


def _entries(
    table: Table, value: Column, rivals: Sequence[Column], request: Request
) -> tuple[list[Entry], list[Column]]:
    """The rows that have a value, with their CVs, and the columns that were read."""
    whole = value.role is not Role.INDEX and (
        request.what == "surveys" or value.role is not Role.UNKNOWN
    )
    values = animals(table, value, request, whole)
    columns = precision_of(table, value, rivals, request)
    cvs, used = read_cvs(table, value, values, columns, request)
    for index in np.flatnonzero(np.isnan(values) & (cvs > 0))[:1]:
        raise InputError(
            f"{table.where(index, value)}: there is a CV but no estimate. Give it, or remove the "
            f"{table.unit}."
        )
    entries = [Entry(table, i, v, cvs[i]) for i, v in enumerate(values) if not np.isnan(v)]
    return entries, [value, *used]
