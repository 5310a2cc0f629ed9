"""The one reader for every table that a user brings, from text, a workbook or Python."""

from scenarios.readers.columns import Column, Table, read_table
from scenarios.readers.matrices import Matrix, read_matrix
from scenarios.readers.series import (
    Counts,
    Series,
    Surveys,
    read_catches,
    read_counts,
    read_series,
    read_surveys,
)

__all__ = [
    "Column",
    "Counts",
    "Matrix",
    "Series",
    "Surveys",
    "Table",
    "read_catches",
    "read_counts",
    "read_matrix",
    "read_series",
    "read_surveys",
    "read_table",
]
