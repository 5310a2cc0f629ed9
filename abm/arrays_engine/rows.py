"""The animals' columns, and the three things that happen to a row: added, moved, dropped."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

SINGLE, WIDOWED = -1, -2
UNKNOWN_YEAR, ELSEWHERE, NO_WEIGHT = -32768, -1, -1

# What a log entry records, where it is not a slot of the step's table.
GAVE_BIRTH, BEREAVED, OWN_CAUSE = -1, -2, -3

# Kernels allocate nothing, so they do without reference counts, which cost more than an animal.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
kernel = njit(**_OPTIONS)
inlined = njit(**_OPTIONS, forceinline=True)


class Rows(NamedTuple):
    """A batch's animals. Replicate r has `size[r]` rows from `start[r]`, then spare room."""

    state: np.ndarray  # site, stage, sex and (where it matters) weight class
    id: np.ndarray
    birth_year: np.ndarray
    natal_site: np.ndarray
    weight: np.ndarray
    mate: np.ndarray  # the mate's row from `start[r]`, SINGLE or WIDOWED; empty without pairs
    start: np.ndarray
    size: np.ndarray
    next_id: np.ndarray
    log: np.ndarray  # rows: replicate, id, what, state, weight, relative; empty if not wanted
    logged: np.ndarray  # one number: how much of the log is used


COLUMNS = {
    "state": np.uint16,
    "id": np.int64,
    "birth_year": np.int16,
    "natal_site": np.int16,
    "weight": np.int8,
    "mate": np.int32,
}


@inlined
def append(rows: Rows, r: int, state: int, weight: int, year: int, natal_site: int) -> int:
    """Add an animal after the replicate's last, and return its row."""
    row = np.uint64(rows.start[r] + rows.size[r])
    rows.size[r] += 1
    rows.state[row], rows.weight[row] = state, weight
    rows.birth_year[row], rows.natal_site[row] = year, natal_site
    rows.id[row] = rows.next_id[r]
    rows.next_id[r] += 1
    if len(rows.mate):
        rows.mate[row] = SINGLE
    return np.int64(row)  # type: ignore[return-value]


@inlined
def note(rows: Rows, r: int, row: int, what: int, relative: int) -> None:
    """Log what happened to a row, if a log is kept."""
    if len(rows.log):
        n = rows.logged[0]
        rows.log[n, 0], rows.log[n, 1], rows.log[n, 2] = r, rows.id[row], what
        rows.log[n, 3], rows.log[n, 4], rows.log[n, 5] = rows.state[row], rows.weight[row], relative
        rows.logged[0] += 1


@inlined
def part(rows: Rows, r: int, row: int) -> None:
    """End an animal's bond, if it has one. The mate that it leaves is widowed."""
    if len(rows.mate) and rows.mate[row] >= 0:
        mate = rows.start[r] + rows.mate[row]
        rows.mate[row], rows.mate[mate] = SINGLE, WIDOWED
        note(rows, r, mate, BEREAVED, rows.id[row])


@inlined
def drop(rows: Rows, r: int, row: int) -> None:
    """Remove an animal, and fill its row with the replicate's last."""
    part(rows, r, row)
    rows.size[r] -= 1
    hole, last = np.uint64(row), np.uint64(rows.start[r] + rows.size[r])
    rows.state[hole], rows.id[hole] = rows.state[last], rows.id[last]
    rows.birth_year[hole], rows.natal_site[hole] = rows.birth_year[last], rows.natal_site[last]
    rows.weight[hole] = rows.weight[last]
    if len(rows.mate):
        rows.mate[hole] = rows.mate[last]
        if rows.mate[hole] >= 0:
            rows.mate[rows.start[r] + rows.mate[hole]] = row - rows.start[r]


@kernel
def relocate(old: np.ndarray, new: np.ndarray, rows: Rows, start: np.ndarray) -> None:
    """Copy one column to where the replicates now start."""
    for r in range(len(rows.size)):
        source, target = old[rows.start[r] :], new[start[r] :]
        for i in range(rows.size[r]):
            target[i] = source[i]


@kernel
def count(rows: Rows, only_mated: bool, counts: np.ndarray) -> None:
    """Count the rows by (replicate, state)."""
    for r in range(len(rows.size)):
        for row in range(rows.start[r], rows.start[r] + rows.size[r]):
            if not only_mated or rows.mate[row] >= 0:
                counts[r, rows.state[row]] += 1
