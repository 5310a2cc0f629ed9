"""The one reader for every table that a user brings, from text, a workbook or Python."""

from scenarios.readers.matrices import Matrix, read_matrix
from scenarios.readers.yearly.abundance import Counts, Surveys, read_counts, read_surveys
from scenarios.readers.yearly.catches import read_catches
from scenarios.readers.yearly.series import Series, read_series

__all__ = [
    "Counts",
    "Matrix",
    "Series",
    "Surveys",
    "read_catches",
    "read_counts",
    "read_matrix",
    "read_series",
    "read_surveys",
]
