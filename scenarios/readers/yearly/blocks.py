"""The rows under one set of headings: which are entries, and which units, totals or remarks."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from scenarios.readers.cells import (
    Cell,
    is_figure,
    is_missing,
    is_number,
    not_a_number,
    readings,
    shown,
    text_of,
    unmarked,
)
from scenarios.readers.grids import Grid, Row
from scenarios.readers.yearly.alignment import misalignment, with_row_names
from scenarios.readers.yearly.headings import (
    GROUPS,
    Role,
    is_total,
    key,
    meaning_of,
    names_a_place,
    words,
)
from scenarios.readers.yearly.table import Column, Table, is_season, listed, year_of

_FOOTNOTE = re.compile(r"[*†‡§¹²³⁴-⁹ᵃ-ᵛ]|[(\[]?[a-z\d][)\]] |[a-z\d]\.? [A-Z][a-z]")
_PAIR = re.compile(r"(.+?) ?(?:[(\[](.+)[)\]]|((?:±|\+/-).+))")


@dataclass
class _Section:
    start: int
    titles: list[str]
    entries: list[Row] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def sentence(row: Row) -> str:
    """A title or a note as it was written, before its commas cut it into cells."""
    return ", ".join(text_of(cell) for cell in row.cells if cell != "")


class Block:
    """Headings and the rows below them. `lines` are the file's rows, if the years ran across."""

    def __init__(
        self,
        grid: Grid,
        headings: Sequence[Row],
        body: Sequence[Row],
        places: Sequence[int],
        lines: Sequence[int] = (),
    ) -> None:
        self.grid, self.body, self.lines = grid, body, lines
        self.unit = "column" if lines else "row"
        self.headings, self.start = list(headings), headings[-1].number
        if grid.delimiter and not lines and with_row_names(headings[-1], body, places[0]):
            self.headings = [Row(row.number, ("", *row.cells)) for row in headings]
            places = [place + 1 for place in places]
        self.header = self.headings[-1]
        self.place = next((p for p in places if key(text_of(self.header[p])) == "year"), places[0])
        self.rivals = [] if key(text_of(self.header[self.place])) == "year" else list(places[1:])
        self.groups = [
            place
            for place, cell in enumerate(self.header.cells)
            if meaning_of(text_of(cell)).role in GROUPS or words(text_of(cell)) == "index"
        ]
        dated = [i for i, row in enumerate(body) if self._is_dated(row)]
        self.first = dated[0] if dated else len(body)
        self.last: int | None = dated[-1] if dated else None

    def tables(self, titles: list[str], is_last: bool) -> list[Table]:
        """One table for each section. A line of words among the entries starts another."""
        titles = list(filter(None, titles))
        sections = [_Section(self.start, titles[-1:])]
        shared = [self.grid.sheet, *titles]
        for index, row in enumerate(self.body):
            section, text = sections[-1], sentence(row)
            if all(map(is_missing, row.cells)):
                continue
            if self._is_dated(row):
                section.entries.append(row)
            elif index < self.first and self._is_heading(row):
                self.headings.append(row)
            elif self._is_total(row, section):
                section.totals.append(row)
            elif (row.is_remark or _FOOTNOTE.match(text)) and not self._heads_place(index, text):
                shared.append(text)
            elif self._shares_year(row, section):
                cells = [row[place] for place in range(max(len(row.cells), self.place + 1))]
                cells[self.place] = section.entries[-1][self.place]
                section.entries.append(Row(row.number, tuple(cells)))
            elif self._has_figures(row):
                self._undated(row, section, index > (self.last or 0))
            elif self.last is None or index > self.last:
                shared += [text] * is_last
            elif section.entries:
                sections.append(_Section(row.number, [text], prose=[text]))
            else:
                section.titles = [text]
                section.prose.append(text)
        return [self._table(section, shared, section is sections[0]) for section in sections]

    def _where(self, row: Row) -> str:
        return f"{self.grid.name}, {self.unit} {row.number}"

    def _is_dated(self, row: Row) -> bool:
        return year_of(row[self.place]) is not None and not sentence(row).startswith("#")

    def _heads_place(self, index: int, text: str) -> bool:
        """Whether a short remark, such as "# East stock", heads the entries that follow it."""
        return index < (self.last or 0) and len(text) < 30 and names_a_place(text)

    def _others(self, row: Row) -> list[Cell]:
        return [c for place, c in enumerate(row.cells) if place != self.place and c != ""]

    def _is_heading(self, row: Row) -> bool:
        """Whether a row above the first entry carries on the headings, or gives their units."""
        figures = [
            c for c in row.cells if is_number(c) and not re.search(r"%|^'?1?000", text_of(c))
        ]
        spanning = any(cell != "" for cell in row.cells[self.place + 1 :])
        comment = row.is_remark and not is_total(sentence(row).split(",")[0])
        return spanning and not figures and not comment and not is_figure(row[self.place])

    def _has_figures(self, row: Row) -> bool:
        year = text_of(row[self.place])
        digits = sum(bool(re.search(r"\d|^[=#]\S", text_of(cell))) for cell in row.cells)
        others = self._others(row)
        return any(is_number(unmarked(c)) for c in others) or (digits > 1 and len(year) < 20)

    def _is_total(self, row: Row, section: _Section) -> bool:
        if any(is_total(cell) for cell in row.cells if isinstance(cell, str) and cell):
            return True
        if not is_missing(row[self.place]) or any(row[place] != "" for place in self.groups):
            return False
        since = max((total.number for total in section.totals), default=0)
        recent = [entry for entry in section.entries if entry.number > since]
        return any(
            re.match(r"=(SUM|SUBTOTAL|AVERAGE)\(", text_of(cell))
            or any(_adds_up(cell, [e[place] for e in part]) for part in (section.entries, recent))
            for place, cell in enumerate(row.cells)
        )

    def _shares_year(self, row: Row, section: _Section) -> bool:
        """Whether the year above is merged over this row, or is left to be understood."""
        named = any(row[place] != "" for place in self.groups)
        return named and row[self.place] == "" and bool(section.entries) and self._has_figures(row)

    def _undated(self, row: Row, section: _Section, is_below: bool) -> None:
        cell, where = row[self.place], self._where(row)
        if is_missing(cell):
            section.problems.append(
                f"{where}: there are figures but no year, and they are not the total of those "
                "above. Give the year, or write Total in its place."
            )
        elif is_below and not re.search(r"\d|^[=#]", text_of(cell)):
            section.notes.append(f"{where}: {shown(sentence(row))} has no year, and is left out.")
        elif is_number(cell):
            section.problems.append(f"{where}: {shown(cell)} is not a year, in whole numbers.")
        elif re.fullmatch(r"\d{4} ?([-/–]|to) ?\d{2,4}", text_of(cell)):
            section.problems.append(
                f"{where}: {shown(cell)} spans several years. Give each year a row, or give a "
                "survey the year of its middle."
            )
        else:
            section.problems.append(f"{where}, the year: {not_a_number(cell)}")

    def _parts(self, width: int) -> list[tuple[str, ...]]:
        """Each column's heading. A merged cell is saved in the first of the columns it spans."""
        rows = [[text_of(row[place]) for place in range(width)] for row in self.headings]
        for place in range(1, width):
            for depth, row in enumerate(rows):
                if row[place] or place - 1 == self.place:
                    break
                below = any(lower[place] for lower in rows[depth + 1 :])
                interval = meaning_of(row[place - 1]).role is Role.INTERVAL
                if below or (interval and any(is_number(entry[place]) for entry in self.body)):
                    row[place] = row[place - 1]
        return [tuple(row[place] for row in rows if row[place]) for place in range(width)]

    def _table(self, section: _Section, shared: list[str], is_first: bool) -> Table:
        entries = section.entries
        width = max(len(row.cells) for row in [*self.headings, *entries])
        columns = [
            Column(place, parts, tuple(row[place] for row in entries), self._position(place))
            for place, parts in enumerate(self._parts(width))
        ]
        year = columns.pop(self.place)
        years = tuple(year_of(cell) or 0 for cell in year.cells)
        columns = [c for c in columns if (c.parts or c.given) and not self._numbers_rows(c)]
        columns = _name_indices([part for column in columns for part in _split(column)])
        problems = section.problems + list(self._doubts(entries, year, columns))
        return Table(
            self.grid,
            self.unit,
            section.start,
            "".join(section.titles),
            is_first,
            (*shared, *section.prose),
            year,
            years,
            tuple(row.number for row in entries),
            tuple(columns),
            tuple(section.totals),
            (*section.notes, *self._remarks(entries, years)),
            tuple(problems),
        )

    def _position(self, place: int) -> str:
        if self.lines:
            return f"row {self.lines[place]}"
        return f"column {chr(64 + place // 26) if place >= 26 else ''}{chr(65 + place % 26)}"

    def _numbers_rows(self, column: Column) -> bool:
        """R and pandas write the rows' numbers first."""
        unnamed = key(" ".join(column.parts)) in ("", "x", "1", "no", "row", "index", "unnamed0")
        texts = list(map(text_of, column.cells))
        counting = all(map(str.isdigit, texts)) and len(set(texts)) == len(texts)
        return column.place < self.place and unnamed and counting

    def _doubts(self, entries: list[Row], year: Column, columns: list[Column]) -> Iterator[str]:
        if self.rivals:
            names = listed([shown(self.header[place]) for place in [self.place, *self.rivals]])
            yield f"{self._where(self.header)}: {names} could each be the year. {{year_column}}"
        for row in entries:
            if row.is_remark and not any(row[place] != "" for place in self.groups):
                yield (
                    f"{self._where(row)}: the row starts as a note or a total does, but holds a "
                    "year and its figures. Remove the row, or its first words."
                )
        if self.grid.delimiter and not self.lines:
            width = max(len(row.cells) for row in self.headings)
            yield from misalignment(self.grid, width, entries, [year, *columns])

    def _remarks(self, entries: list[Row], years: Sequence[int]) -> Iterator[str]:
        for row in [row for row in entries if is_season(row[self.place])][:1]:
            yield (
                f"{self._where(row)}: seasons are read as the year in which they start, so "
                f"{shown(row[self.place])} is {year_of(row[self.place])}."
            )
        back = [i for i, (year, later) in enumerate(pairwise(years), 1) if later < year]
        if len(back) == 1 and len(years) > 3 and not self.groups:
            row = entries[back[0]]
            if row.number > entries[back[0] - 1].number + 1:
                yield (
                    f"{self._where(row)}: the years start again after a gap, but are read as one "
                    "series. Check that this is not a second table."
                )


