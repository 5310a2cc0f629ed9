"""Impacts on a colony, from options or from a table with a row for each."""

import os
import re
from collections.abc import Mapping, Sequence

from abm.errors import suggest
from scenarios.errors import InputError
from scenarios.readers.cells import Notation, is_missing, marks_in, shown, text_of
from scenarios.readers.files import open_grids
from scenarios.readers.grids import choose_sheet

Impact = dict[str, float]  # values of the scenario's parameters

WORDS = {
    "survival_loss": "adult survival {:g} lower",
    "immature_survival_loss": "immature survival {:g} lower",
    "productivity_loss": "{:g} fewer chicks a pair",
    "birds_killed": "{:g} adults killed a year",
    "immatures_killed": "{:g} immatures killed a year",
}
FIRST, LAST = "impact_first_year", "impact_last_year"
_ERRORS = [f"{name}_se" for name in WORDS if name != "immatures_killed"]
COLUMNS = (*WORDS, *_ERRORS, FIRST, LAST)
_ALSO = {"first_year": FIRST, "last_year": LAST, "adults_killed": "birds_killed"}


def period(given: str | Sequence[int]) -> Impact:
    """The years of "2030-2060", or of a pair. A year alone is the first."""
    text = str(given) if isinstance(given, str | int) else "-".join(map(str, given))
    if not (found := re.fullmatch(r" *(\d{4}) *(?:(?:[-–,:]|to) *(\d{4})? *)?", text)):
        raise InputError(f"--impact-years {text}: give the first and last, as in 2030-2060.")
    return {name: int(x) for name, x in zip((FIRST, LAST), found.groups(), strict=True) if x}


def check(impact: Impact, most: Mapping[str, float], year: int, where: str) -> None:
    """Refuse what cannot be meant. `most` has the rate that each loss is taken from."""
    for name, value in impact.items():
        if name in most and not abs(value) < most[name]:
            raise InputError(
                f"{where}: {name} is subtracted from a rate of {most[name]:g}, so it cannot be "
                f"{value:g}. For one percentage point, write 0.01."
            )
        if name not in most and not value >= 0:
            raise InputError(f"{where}: {name} must be 0 or more, not {value:g}.")
    first = impact.get(FIRST, year + 1)
    if first <= year:
        raise InputError(
            f"{where}: the impact starts in {first:g}, but must come after the count, in {year}. "
            "Give the year of the count with --year."
        )
    if impact.get(LAST, first) < first:
        raise InputError(f"{where}: the impact ends in {impact[LAST]:g}, before {first:g}.")


def described(impact: Impact) -> str:
    """An impact in a few words."""
    parts = [
        words.format(abs(value))
        if value > 0
        else words.replace("lower", "higher").replace("fewer", "more").format(-value)
        for name, words in WORDS.items()
        if (value := impact.get(name))
    ]
    return " and ".join(parts) or "nothing changed"


def read_impacts(path: str | os.PathLike[str]) -> list[tuple[str, str, Impact]]:
    """Each row's place, name and impact. The first column has the names. A blank is left out."""
    grid = choose_sheet(open_grids(path), ["impacts"], "impacts")
    rows = [row for row in grid.rows if not text_of(row[0]).startswith("#")]
    wide = [i for i, row in enumerate(rows) if any(cell != "" for cell in row.cells[1:])]
    if len(wide) < 2:
        raise InputError(
            f"{grid.name}: give a row of headings, such as name, birds_killed, and below it a row "
            "for each impact."
        )
    header, *rows = rows[wide[0] :]
    names: dict[int, str] = {}
    for column in range(max(len(row.cells) for row in rows)):
        key = re.sub(r"\W+", "_", text_of(header[column]).casefold()).strip("_")
        key, at = _ALSO.get(key, key), f"{grid.where(header)}, column {column + 1}"
        if column == 0 and key in COLUMNS:
            raise InputError(f"{at}: the first column must have a name for each impact.")
        if column == 0 or all(row[column] == "" for row in rows):
            continue
        if key not in COLUMNS or key in names.values():
            why = "comes twice." if key in COLUMNS else f"is not known. {suggest(key, COLUMNS)}"
            raise InputError(f"{at}: the heading {shown(header[column])} {why}")
        names[column] = key
    marks = marks_in(row[column] for row in rows for column in names)
    found = []
    for row in rows:
        impact = {
            key: Notation(marks, grid.delimiter, "killed" in key or key in (FIRST, LAST)).read(
                row[column], f"{grid.where(row)}, column {key}"
            )
            for column, key in names.items()
            if row[column] != "" and not is_missing(row[column])
        }
        if row[0] == "" or not impact.keys() & WORDS.keys():
            raise InputError(f"{grid.where(row)}: an impact needs a name and a size.")
        found.append((grid.where(row), text_of(row[0]), impact))
    return found
