"""Which sheet, table and rows to read. Whatever else could have been meant is named."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.cells import is_number, shown
from scenarios.readers.files import open_grids
from scenarios.readers.grids import HEADER_ROWS, Grid, is_path, keep_rows
from scenarios.readers.yearly.blocks import sentence
from scenarios.readers.yearly.headings import (
    GROUPS,
    Role,
    hints_at_scale,
    key,
    names_a_place,
    words,
    year_role,
)
from scenarios.readers.yearly.layout import find_tables
from scenarios.readers.yearly.table import Column, Table, is_calendar_year, listed

Names = str | Sequence[str] | None
_SHEETS = {
    "catches": r"catch(es)?( history| data| series)?|removals|harvests?",
    "surveys": r"surveys?( data)?|abundance( estimates)?|estimates",
    "counts": r"counts?|census|surveys?|abundance",
}


@dataclass
class Request:
    """What a caller asks for, and the notes that the reading gathers."""

    what: str
    columns: tuple[str, ...]
    sheet: str | None
    rows: tuple[str, ...]
    year_column: str | None
    cv_column: str | None
    prefix: str  # of the options' names, as the user types them: "--catches-"
    notes: list[str] = field(default_factory=list)
    chosen: set[str] = field(default_factory=set)  # the headings by which rows were picked

    def option(self, name: str) -> str:
        flag = self.prefix.startswith("--")
        if name.endswith("_column"):
            return f"--{name.replace('_', '-')}" if flag else f"`{name}`"
        return f"{self.prefix}{name}" if flag else f"`{self.prefix}{name}`"


def as_names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(map(str, names)) if isinstance(names, list | tuple) else (str(names),)


def choose_tables(
    source: Any, request: Request, fit: Callable[[Table], int], several: bool = False
) -> list[Table]:
    """The table to read, or its parts if it is continued.

    `fit` is 2 for a table that has the columns, 1 if it might, and 0 if it is of something else.
    """
    if is_path(source):
        grids = open_grids(source, request.sheet, hidden=True)
    else:
        grids = [_from_python(source, request.what)]
    found = [find_tables(grid, request.year_column) for grid in grids]

    def score(table: Table) -> int:
        if request.columns:
            return 2 * all(map(table.named, request.columns))
        return fit(table)

    fits = [max(map(score, tables), default=-1) for tables in found]
    known = [any(t.having(Role.CATCH, Role.ESTIMATE, Role.CV) for t in tables) for tables in found]
    index = _choose_sheet(grids, fits, known, request)
    if not found[index]:
        raise _no_years(grids[index], request)
    tables = [table for table in found[index] if score(table) == fits[index]]
    if not fits[index]:
        return tables[:1]  # The caller says which column it lacks.
    for table in found[index]:
        if 0 < score(table) < fits[index]:
            request.notes.append(f"{table.top}: the table of {listed(table.figures)} is not read.")
    for name, names in _by_heading(tables, request).items():
        request.chosen.add(name)
        tables = [part for table in tables if (part := _rows_of(table, name, names)).years]
    if not tables:
        raise InputError(f"{grids[index].name}: no row is of all of {listed(request.rows)}.")
    if not several and not {"title", "range"} & request.chosen:
        _check_continued(tables, request)
    for table in tables:
        if table.problems:
            advice = f"Name one with {request.option('year_column')}."
            raise InputError(table.problems[0].replace("{year_column}", advice))
        request.notes += table.notes
    return tables


def named_columns(table: Table, name: str) -> list[Column]:
    if found := table.named(name):
        return found
    among = listed([table.year, *table.columns])
    raise InputError(f"{table.top}: there is no column {shown(name)} among {among}.")


def _from_python(source: Any, what: str) -> Grid:
    import pandas as pd

    try:
        by_year = isinstance(source, dict) and source and all(isinstance(y, int) for y in source)
        frame = pd.DataFrame(pd.Series(source, name="value") if by_year else source)
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        elif all(map(is_calendar_year, map(str, frame.index))) and not any(
            year_role(str(name)) for name in frame.columns
        ):
            frame = frame.rename(columns={0: "value"}).rename_axis("year").reset_index()
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{what}: give a file name, a DataFrame, or a dict of equally long columns ({error})."
        ) from None
    entries = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(what, keep_rows(enumerate([list(frame.columns), *entries]), what))


def _choose_sheet(
    grids: Sequence[Grid], fits: Sequence[int], known: Sequence[bool], request: Request
) -> int:
    """The only sheet that fits, or else the one that is named for the table.

    `known` sheets are plainly of catches or of surveys, so one that does not fit needs no mention.
    """
    if len(grids) == 1:
        return 0
    visible = [i for i, grid in enumerate(grids) if not grid.hidden] or list(range(len(grids)))
    best = max(fits[i] for i in visible)
    pattern = _SHEETS.get(request.what, re.escape(words(" ".join(request.columns))))
    figures = [sum(is_number(c) for row in grid.rows for c in row.cells) > 3 for grid in grids]
    named = [i for i in visible if re.fullmatch(pattern, words(grids[i].sheet)) and figures[i]]
    fitting = [i for i in visible if fits[i] == best]
    file = grids[0].name.removesuffix(f", sheet '{grids[0].sheet}'")
    advice = f"Name the sheet with {request.option('sheet')}"
    choice = named if len(named) == 1 and fits[named[0]] > 0 else fitting
    if best > 0 and (len(choice) > 1 or (named and choice[0] not in named)):
        sheets = listed([f"'{grids[i].sheet}'" for i in sorted({*named, *fitting})])
        raise InputError(
            f"{file}: the {request.what} could be on any of the sheets {sheets}. {advice}, or "
            f'after the file, as in "{file}#{grids[fitting[0]].sheet}".'
        )
    chosen = (choice if best > 0 else named or fitting)[0]
    others = [i for i in range(len(grids)) if i != chosen]
    passed = [
        f"'{grids[i].sheet}'" + " (hidden)" * grids[i].hidden
        for i in others
        if fits[i] > 0 or (figures[i] and not known[i] and not grids[i].hidden)
    ]
    if passed:
        request.notes.append(
            f"{file}: the {request.what} are read from the sheet '{grids[chosen].sheet}', and not "
            f"from {listed(passed, 'or')}. {advice} to choose."
        )
    for grid in (grids[i] for i in others if fits[i] < 0):
        for row in [row for row in grid.rows if hints_at_scale(sentence(row))][:1]:
            request.notes.append(
                f"{grid.where(row)} says {shown(sentence(row))}, which is not applied to the "
                f"{request.what}. If it gives their units, put those in their heading."
            )
    return chosen


def _no_years(grid: Grid, request: Request) -> InputError:
    need = "The table needs a row of headings, with one for the year."
    if not grid.rows:
        return InputError(f"{grid.name}: there is nothing in it. {need}")
    above = [
        row
        for row, below in pairwise(grid.rows[: HEADER_ROWS + 1])
        if any(map(is_number, below.cells)) and not any(map(is_number, row.cells))
    ]
    if not above or sum(cell != "" for cell in above[0].cells) < 2:
        return InputError(f"{grid.name}: no headings were found. {need}")
    among = listed([shown(cell) for cell in above[0].cells if cell != ""])
    return InputError(
        f"{grid.where(above[0]) if above[0].number else grid.name}: there is no column "
        f"{shown(request.year_column or 'year')} among {among}. Name the column of years with "
        f"{request.option('year_column')}."
    )


def _labels(table: Table) -> dict[str, list[str]]:
    """Each way of picking rows, with every entry's name under it."""
    found = {key(c.heading): c.names for c in table.columns if c.given}
    return found | {"title": [table.title] * len(table.years)}