def _adds_up(total: Cell, cells: Sequence[Cell]) -> bool:
    """Whether a figure is the sum of these, under either decimal mark and after rounding."""
    return len(cells) > 1 and any(
        value > 0
        and math.isclose(
            value, sum(readings(unmarked(cell)).get(mark, 0) for cell in cells), rel_tol=1e-3
        )
        for mark, value in readings(total).items()
    )


def _split(column: Column) -> list[Column]:
    """Papers print two columns as one: 11,200 (0.30) under "Estimate (CV)"."""
    heading = _PAIR.fullmatch(column.heading)
    pairs = [_PAIR.fullmatch(text_of(cell)) for cell in column.cells]
    if not heading or not any(pair and is_figure(pair[2] or pair[3]) for pair in pairs):
        return [column]
    first = tuple(pair[1] if pair else cell for pair, cell in zip(pairs, column.cells, strict=True))
    second = tuple((pair[2] or pair[3]) if pair else "" for pair in pairs)
    return [
        replace(column, parts=(heading[1],), cells=first),
        replace(column, parts=(heading[2] or heading[3],), cells=second),
    ]


def _name_indices(columns: list[Column]) -> list[Column]:
    """Beside a column of values, "Index" holds 1, 1, 2, 2 to say which index a row is of."""
    values = [c for c in columns if c.role in (Role.ESTIMATE, Role.COUNT, Role.INDEX)]

    def is_code(column: Column) -> bool:
        codes = list(map(text_of, column.given))
        small = all(re.fullmatch(r"\d?\d", code) for code in codes)
        return key(column.heading) == "index" and small and len(set(codes)) < len(codes)

    return [replace(c, is_code=True) if values[1:] and is_code(c) else c for c in columns]
