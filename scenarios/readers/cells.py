"""What one cell holds: a number in any of the ways that people write one, or a name."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from scenarios.errors import InputError

# A workbook's or a DataFrame's numbers arrive as floats, and need no interpreting.
Cell = str | float

DASHES = frozenset({"-", "–", "—", "−", "--", ".", "·"})
MISSING = DASHES | {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", "nd", "n.d."}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
# Not NFKC, which would read a footnote mark as a digit: 12² as 122.
_PLAIN = str.maketrans("−–‐‑－’ʼ，．％０１２３４５６７８９", "-----'',.%0123456789")
# 10³ is a power, and 1200 (5) may be a standard error.
_MARKED = re.compile(
    r"(?!10[²³⁴-⁹])([^a-zA-Z]*?[\d%]) ?(?:[*†‡§]+|[¹²³⁴-⁹ᵃ-ᵛ]+\)?|[a-d]|\([a-z]\)|\[[a-z\d]\])"
)
_MARK_NAMES = {".": "point", ",": "comma"}


class Percent(float):
    """A workbook's number that is shown as a percentage, and so is already a fraction."""


def tidy(text: str) -> str:
    """The text without stray or exotic spaces."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def text_of(cell: Cell) -> str:
    """A cell as a name: the year 1990.0 is "1990"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def shown(cell: Cell) -> str:
    """A cell as a message quotes it."""
    text = text_of(cell)
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def readings(cell: Cell) -> dict[str, float]:
    """The number that a cell would be under each decimal mark that makes sense of it."""
    if isinstance(cell, str):
        return _readings(cell) if len(cell) <= 60 else {}
    return dict.fromkeys(".,", float(cell)) if math.isfinite(cell) else {}


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def unmarked(cell: Cell) -> Cell:
    """A number without the mark of its footnote: 1200* and 1200 (a) are 1200."""
    marked = _MARKED.fullmatch(cell) if isinstance(cell, str) and len(cell) <= 60 else None
    return marked[1] if marked else cell


def is_figure(cell: Cell) -> bool:
    """Whether a cell was meant as a number, even if it is mistyped."""
    if not isinstance(cell, str):
        return True
    return any(map(str.isdigit, cell)) and not re.search(r"[^\W\d_]{3}", cell)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    indian = r"[1-9]\d?(?:,\d\d)+,\d{3}|" if other == "," else ""
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?=[{mark}]?\d)(?P<whole>{grouped}|{indian}\d*)"
        rf"(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[-+]?\d{{1,3}}))? ?(?P<percent>%?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, float]:
    # Excel keeps a number as text by '12 or ="12".
    text = re.sub(r'^="(.*)"$|^\'(.*?)\'?$', r"\1\2", text.translate(_PLAIN))
    found = {}
    for mark, pattern in _PATTERNS.items():
        match = pattern.fullmatch(text)
        if match and not (match["gap"] and match["power"]):  # 1.995E+03 has no thousands
            whole = re.sub(r"\D", "", match["whole"])
            power = int(match["power"] or 0) - 2 * len(match["percent"])
            value = float(f"{match['sign']}0{whole}.{match['part'] or 0}e{power}")
            if math.isfinite(value):
                found[mark] = value
    return found


def marks_in(cells: Iterable[Cell]) -> frozenset[str]:
    """The decimal marks that these cells prove to be in use: 0,5 does, and 1,500 does not."""
    return frozenset(next(iter(found)) for found in map(readings, cells) if len(found) == 1)


@dataclass(frozen=True)
class Notation:
    """How to read 1,234 and 1.234, each of which is two different numbers around the world."""

    proven: frozenset[str]  # by the neighbouring cells
    delimiter: str
    counts: bool = False  # whether the cells count things, so that three decimals are unlikely

    def read(self, cell: Cell, where: str) -> float:
        found = readings(cell)
        if not found:
            raise InputError(f"{where}: {not_a_number(cell)}")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if len(self.proven) == 1:
            return found[next(iter(self.proven))]
        # With no proof, the delimiter and the kind of quantity must point the same way.
        by_delimiter = found["," if self.delimiter == ";" else "."]
        small, large = sorted(found.values(), key=abs)
        if not self.proven and by_delimiter == (large if self.counts else small):
            return by_delimiter
        mark = "," if "," in text_of(cell) else "."
        raise InputError(
            f"{where}: {shown(cell)} could be {large:g} or {small:g}, and the other cells do not "
            f"settle it. Remove the {_MARK_NAMES[mark]} if it marks thousands, or add a final 0 "
            "if it marks decimals."
        )


def not_a_number(cell: Cell) -> str:
    return f"{shown(cell)} is not a number.{_advice(text_of(cell))}"


def _advice(text: str) -> str:
    if text.startswith("="):
        return " It is a formula with no stored result: open the file in Excel and save it again."
    if text.startswith("#"):
        return " The spreadsheet showed an error, or too narrow a column, when it was saved."
    if re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b|\d\d?[-. ]+[A-Z][a-z]{2}$", text):
        return " It looks like a date: format the cell as a number and type it again."
    return " Keep units, marks and notes in a column of their own." if is_figure(text) else ""
