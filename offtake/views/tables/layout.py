"""What a written table is made of, and which of the summary's rows it shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from offtake.views.source import remaining


class Rank(IntEnum):
    """When the terminal and the report's first table show a column. The full tables have all."""

    ALWAYS = 0
    IF_ROOM = 1
    NEVER = 2


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[str]
    note: str = ""  # a sentence a line
    rank: Rank = Rank.ALWAYS
    words: bool = False  # set to the left, and folded


@dataclass(frozen=True)
class Table:
    title: str
    names: list[Column]
    figures: list[Column]
    note: str = ""


def table_of_words(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """The first column names each row. Columns with nothing in them are left out."""
    columns = [Column(h, [row[i] for row in rows], words=True) for i, h in enumerate(headers)]
    return Table(title, columns[:1], [column for column in columns[1:] if any(column.cells)])


def table_of(title: str, frame: pd.DataFrame, note: str = "", names: int = 1) -> Table:
    """From a frame of ready text, whose first columns name each row."""
    columns = [Column(str(name), list(map(str, frame[name]))) for name in frame]
    return Table(title, columns[:names], columns[names:], note)


def rows_to_show(summary: pd.DataFrame, most: int) -> tuple[pd.DataFrame, str]:
    """At most so many rows, and what to say of those left out.

    A total can hide a site's collapse, so each variant's weakest site always stays.
    """
    is_total, said = summary["site"] == ALL, []
    variants = summary["variant"].unique()
    if len(summary) == 2 * len(variants):
        summary = summary[is_total]
    elif len(summary) > most:
        weakest = remaining(summary)[~is_total].groupby(summary["variant"]).idxmin()
        summary = summary[is_total | summary.index.isin(weakest)]
        said.append("each variant's most depleted site and its total")
    if len(summary) > most:
        spaced = np.linspace(0, len(variants) - 1, most * len(variants) // len(summary))
        summary = summary[summary["variant"].isin(variants[spaced.round().astype(int)])]
        said.append(f"{len(spaced)} of the {len(variants):,} variants")
    return summary, f"This shows {', for '.join(said)}; summary.csv has the rest." * bool(said)


def name_columns(rows: pd.DataFrame, label: Callable[[str], str] = str) -> list[Column]:
    """The variant, written once for all its sites, and the site if there are several."""
    first = rows["variant"] != rows["variant"].shift()
    variants = [label(name) * new for name, new in zip(rows["variant"], first, strict=True)]
    site = [Column("site", list(rows["site"]))] if (rows["site"] != ALL).any() else []
    return [Column("variant", variants), *site]


def notes(columns: list[Column]) -> list[str]:
    """The columns' sentences, each once."""
    return list(dict.fromkeys(line for column in columns for line in column.note.splitlines()))


def cells(rows: pd.DataFrame, write: Callable[..., str], *names: str) -> list[str]:
    return [write(*values) for values in rows[list(names)].to_numpy(float)]
