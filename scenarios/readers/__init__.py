"""The one reader for every table that a user brings, from CSV, TSV, xlsx or Python."""

from scenarios.readers.columns import Column, Table, read_table
from scenarios.readers.matrices import Matrix, read_matrix

__all__ = ["Column", "Matrix", "Table", "read_matrix", "read_table"]
