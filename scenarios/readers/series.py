"""Figures by year: any series, a catch history, surveys, and counts or indices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from management.reference_points import MAX_ANIMALS, MAX_CV
from scenarios.readers.columns import Column, Table, read_table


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


_ANIMALS: dict[str, Any] = {"kind": "count", "minimum": 0, "maximum": MAX_ANIMALS}
_YEAR = Column("year", ("yr", "season"), "whole", unique=True, minimum=-1000, maximum=9999)
_CV = Column("cv", ("cv obs", "cv ia obs"), optional=True, minimum=0, maximum=MAX_CV)
_ESTIMATE = Column("estimate", ("abundance", "n", "count", "n obs", "ia obs"), **_ANIMALS)


def read_series(source: Any, column: str | None = None, sheet: str | None = None) -> Series:
    """Any yearly figures. `column` may be left out if there is only one besides the years."""
    wanted = Column(column or "value", ("catch", "catches"), blank=True)
    return Series(*_sorted(source, sheet, [_YEAR, wanted])[0])


def read_catches(source: Any, column: str | None = None, sheet: str | None = None) -> Series:
    """The animals removed in each year."""
    wanted = Column(column or "catch", ("catches",), **_ANIMALS)
    return Series(*_sorted(source, sheet, [_YEAR, wanted])[0])


def read_surveys(source: Any, column: str | None = None, sheet: str | None = None) -> Surveys:
    """One stock's estimates of abundance."""
    multiplier = Column("multiplier", optional=True, **_ANIMALS)
    common, table, order = _sorted(source, sheet, [_YEAR, _ESTIMATE, _CV, multiplier])
    return Surveys(*common, table["cv"][order], table["multiplier"][order])


def read_counts(source: Any, column: str | None = None, sheet: str | None = None) -> Counts:
    """Counts or indices, of one or several sites and things counted."""
    texts = [Column(name, kind="text", optional=True) for name in ("site", "index")]
    year = Column("year", kind="whole")
    common, table, order = _sorted(source, sheet, [year, _ESTIMATE, _CV, *texts])
    return Counts(*common, table["cv"][order], *(tuple(table[t.name][order]) for t in texts))


def _sorted(source: Any, sheet: str | None, columns: list[Column]) -> tuple[Any, Table, Any]:
    table = read_table(f"{source}#{sheet}" if sheet else source, columns)
    values = table[columns[1].name]
    order = [i for i in np.argsort(table["year"], kind="stable") if not np.isnan(values[i])]
    read = f"Read {table.name}: {len(order)} years, total {values[order].sum():,g}."
    places = tuple(table.where(i) for i in order)
    return (table.name, read, (), places, table["year"][order], values[order]), table, order
