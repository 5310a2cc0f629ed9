"""Kernels for what happens to animals as a group: set numbers added or removed."""

import numpy as np

from abm.engines.arrays.rows import (
    ID,
    OUTSIDER,
    OWN_CAUSE,
    SINGLE,
    Rows,
    drop,
    inlined,
    kernel,
    note,
)
from abm.prefetch import LINE, prefetch
from abm.random.streams import uniform


@kernel
def add_animals(
    rows: Rows, numbers: np.ndarray, own_weight: np.ndarray, weights: np.ndarray, keys: np.ndarray
) -> None:
    """Add founders or released animals. One whose state has no weight class draws one."""
    kinds, classes = len(own_weight), weights.shape[1]
    for r in range(len(numbers)):
        stream = keys[r : r + 1]
        for state in range(numbers.shape[1]):
            site, kind = divmod(state, kinds)
            for _ in range(int(numbers[r, state])):
                weight = own_weight[kind]
                if weight < 0 and classes:
                    weight, u, total = 0, uniform(stream), 0.0
                    for j in range(classes - 1):
                        total += weights[site, j]
                        weight += u >= total
                row = rows.start[r] + rows.size[r]
                rows.state[row], rows.tag[row] = state, rows.next_id[r] << ID | weight + 1
                if len(rows.mate):
                    rows.mate[row] = SINGLE
                if len(rows.genome):
                    rows.genome[row] = OUTSIDER
                rows.size[r] += 1
                rows.next_id[r] += 1
                note(rows, r, row, OWN_CAUSE, -1)


@inlined
def _take(rows: Rows, r: int, row: int) -> None:
    note(rows, r, row, OWN_CAUSE, -1)
    rows.size[r] -= 1
    drop(rows, r, row, rows.start[r] + rows.size[r])


@kernel
def remove_marked(rows: Rows, marked: np.ndarray, taken: np.ndarray) -> None:
    """Remove the rows that are marked, and count them by (replicate, state)."""
    for r in range(len(rows.size)):
        for row in range(rows.start[r] + rows.size[r] - 1, rows.start[r] - 1, -1):
            if marked[row]:
                taken[r, rows.state[row]] += 1
                _take(rows, r, row)


@kernel
def remove_animals(rows: Rows, wanted: np.ndarray, counts: np.ndarray, keys: np.ndarray) -> None:
    """Remove `wanted` of `counts` by (replicate, state), at random. Both arrays are used up."""
    for r in range(len(wanted)):
        stream, first, left = keys[r : r + 1], rows.start[r], 0.0
        for state in range(wanted.shape[1]):
            left += wanted[r, state]
        if left * LINE > rows.size[r] / 10:
            for row in range(first, first + rows.size[r], LINE):
                prefetch(rows.state, row)
        # Trying rows at random finds a few quickly. When it has cost a fair part of a full
        # pass, a full pass takes the rest.
        for _ in range(rows.size[r] // 2 if left > 0 else 0):
            row = first + int(uniform(stream) * rows.size[r])
            state = rows.state[row]
            if wanted[r, state] > 0:
                wanted[r, state] -= 1
                counts[r, state] -= 1
                _take(rows, r, row)
                left -= 1
                if left == 0:
                    break
        row = first + rows.size[r] - 1
        while left > 0 and row >= first:
            state = rows.state[row]
            if wanted[r, state] > 0:
                if uniform(stream) * counts[r, state] < wanted[r, state]:
                    wanted[r, state] -= 1
                    left -= 1
                    _take(rows, r, row)
                counts[r, state] -= 1
            row -= 1
