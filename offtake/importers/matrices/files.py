"""Matrices from a user's files, DataFrames or arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from offtake.importers.drafts import Account, Draft
from offtake.importers.matrices.choices import Choices
from offtake.importers.matrices.drafting import draft_from
from offtake.importers.matrices.projection import Given
from scenarios.errors import InputError
from scenarios.readers import Matrix, read_matrix
from scenarios.readers.grids import is_path

# Each option's symbol, and what else a workbook may call its sheet.
_PARTS = {
    "matrix": ("A", "matA", "projection", "Leslie"),
    "survival": ("U", "matU", "S", "T"),
    "fecundity": ("F", "matF", "fertility"),
    "clonal": ("C", "matC"),
}


def draft(**options: Any) -> Draft:
    """The scenario for A, or for U and F, with any other parts. Each may be a list of years."""
    sources = {part: _years(options.pop(part, None)) for part in _PARTS}
    choices, account = Choices(**options), Account()
    if not sources["matrix"] and not (sources["survival"] and sources["fecundity"]):
        raise InputError("Give both --survival and --fecundity, or the whole matrix with --matrix.")
    years = max(map(len, sources.values()))
    columns = []
    for part, several in sources.items():
        if 1 < len(several) < years:
            raise InputError(
                f"--{part} is given {len(several)} times for {years} years. Give one for each "
                "year, or one for all."
            )
        names = [f"{part} {n + 1}" if len(several) > 1 else part for n in range(len(several))]
        read = [_read(x, name, part, account) for x, name in zip(several, names, strict=True)]
        columns.append(read if len(read) == years else (read or [None]) * years)
    return draft_from([Given(*parts) for parts in zip(*columns, strict=True)], choices, account)


def _years(source: Any) -> Sequence[Any]:
    """A list of matrices, whether one was given or several."""
    if source is None:
        return []
    if isinstance(source, np.ndarray):
        return list(source) if source.ndim == 3 else [source]
    if isinstance(source, list | tuple) and source and all(map(_is_matrix, source)):
        return source
    return [source]


def _is_matrix(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    return is_path(item) or getattr(item, "ndim", 0) == 2


def _read(source: Any, name: str, part: str, account: Account) -> Matrix | None:
    matrix = read_matrix(source, name, sheets=_PARTS[part])
    size = len(matrix.values)
    account.read.append(
        f"Read {_PARTS[part][0]} from {matrix.name}, rows {min(matrix.rows)} to "
        f"{max(matrix.rows)}: {size} by {size}, with {np.count_nonzero(matrix.values)} of the "
        f"entries not zero and a total of {sum(matrix.values.ravel().tolist()):.6g}."
    )
    return matrix
