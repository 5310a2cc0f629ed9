"""The animals' columns, and what happens to a row: it is added, parted from its mate, or dropped.

An animal's id, birth year, natal site and weight class share one 64-bit `tag`. Moving a row then
touches two places in memory, not five, and an animal takes ten bytes.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from abm.compiling import compiled, helper

SINGLE, WIDOWED = -1, -2
SIRED = -3  # less his genome, the mate of a female whose male may have others
OUTSIDER = -1  # a newcomer's genome until it has one; a newborn's is this less 1 and its mother's

# Where each field of a tag starts. All but the id are stored plus one, so that −1 means unknown.
WEIGHT, NATAL_SITE, BIRTH_YEAR, BARREN, ID = 0, 6, 14, 28, 29
WEIGHT_BITS = (1 << NATAL_SITE) - 1

# What a log entry records, where it is not a column of the step's table.
GAVE_BIRTH, BEREAVED, OWN_CAUSE = -1, -2, -3

# Kernels allocate nothing, so they do without reference counts, which cost more than an animal.
# They index with unsigned numbers where it matters, to spare the check for a negative index.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
int64: Any = numba.int64
uint64: Any = numba.uint64
kernel = compiled(**_OPTIONS)
inlined = helper(forceinline=True, **_OPTIONS)


class Rows(NamedTuple):
    """A batch's animals. Replicate r has `size[r]` rows from `start[r]`, then spare room."""

    state: np.ndarray  # site, stage, sex and (where it matters) weight class
    tag: np.ndarray
    mate: np.ndarray  # the mate's row from `start[r]`, or a code; empty without pairs
    genome: np.ndarray  # its record in the gene pool; empty without genes
    start: np.ndarray
    size: np.ndarray
    next_id: np.ndarray
    log: np.ndarray  # rows: replicate, id, what, state, weight, relative; empty if not wanted
    logged: np.ndarray  # one number: how much of the log is used


COLUMNS = {"state": np.uint16, "tag": np.int64, "mate": np.int32, "genome": np.int32}


def unpack(tags: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of some tags, with −1 for what is unknown or not modelled."""
    return {
        "id": tags >> ID,
        "birth_year": (tags % (1 << BARREN) >> BIRTH_YEAR) - 1,
        "natal_site": (tags % (1 << BIRTH_YEAR) >> NATAL_SITE) - 1,
        "weight": (tags & WEIGHT_BITS) - 1,
    }


@inlined
def note(rows: Rows, r: int, row: int, what: int, relative: int) -> None:
    """Log what happened to a row, if a log is kept. `relative` is another row, or −1."""
    if len(rows.log):
        n, tag = rows.logged[0], rows.tag[row]
        rows.log[n, 0], rows.log[n, 1], rows.log[n, 2] = r, tag >> ID, what
        rows.log[n, 3], rows.log[n, 4] = rows.state[row], (tag & WEIGHT_BITS) - 1
        rows.log[n, 5] = rows.tag[relative] >> ID if relative >= 0 else -1
        rows.logged[0] += 1


@inlined
def is_mated(rows: Rows, row: int) -> bool:
    return bool((rows.mate[row] >= 0) | (rows.mate[row] <= SIRED))


@inlined
def part(rows: Rows, r: int, row: int) -> None:
    """End an animal's bond, if it has one. The mate that it leaves is widowed."""
    if len(rows.mate) and rows.mate[row] >= 0:
        mate = rows.start[r] + rows.mate[row]
        rows.mate[row], rows.mate[mate] = SINGLE, WIDOWED
        note(rows, r, mate, BEREAVED, row)


@inlined
def drop(rows: Rows, r: int, row: int, last: int) -> None:
    """Remove an animal, and fill its row with the replicate's last. The caller lowers the size."""
    if len(rows.mate):
        part(rows, r, row)
        rows.mate[row] = rows.mate[last]
        if rows.mate[row] >= 0:
            rows.mate[rows.start[r] + rows.mate[row]] = row - rows.start[r]
    if len(rows.genome):
        rows.genome[uint64(row)] = rows.genome[uint64(last)]
    rows.state[uint64(row)] = rows.state[uint64(last)]
    rows.tag[uint64(row)] = rows.tag[uint64(last)]


@kernel
def relocate(
    old: np.ndarray, new: np.ndarray, size: np.ndarray, was: np.ndarray, start: np.ndarray
) -> None:
    """Copy one column to where the replicates now start."""
    for r in range(len(size)):
        source, target = old[was[r] :], new[start[r] :]
        for i in range(size[r]):
            target[i] = source[i]


@kernel
def grow_older(rows: Rows, after: np.ndarray) -> None:
    """Give every animal the state of its next age."""
    for r in range(len(rows.size)):
        state = rows.state[rows.start[r] :]
        for i in range(rows.size[r]):
            state[uint64(i)] = after[state[uint64(i)]]


@kernel
def count(rows: Rows, only_mated: bool, counts: np.ndarray) -> None:
    """Count the rows by (replicate, state)."""
    for r in range(len(rows.size)):
        for row in range(rows.start[r], rows.start[r] + rows.size[r]):
            if not only_mated or is_mated(rows, row):
                counts[r, rows.state[uint64(row)]] += 1