def _matches(name: str, label: str, by: str) -> bool:
    if by == "title":
        return bool(words(name)) and f" {words(name)} " in f" {words(label)} "
    return key(name) == key(label)


def _by_heading(tables: Sequence[Table], request: Request) -> dict[str, list[str]]:
    """What `rows` asks for, under each heading. Names under one heading are alternatives."""
    texts = [c for table in tables for c in table.columns if c not in table.figures and c.given]
    wanted: dict[str, list[str]] = {}
    for asked in request.rows:
        heading, _, name = asked.rpartition("=")
        ways = [key(heading)] if heading else [*(key(c.heading) for c in texts), "title"]
        found = [
            by
            for by in ways
            for table in tables
            if any(_matches(name, label, by) for label in set(_labels(table).get(by, [])))
        ]
        if not found and not re.fullmatch(r"\d+[-:]\d+", asked):
            groups = [c for c in texts if c.role in GROUPS] or texts
            known = [*(n for c in groups for n in c.names), *(table.title for table in tables)]
            names = listed([shown(name) for name in dict.fromkeys(known) if name])
            raise InputError(
                f"{tables[0].name}: no rows are marked {shown(asked)}."
                + (f" There are {names}." if names else "")
            )
        wanted.setdefault(found[0] if found else "range", []).append(name)
    return wanted


def _rows_of(table: Table, by: str, names: Sequence[str]) -> Table:
    if by == "range":
        spans = [[int(end) for end in re.split("[-:]", name)] for name in names]
        kept = [any(low <= number <= high for low, high in spans) for number in table.numbers]
    else:
        labels = _labels(table).get(by, [])
        kept = [any(_matches(name, label, by) for name in names) for label in labels]
    return table.keeping([index for index, keep in enumerate(kept) if keep])


def _check_continued(tables: Sequence[Table], request: Request) -> None:
    """Several tables are one if each takes up the years where another leaves off."""
    first = tables[0]
    for index, table in enumerate(tables[1:], 1):
        apart = all(
            min(table.years) > max(other.years) or max(table.years) < min(other.years)
            for other in tables[:index]
        )
        alike = [key(c.heading) for c in table.figures] == [key(c.heading) for c in first.figures]
        continued = table.title in ("", first.title) or re.search(r"\bcont", words(table.title))
        plain = not (table.own_headings or names_a_place(table.title))
        title = f", {shown(table.title)}," if table.title else ""
        side = f" in {table.year.position}" if table.year.place != first.year.place else ""
        if not (apart and alike and (continued or plain)):
            titled = table.title and first.title != table.title
            example = shown(table.title) if titled else f"{table.numbers[0]}-{table.numbers[-1]}"
            advice = f"{request.option('rows')}, such as {example}"
            if side and table.figures and not titled:
                advice = f"{request.option('column')}, such as '{table.figures[0].position}'"
            raise InputError(
                f"{table.top}: a second table{title} starts here{side}. Keep one to a file or "
                f"sheet, or choose with {advice}."
            )
        request.notes.append(
            f"{table.top}: the part{title} that starts here{side} is read as more of one table."
        )


def mixed_places(table: Table, request: Request) -> list[Column]:
    """The columns that name several stocks or areas, where the user has not chosen among them."""
    return [
        column
        for column in table.having(Role.PLACE)
        if key(column.heading) not in request.chosen and len(set(map(key, column.names))) > 1
    ]


def choice_of(column: Column, request: Request) -> str:
    """The names in a column, and how to choose among them."""
    names = [name for name in dict.fromkeys(column.names) if name]
    return (
        f"{column} holds {listed([shown(name) for name in names])}. Choose with "
        f'{request.option("rows")}, such as "{column.heading}={names[0]}".'
    )
