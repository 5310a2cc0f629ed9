"""The animals' columns. An animal keeps its row for life, and `order` says which state it is in.

Its id, birth year, natal site and weight class share one 64-bit `tag`, so it takes twelve bytes.
"""

from typing import NamedTuple

import numpy as np

from abm.intrinsics import copy
from abm.kernels import inlined, kernel

SINGLE, WIDOWED = -1, -2
SIRED = -3  # less his row, the mate of a female whose male may have others

# Where each field of a tag starts. All but the id are stored plus one, so that −1 means unknown.
WEIGHT, NATAL_SITE, BIRTH_YEAR, ID = 0, 6, 14, 28
WEIGHT_BITS = (1 << NATAL_SITE) - 1

# What a log entry records, where it is not a column of the step's table.
GAVE_BIRTH, BEREAVED = -1, -2


class Rows(NamedTuple):
    """A batch's animals. Replicate r has the rows from `start[r]`, and numbers them from 0."""

    order: np.ndarray  # a replicate's rows: those of state 0, those of state 1, ..., the free ones
    tag: np.ndarray
    mate: np.ndarray  # the mate's row, or a code; empty without pairs
    barren: np.ndarray  # for this year; empty unless inbreeding can make it so
    state: np.ndarray  # empty without a log, as nothing else needs to look it up
    start: np.ndarray
    edges: np.ndarray  # by (replicate, state), where it begins in `order`; last, the free rows do
    next_id: np.ndarray
    paired: np.ndarray  # by replicate, whether any male has ever had a mate to himself
    log: np.ndarray  # rows: replicate, id, what, state, weight, relative; empty if not wanted
    written: np.ndarray  # one number: how much of the log is used


COLUMNS = {"order": np.int32, "tag": np.int64, "mate": np.int32, "barren": bool}


def no_rows(replicates: int, states: int) -> Rows:
    return Rows(
        **{name: np.empty(0, dtype) for name, dtype in COLUMNS.items()},
        state=np.empty(0, np.uint16),
        start=np.zeros(replicates + 1, np.int64),
        edges=np.zeros((replicates, states + 1), np.int32),
        next_id=np.zeros(replicates, np.int64),
        paired=np.zeros(replicates, bool),
        log=np.empty((0, 6), np.int64),
        written=np.zeros(1, np.int64),
    )


def unpack(tags: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of some tags, with −1 for what is unknown or not modelled."""
    return {
        "id": tags >> ID,
        "birth_year": (tags % (1 << ID) >> BIRTH_YEAR) - 1,
        "natal_site": (tags % (1 << BIRTH_YEAR) >> NATAL_SITE) - 1,
        "weight": (tags & WEIGHT_BITS) - 1,
    }


def ids_of(rows: Rows, replicates: np.ndarray | int, own: np.ndarray) -> np.ndarray:
    """The ids of the animals that have these rows, or last had them."""
    return rows.tag[rows.start[replicates] + own] >> ID


def living(rows: Rows, replicates: range) -> tuple[np.ndarray, np.ndarray]:
    """The rows of some replicates' animals, counted through the whole batch, and their states."""
    counts = np.diff(rows.edges[replicates])
    sizes, first = counts.sum(axis=1), rows.start[replicates]
    places = np.arange(sizes.sum()) + (first - sizes.cumsum() + sizes).repeat(sizes)
    states = np.tile(np.arange(counts.shape[1], dtype=np.uint16), len(counts))
    return rows.order[places] + first.repeat(sizes), states.repeat(counts.ravel())


@inlined
def note(rows: Rows, r: int, row: int, what: int, relative: int) -> None:
    """Log what happened to an animal, if a log is kept. `relative` is another's row, or −1."""
    if len(rows.log):
        first, entry = rows.start[r], rows.log[rows.written[0]]
        tag = rows.tag[first + row]
        entry[0], entry[1], entry[2], entry[3] = r, tag >> ID, what, rows.state[first + row]
        entry[4] = (tag & WEIGHT_BITS) - 1
        entry[5] = rows.tag[first + relative] >> ID if relative >= 0 else -1
        rows.written[0] += 1


@kernel
def relocate(old: np.ndarray, new: np.ndarray, was: np.ndarray, start: np.ndarray) -> None:
    """Copy one column to where the replicates now start."""
    for r in range(len(start) - 1):
        copy(old, was[r], new, start[r], was[r + 1] - was[r])


@kernel
def list_new_rows(order: np.ndarray, was: np.ndarray, start: np.ndarray) -> None:
    """Put the rows that the replicates have gained last among the free ones."""
    for r in range(len(start) - 1):
        own = order[start[r] : start[r + 1]]
        for row in range(was[r + 1] - was[r], len(own)):
            own[row] = row
