"""The parts of a step that only mates, genes or a log need: who bore whom, and who is widowed."""

import numpy as np

from abm.engines.arrays.grouping import BEGIN, COLUMN, COUNT, TARGET, Scratch, below, hold, pick
from abm.engines.arrays.rows import (
    BEREAVED,
    GAVE_BIRTH,
    SINGLE,
    SIRED,
    WIDOWED,
    Rows,
    note,
)
from abm.intrinsics import few_turns
from abm.kernels import inlined, uint64
from abm.life_cycle.fates import (
    FATE,
    KIND_COLUMN,
    KINDS,
    LITTER,
    NATIVE,
    NEEDS_MATE,
    SIZE_COLUMN,
    Layout,
)
from abm.random.streams import GOLDEN


@inlined
def log_changes(rows: Rows, r: int, order: np.ndarray, runs: np.ndarray, layout: Layout) -> None:
    """Log those that stay, in another state or weight class."""
    states = rows.state[rows.start[r] :]
    for k in range(len(runs) if len(rows.log) else 0):
        own, column = order[runs[k, BEGIN] : runs[k, BEGIN] + runs[k, COUNT]], runs[k, COLUMN]
        changes = layout.weight[column] >= 0 or states[own[0]] != runs[k, TARGET]
        for i in range(len(own) if changes and layout.kind[column] >= 0 else 0):
            states[own[i]] = runs[k, TARGET]
            note(rows, r, own[i], column, -1)


@inlined
def find_mothers(
    rows: Rows,
    r: int,
    order: np.ndarray,
    brood: np.ndarray,
    tally: np.ndarray,
    site: int,
    counter: np.uint64,
    scratch: Scratch,
) -> np.uint64:
    """List in `held` a mother for each of a brood's young, kind by kind.

    Young whose mothers lack a mate, or are barren this year, are taken from the site's `tally`.
    """
    if not (brood[NATIVE] or brood[NEEDS_MATE]):
        return counter
    parents, found, fate, mothers = 0, 0, brood[FATE], scratch.held
    for column in range(brood[SIZE_COLUMN], brood[KIND_COLUMN]):
        parents += int(tally[column])
    while found < parents:  # those of the fates before it may have been drawn with them
        begin = scratch.runs[scratch.run_of[site, fate], BEGIN] if tally[fate] else 0
        found, fate = hold(order, begin, begin + int(tally[fate]), scratch.chosen, found), fate - 1
    counter = _choose(scratch.chosen[:parents], brood, tally, counter, mothers)
    mates, barren = rows.mate[rows.start[r] :], rows.barren[rows.start[r] :]
    needs_mate, may_be_barren = brood[NEEDS_MATE] > 0, len(barren) > 0 and brood[NATIVE] > 0
    listed = kept = uint64(0)
    for column in range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS]):
        before = kept
        for _ in range(int(tally[column]) if needs_mate or may_be_barren else 0):
            few_turns()
            mothers[kept] = mothers[listed]
            mother, able = uint64(mothers[listed]), True
            if needs_mate:
                able = (mates[mother] >= 0) | (mates[mother] <= SIRED)
            if may_be_barren:
                able &= not barren[mother]
            listed, kept = listed + uint64(1), kept + uint64(able)
        if needs_mate or may_be_barren:
            tally[column] = np.int64(kept - before)
    return counter


@inlined
def _choose(
    parents: np.ndarray,
    brood: np.ndarray,
    tally: np.ndarray,
    counter: np.uint64,
    mothers: np.ndarray,
) -> np.uint64:
    """One of the parents for each of the young, kind by kind."""
    left, young = len(parents), 0
    if brood[LITTER] < 0:  # each of a Poisson number is anyone's, whoever has the others
        for column in range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS]):
            young += int(tally[column])
        for i in range(young):
            counter += GOLDEN
            mothers[i] = parents[below(left, counter)]
        return counter
    sizes, commonest = tally[brood[SIZE_COLUMN] :], brood[LITTER]  # the last column is for none
    for column in range(brood[LITTER]):
        commonest = column if sizes[column] > sizes[commonest] else commonest
    for turn in range(brood[LITTER] + 1):  # the commonest changes places with the last
        last = turn == brood[LITTER]
        column = commonest if last else brood[LITTER] if turn == commonest else turn
        having = int(sizes[column])
        counter, left = pick(parents, 0, left, 0 if last else having, counter), left - having
        for _ in range(column + 1 if column < brood[LITTER] else 0):
            young = hold(parents, left, left + having, mothers, young)
    shuffled = brood[LITTER] == commonest == 1
    unsorted = 0 if shuffled else young - int(tally[brood[KIND_COLUMN]])
    return pick(mothers, 0, young, unsorted, counter)  # type: ignore[no-any-return]


@inlined
def enter(
    rows: Rows, r: int, new: np.ndarray, state: int, mothers: np.ndarray, native: int, what: int
) -> None:
    """Fill in some newcomers' columns, bar their tags. Only the native have `mothers`."""
    first = rows.start[r]
    mates, barren = rows.mate[first:], rows.barren[first:]
    for i in range(len(new) if len(mates) else 0):
        mates[uint64(new[i])] = SINGLE
    for i in range(len(new) if len(barren) else 0):
        barren[uint64(new[i])] = False
    for i in range(len(new) if len(rows.log) else 0):
        rows.state[first + new[i]] = state
        note(rows, r, new[i], what, mothers[i] if native else -1)
        if native:
            note(rows, r, mothers[i], GAVE_BIRTH, new[i])


@inlined
def see_off(
    rows: Rows, r: int, order: np.ndarray, runs: np.ndarray, layout: Layout, left: np.ndarray
) -> None:
    """Log those that leave. Those that leave or change site widow the mates that do neither.

    `left` is scratch.
    """
    parted = 0
    for k in range(len(runs) if rows.paired[r] or len(rows.log) else 0):
        begin, end, column = runs[k, BEGIN], runs[k, BEGIN] + runs[k, COUNT], runs[k, COLUMN]
        for i in range(begin, end if layout.kind[column] < 0 and len(rows.log) else 0):
            note(rows, r, order[i], column, -1)
        if layout.kind[column] < 0 or layout.site[column] >= 0:
            parted = hold(order, begin, end, left, parted)
    if rows.paired[r]:
        widow_mates_of(rows, r, left[:parted])


@inlined
def widow_mates_of(rows: Rows, r: int, parted: np.ndarray) -> None:
    """End these animals' bonds, and widow their mates, unless those are among them too."""
    mates, left = rows.mate[rows.start[r] :], uint64(0)
    for i in range(len(parted)):
        few_turns()
        row = uint64(parted[i])
        if mates[row] >= 0:
            parted[left], mates[row] = mates[row], SINGLE
            left += uint64(1)
    for mate in parted[:left]:
        if mates[mate] >= 0:
            note(rows, r, mate, BEREAVED, mates[mate])
            mates[mate] = WIDOWED
