"""A table of figures by year, once its headings, entries and remarks have been told apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from scenarios.readers.cells import Cell, is_figure, is_missing, readings, text_of, unmarked
from scenarios.readers.grids import Grid, Row
from scenarios.readers.yearly.headings import (
    GROUPS,
    PRECISION,
    Meaning,
    Role,
    is_compass_point,
    key,
    meaning_of,
    speaks_of,
    words,
)

EARLIEST, LATEST = -1000, 9999  # A simulation's catch history comes before its year 0.
_OF_GROUPS = {"code", "type", "survey", "unit", "class", "series", "group", "small", "management"}
_SEASON = re.compile(r"(\d{4}) ?[-/–_] ?(\d\d?|\d{4})")
_DATE = re.compile(
    r"(\d{4})-\d\d-\d\d([ T][\d:]+)?|\d\d?[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ](\d{4})"
)


@dataclass(frozen=True)
class Column:
    place: int
    parts: tuple[str, ...]  # the heading's rows, from the top down
    cells: tuple[Cell, ...]
    position: str  # as a spreadsheet names it: "column D"
    is_code: bool = False  # whether its numbers are known to be names

    @property
    def heading(self) -> str:
        return " ".join(self.parts) or self.position

    def __str__(self) -> str:
        return f"'{self.heading[:80]}'"

    @cached_property
    def meaning(self) -> Meaning:
        return meaning_of(*self.parts)

    @cached_property
    def given(self) -> list[Cell]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @cached_property
    def has_figures(self) -> bool:
        return any(is_figure(cell) or text_of(cell)[0] in "=#" for cell in self.given)

    @cached_property
    def role(self) -> Role:
        """What the heading says, unless the cells show otherwise."""
        role, said = self.meaning.role, words(self.heading)
        texts = set(map(text_of, self.given))
        codes = all(re.fullmatch(r"\d?\d[A-Za-z]{0,2}", text) for text in texts)
        if self.is_code or not self.given:
            return Role.KIND if self.is_code else role
        if said in ("index", "season") and not self.has_figures:
            return Role.KIND if said == "index" else Role.SHARE
        if not self.has_figures and role not in GROUPS:
            if speaks_of(said, Role.PLACE) or all(map(is_compass_point, texts)):
                return Role.PLACE
            worded = role in (Role.CATCH, Role.ESTIMATE, *PRECISION) and not self.meaning.label
            return role if worded and re.search(r"\d", "".join(texts)) else Role.OTHER
        if role in GROUPS and self.has_figures and all(map(readings, texts)):
            if self.meaning.label - _OF_GROUPS:
                return Role.UNKNOWN  # "Area 2" heads the figures of that area.
            if "population" in said and not codes:
                return Role.ESTIMATE
            return role if codes else Role.UNKNOWN
        if role is Role.OTHER and said.endswith(" id") and meaning_of(said[:-3]).role in GROUPS:
            return meaning_of(said[:-3]).role
        return role

    @property
    def names(self) -> list[str]:
        """The cells as labels. One that is merged or left blank goes on from the row above."""
        names: list[str] = []
        for cell in self.cells:
            names.append(text_of(cell) or (names[-1] if names else ""))
        return names

    @property
    def is_precision(self) -> bool:
        return self.role in PRECISION


@dataclass(frozen=True)
class Table:
    grid: Grid
    unit: str  # what an entry is in the file: a "row", or a "column" if the years run across
    start: int  # the row of the headings, or of the title of a later section
    title: str
    own_headings: bool  # or else it is a section under those of the table above
    prose: tuple[str, ...]  # titles and footnotes, which may state the units
    year: Column
    years: tuple[int, ...]
    numbers: tuple[int, ...]  # each entry's row in the file
    columns: tuple[Column, ...]
    totals: tuple[Row, ...]
    notes: tuple[str, ...]
    problems: tuple[str, ...]  # which matter only if this is the table that is read

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def top(self) -> str:
        return f"{self.name}, row {self.start}" if self.start else self.name

    def where(self, entry: int, column: Column | None = None) -> str:
        place = f"{self.name}, {self.unit} {self.numbers[entry]}"
        across = "column" if self.unit == "row" else "row"
        return f"{place}, {across} {column}" if column else place

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def figures(self) -> list[Column]:
        return [c for c in self.columns if c.has_figures and c.role not in GROUPS]

    def named(self, name: str) -> list[Column]:
        """The column of this name, or else those that have its words in their headings."""
        wanted = set(words(name).split())
        for fits in (
            lambda c: name.casefold() in (c.heading.casefold(), c.position.casefold()),
            lambda c: key(name) == key(c.heading),
            lambda c: wanted and wanted <= set(words(c.heading).split()),
        ):
            if found := list(filter(fits, self.columns)):
                return found
        return []

    def keeping(self, entries: Sequence[int]) -> "Table":
        def part(column: Column) -> Column:
            cells = column.names if column.role in GROUPS else column.cells
            return replace(column, cells=tuple(cells[i] for i in entries))

        if len(entries) == len(self.years):
            return self
        return replace(
            self,
            year=part(self.year),
            years=tuple(self.years[i] for i in entries),
            numbers=tuple(self.numbers[i] for i in entries),
            columns=tuple(map(part, self.columns)),
            totals=(),
        )


@lru_cache(maxsize=4096)
def year_of(cell: Cell) -> int | None:
    """The year that a cell gives. A season such as 1985/86 has that of its start."""
    text = re.sub(r"^X(?=\d{4}$)", "", text_of(unmarked(cell)))  # R's name for a column 1990
    if season := _SEASON.fullmatch(text):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    if date := _DATE.fullmatch(text):
        return int(date[1] or date[3])
    whole = [int(value) for value in readings(text).values() if value.is_integer()]
    return max(whole) if whole and EARLIEST <= max(whole) <= LATEST and "%" not in text else None


def is_season(cell: Cell) -> bool:
    return bool(_SEASON.fullmatch(text_of(unmarked(cell))))


def is_calendar_year(cell: Cell) -> bool:
    return 1500 <= (year_of(cell) or 0) <= 2200


def listed(items: Sequence[object], last: str = "and") -> str:
    texts = list(map(str, items))
    if len(texts) > 9:
        texts[8:] = [f"{len(texts) - 8} more"]
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)
