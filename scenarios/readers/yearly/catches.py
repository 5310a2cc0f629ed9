"""A catch history: every animal that people removed, once."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.cells import DASHES, shown
from scenarios.readers.yearly.choosing import (
    Names,
    Request,
    as_names,
    choice_of,
    choose_tables,
    mixed_places,
    named_columns,
)
from scenarios.readers.yearly.figures import animals
from scenarios.readers.yearly.headings import (
    GROUPS,
    PRECISION,
    REMOVALS,
    Role,
    is_total,
    key,
    meaning_of,
    speaks_of,
    words,
)
from scenarios.readers.yearly.series import (
    Entry,
    Series,
    check_one_place,
    described,
    given_twice,
    names_of,
    note_unread,
    only_column,
    summed,
)
from scenarios.readers.yearly.table import Column, Table, listed

_VAGUE = (Role.COUNT, Role.UNKNOWN)
_MOST_SEARCHED = 10  # columns, among which every sum is tried


def read_catches(
    source: Any,
    column: Names = None,
    sheet: str | None = None,
    *,
    rows: Names = None,
    year_column: str | None = None,
    prefix: str = "",
) -> Series:
    """The animals removed in each year. The options are those of `read_series`.

    The sexes, bycatch, and animals struck and lost are added up, unless a total holds them.
    """
    request = Request("catches", as_names(column), sheet, as_names(rows), year_column, None, prefix)
    tables = choose_tables(source, request, _fit)
    entries, used = [], []
    for table in tables:
        _check_not_weights(table, request)
        columns = _columns(table, request)
        table = _own_totals(table, request)
        columns = [
            c for c in table.columns for o in columns if c.place == o.place and c.parts == o.parts
        ]
        parts = [animals(table, column, request) for column in columns]
        values = summed(parts)
        _check_gaps(table, columns, parts, request)
        entries += [Entry(table, i, v) for i, v in enumerate(values) if not np.isnan(v)]
        used += columns
    entries = _by_year(entries, request)
    return Series(*described(tables, entries, used, request, " + ".join(names_of(used))))


def _of_surveys(table: Table) -> bool:
    return bool(table.having(Role.ESTIMATE, Role.INDEX, Role.CV, Role.SE, Role.INTERVAL))


def _fit(table: Table) -> int:
    if table.having(*REMOVALS):
        return 2
    return int(bool(table.having(*_VAGUE)) and not _of_surveys(table))


def _check_not_weights(table: Table, request: Request) -> None:
    for text in () if request.columns else table.prose:
        if re.search(r"(?i)(\bin |\()(metric )?(tonnes|tons|kg)\b", text):
            raise InputError(
                f"{table.top}: {shown(text)} speaks of weights, and catches must be numbers of "
                f"animals. If they are, name their column with {request.option('column')}."
            )


def _columns(table: Table, request: Request) -> list[Column]:
    if not request.columns:
        pool = [c for c in table.having(*REMOVALS, *_VAGUE) if c.given or not table.years]
        pool = [c for c in pool if not c.meaning.percent] or table.having(Role.CATCH)
        if _of_surveys(table):
            pool = [c for c in pool if c.role in REMOVALS or c.meaning.total] * (_fit(table) > 0)
        chosen = _all_removals(table, pool, request)
        doubtful = [c for c in table.having(*_VAGUE, *PRECISION) if c.given and c not in pool]
        if _of_surveys(table):
            doubtful = [c for c in doubtful if c.role is Role.UNKNOWN]
        doubtful += [
            c for c in table.having(Role.OTHER) if c.given and speaks_of(c.heading, Role.LOSS)
        ]
        note_unread(table, doubtful, request)
        return chosen
    found = []
    for name in request.columns:
        named = named_columns(table, name)
        pool = [c for c in named if c.role in (*REMOVALS, *_VAGUE)]
        found += named if len(named) == 1 else _all_removals(table, pool, request)
    return list(dict.fromkeys(found))


def _all_removals(table: Table, pool: list[Column], request: Request) -> list[Column]:
    """The columns that between them count each animal once."""
    if len(pool) < 2:
        only = only_column(table, pool, request)
        if only.role is not Role.CATCH and not only.meaning.total:
            request.notes.append(f"{table.top}: {only} is taken to be the whole catch.")
        return pool
    within = _sums(table, pool, request)
    inner = {part for parts in within.values() for part in parts}
    outer = [column for column in pool if column not in inner]
    totals = [c for c in outer if c.meaning.total and c.role not in (Role.PART, Role.LOSS)]
    wholes = totals or [c for c in outer if c.role is Role.CATCH or c in within]
    wholes = [c for c in wholes if c.role is not Role.LOSS]
    parts = [c for c in outer if c.role is Role.PART and c not in wholes]
    if len(wholes) > 1:
        plain = [c for c in wholes if key(c.heading) == "catch"]
        wholes = plain if len(plain) == 1 else wholes
    if wholes and parts and not totals and wholes[0].meaning.label:
        wholes += parts  # "Coastal catch" beside "Norway's catch" is not a part of it.
    if wholes or not parts:
        vague = [c for c in outer if c.role in _VAGUE]
        base = [only_column(table, wholes or vague or outer, request)]
    elif len({column.meaning.label for column in parts}) > 1 or len(set(names_of(parts))) < len(
        parts
    ):
        base = [only_column(table, parts, request)]
    else:
        base = parts
    losses = [c for c in outer if c.role is Role.LOSS and c not in base]
    said = words(" ".join(c.heading for c in [*base, *losses]))
    included = re.search(r"\b(incl|of which)", said) or any(
        re.search(r"\bincl", words(text)) and speaks_of(text, Role.LOSS) for text in table.prose
    )
    if included or (base[0] in totals and base[0] not in within):
        losses = []
    losses = [c for c in losses if c.meaning.label <= base[0].meaning.label or len(losses) == 1]
    if losses:
        request.notes.append(
            f"{table.top}: {listed(losses)} {'are' if losses[1:] else 'is'} added to "
            f"{listed(base)}, since every removal counts. To count less, name the columns with "
            f"{request.option('column')}."
        )
    areas = [c for c in within.get(base[0], []) if c.role in _VAGUE or c.meaning.label]
    if areas:
        request.notes.append(f"{table.top}: {base[0]} is read, which sums {listed(areas)}.")
    note_unread(table, [c for c in outer if c not in base + losses], request)
    return base + losses


def _sums(table: Table, pool: list[Column], request: Request) -> dict[Column, list[Column]]:
    """The columns that are the sum of others, with those others."""
    values = {}
    for column in pool:
        try:
            values[column] = np.nan_to_num(animals(table, column, replace(request, notes=[])))
        except InputError:
            continue  # It is refused later, if it is one of those that are read.
    within: dict[Column, list[Column]] = {}
    for whole in sorted(values, key=lambda column: not column.meaning.total):
        below = [c for c in values if c is not whole and (values[c] <= values[whole]).all()]
        below = [c for c in below if whole not in within.get(c, [])]
        least = 1 if whole.meaning.total else 2
        sizes = range(len(below), least - 1, -1) if len(below) <= _MOST_SEARCHED else [len(below)]
        for parts in (parts for size in sizes for parts in combinations(below, size)):
            if np.allclose(sum(values[part] for part in parts), values[whole], rtol=1e-3):
                if whole.meaning.total or sum(values[part].any() for part in parts) > 1:
                    within[whole] = list(parts)
                break
    return within


def _own_totals(table: Table, request: Request) -> Table:
    """Where a year has a row for its total, the rows that it sums are left out."""
    for place in range(len(table.columns)):
        column = table.columns[place]
        if column.role in GROUPS and key(column.heading) not in request.chosen:
            totals = [is_total(name) for name in column.names]
            years = {year for year, total in zip(table.years, totals, strict=True) if total}
            kept = [i for i, year in enumerate(table.years) if totals[i] or year not in years]
            if len(kept) < len(totals):
                request.notes.append(
                    f"{table.top}: the totals are read, and not the other rows of their years. "
                    f"{choice_of(column, request)}"
                )
                table = table.keeping(kept)
    return table


def _check_gaps(
    table: Table, columns: Sequence[Column], parts: Sequence[np.ndarray], request: Request
) -> None:
    """A blank in the middle of a catch history could be none, or could be unknown."""
    given = np.flatnonzero(~np.isnan(summed(parts)))
    for column, values in zip(columns, parts, strict=True):
        for index in np.flatnonzero(np.isnan(values)).tolist():
            cell, where = column.cells[index], table.where(index, column)
            found = "the cell is empty" if cell == "" else f"{shown(cell)} is not a number"
            if index in given:
                if column.role is Role.CATCH or cell not in (*DASHES, ""):
                    request.notes.append(f"{where}: {found}, so it adds nothing to the catch.")
                    break
            elif len(given) and given[0] < index < given[-1] and not _of_surveys(table):
                raise InputError(f"{where}: {found}. Give the catch, or 0 if there was none.")


def _by_year(entries: Sequence[Entry], request: Request) -> list[Entry]:
    """One entry for each year, adding up rows that are of different sexes, fleets or causes."""
    tables = {id(entry.table): entry.table for entry in entries}
    adding = {at: _adding(table, request) for at, table in tables.items()}
    names = {at: [column.names for column in columns] for at, columns in adding.items()}
    repeats = len({entry.year for entry in entries}) < len(entries)
    for at, table in tables.items():
        if repeats:
            check_one_place(table, request)
        for column in mixed_places(table, request):
            request.notes.append(
                f"{table.top}: the rows are read as one stock's. {choice_of(column, request)}"
            )
        if repeats and adding[at]:
            request.notes.append(f"{table.top}: each year is summed over {listed(adding[at])}.")
    seen: dict[object, Entry] = {}
    years: dict[int, Entry] = {}
    for entry in entries:
        at = id(entry.table)
        share = (entry.year, at, *(key(column[entry.index]) for column in names[at]))
        if seen.setdefault(share, entry) is not entry:
            raise given_twice(seen[share], entry, request)
        first = years.get(entry.year)
        years[entry.year] = replace(first, value=first.value + entry.value) if first else entry
    return [years[year] for year in sorted(years)]


def _adding(table: Table, request: Request) -> list[Column]:
    """The columns whose names part a year's catch into shares."""
    return [
        column
        for column in table.columns
        if column not in table.figures
        and len(set(column.names)) > 1
        and (
            column.role is Role.SHARE
            or key(column.heading) in request.chosen
            or all(
                meaning.role in REMOVALS and not meaning.label
                for meaning in map(meaning_of, set(column.names))
            )
        )
    ]
