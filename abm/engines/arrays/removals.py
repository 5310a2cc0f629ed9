"""The kernel for a step in which animals only stay or leave. The states then just close up."""

from typing import Literal

import numpy as np

from abm.diary import LEFT, Diary, blank
from abm.engines.arrays.grouping import FEW, Scratch, hold, pick
from abm.engines.arrays.personal import widow_mates_of
from abm.engines.arrays.rows import Rows, note
from abm.intrinsics import copy, send_for
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import branch


@kernel
def remove_rows(
    rows: Rows,
    tally: np.ndarray,
    columns: np.ndarray,
    keys: np.ndarray,
    scratch: Scratch,
    personal: Literal[True] | None,
    diary: Diary | None,
) -> None:
    """Take out as many as a tally by (replicate, site, column) has in each kind's column, or −1.

    With no `keys`, they are the last of their states. `personal` is as for `deal_fates`.
    """
    kinds, gone = len(columns), scratch.chosen
    for r in range(len(tally)):
        order, edges = rows.order[rows.start[r] :], rows.edges[r]
        if r + 1 < len(tally):
            send_for(rows.order, rows.start[r + 1], rows.edges[r + 1, -1] + FEW)
        if not _cut(order, edges, tally[r], columns, keys[r : r + 1], scratch.cuts):
            continue
        count = 0
        for site in range(tally.shape[1]):
            before = count
            for kind in range(kinds):
                cut, earlier = scratch.cuts[uint64(site * kinds + kind)], count
                count = hold(order, cut[0], cut[1], gone, count)
                if personal is not None:
                    for i in range(earlier, count if len(rows.log) else 0):
                        note(rows, r, gone[i], columns[kind], -1)
            if diary is not None and count > before:
                to = blank(diary, r, LEFT, site, count - before)
                copy(gone, before, diary.entries[r], to, count - before)
        _close_up(order, edges, scratch)
        copy(gone, 0, order, edges[-1], count)
        if personal is not None and rows.paired[r]:
            widow_mates_of(rows, r, gone[:count])


@inlined
def _cut(
    order: np.ndarray,
    edges: np.ndarray,
    tally: np.ndarray,
    columns: np.ndarray,
    key: np.ndarray,
    cuts: np.ndarray,
) -> bool:
    """Put each state's leavers at one end of it, as `cuts` then say. Return if there are any."""
    state, anyone = uint64(0), 0
    for site in range(len(tally)):
        for column in columns:
            leaving = int(tally[site, uint64(max(column, 0))]) * (column >= 0)
            end = edges[state + uint64(1)]
            cuts[state, 0], cuts[state, 1] = end - leaving, end
            state, anyone = state + uint64(1), anyone | leaving
    counter = branch(key[0], 0) if len(key) else uint64(0)
    for state in range(len(cuts) if anyone and len(key) else 0):
        begin, cut, end = np.int64(edges[state]), cuts[state, 0], cuts[state, 1]
        counter = pick(order, begin, end, min(end - cut, cut - begin), counter)
        back = (cut - begin) * (end - cut > cut - begin)  # if it was the fewer that stay
        cuts[state, 0], cuts[state, 1] = cut - back, end - back
    return anyone != 0


@inlined
def _close_up(order: np.ndarray, edges: np.ndarray, scratch: Scratch) -> None:
    """Move down the rows that are not in the `cuts`. A large state moves only its last few."""
    new = held = gap = 0
    for state in range(len(edges) - 1):
        begin, end, cut = int(edges[state]), int(edges[state + 1]), scratch.cuts[state]
        low, high = (begin, cut[0]) if cut[1] == end else (cut[1], end)
        edges[state], new = new, new + high - low
        stays = new - low > FEW
        held = hold(order, new if stays else low, high, scratch.held, held)
        if stays:
            copy(scratch.held, 0, order, gap, held)
            held, gap = 0, new
    copy(scratch.held, 0, order, gap, held)
    edges[-1] = new
