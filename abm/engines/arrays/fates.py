"""The kernels that deal a step's fates to the animals.

Animals of one state have the same chances. So to draw how many meet each fate, and then to choose
at random which, is the same as for each to draw its own. Those with the commonest fate are the
ones left over, and cost nothing.
"""

import numpy as np

from abm.engines.arrays.grouping import (
    BEGIN,
    COLUMN,
    COUNT,
    TARGET,
    Scratch,
    add_run,
    below,
    pick,
    regroup,
)
from abm.engines.arrays.rows import (
    BEREAVED,
    BIRTH_YEAR,
    ID,
    NATAL_SITE,
    SINGLE,
    WEIGHT_BITS,
    WIDOWED,
    Rows,
    enter,
    is_mated,
    note,
)
from abm.kernels import inlined, kernel, uint64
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
from abm.random.streams import GOLDEN, branch


@kernel
def deal_fates(
    rows: Rows,
    layout: Layout,
    tally: np.ndarray,
    at_random: bool,
    keys: np.ndarray,
    year: int,
    scratch: Scratch,
) -> None:
    """Carry out a tally by (replicate, site, column). Young that cannot be are taken from it.

    Unless `at_random`, the animals already lie in the order of their fates.
    """
    particular = len(rows.mate) or len(rows.genome) or len(rows.log)
    alters = len(rows.log) > 0
    for column in range(layout.first[-1]):
        alters |= layout.weight[column] >= 0
    for r in range(len(tally)):
        order, edges = rows.order[rows.start[r] : rows.start[r + 1]], rows.edges[r]
        fates = runs = _cut(order, edges, layout, tally[r], at_random, branch(keys[r], 0), scratch)
        if alters:
            _alter(rows, r, order, fates, layout, scratch)
        free, counter = np.int64(edges[-1]), branch(keys[r], 1)
        for site in range(tally.shape[1]):
            for brood in layout.broods:
                own, before = tally[r, site], 0
                columns = range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS])
                known = particular and (brood[NATIVE] or brood[NEEDS_MATE]) and own[brood[FATE]]
                if known:
                    parents = scratch.runs[scratch.run_of[site, brood[FATE]]]
                    counter = _list_mothers(order, parents, brood, own, counter, scratch.held)
                origin = brood[NATIVE] * (year + 1 << BIRTH_YEAR | site + 1 << NATAL_SITE)
                for column in columns:
                    young, mothers = int(own[column]), scratch.held[before:]
                    before += young
                    if known:
                        own[column] = young = _keep_the_able(rows, r, mothers, young, brood)
                    new, state = order[free:], site * len(layout.quiet) + layout.kind[column]
                    _give_tags(rows, r, new[:young], origin | layout.weight[column] + 1)
                    for i in range(young if particular else 0):
                        enter(rows, r, new[i], state, mothers[i] if brood[NATIVE] else -1, column)
                    runs, free = add_run(scratch, runs, free, young, state, column), free + young
        if len(rows.mate) or len(rows.log):
            _see_off(rows, r, order, fates, layout, scratch)
        add_run(scratch, runs, free, len(order) - free, len(edges) - 1, -1)
        regroup(order, edges, scratch)


@kernel
def put_last(rows: Rows, marked: np.ndarray, counts: np.ndarray) -> None:
    """Move the marked rows, which number `counts`, to the ends of their states."""
    for r in range(len(counts)):
        order, own, edges = rows.order[rows.start[r] :], marked[rows.start[r] :], rows.edges[r]
        for state in range(counts.shape[1]):
            kept = uint64(edges[state])
            for i in range(kept, uint64(edges[state + 1]) if counts[r, state] else kept):
                row = order[i]
                order[i], order[kept] = order[kept], row
                kept += uint64(not own[uint64(row)])


@inlined
def _cut(
    order: np.ndarray,
    edges: np.ndarray,
    layout: Layout,
    tally: np.ndarray,
    at_random: bool,
    counter: np.uint64,
    scratch: Scratch,
) -> int:
    """Cut each state's rows into a run for each fate. Return the number of runs."""
    kinds, runs, free = len(layout.quiet), 0, len(edges) - 1
    for site in range(len(tally)):
        own, bounds = tally[site], edges[uint64(site * kinds) :]
        for kind in range(kinds):
            begin, end = np.int64(bounds[kind]), bounds[kind + 1]
            first, last = uint64(layout.first[kind]), uint64(layout.first[kind + 1])
            commonest = first
            if at_random:
                for column in range(first + uint64(1), last):
                    commonest = column if own[column] > own[commonest] else commonest
                counter = pick(order, begin, end, end - begin - int(own[commonest]), counter)
            for turn in range(first, last):  # the commonest changes places with the first
                column = commonest if turn == first else first if turn == commonest else turn
                to, becomes, count = layout.site[column], layout.kind[column], int(own[column])
                target = (site if to < 0 else to) * kinds + becomes if becomes >= 0 else free
                scratch.run_of[site, column] = runs + 1
                runs, begin = add_run(scratch, runs, begin, count, target, column), begin + count
    return runs


@inlined
def _alter(
    rows: Rows, r: int, order: np.ndarray, fates: int, layout: Layout, scratch: Scratch
) -> None:
    """Change weight classes, and log changes of state."""
    tags, states = rows.tag[rows.start[r] :], rows.state[rows.start[r] :]
    for k in range(1, fates + 1):
        run = scratch.runs[k]
        own, weight = order[run[BEGIN] : run[BEGIN] + run[COUNT]], layout.weight[run[COLUMN]]
        for i in range(len(own) if weight >= 0 else 0):
            tags[uint64(own[i])] = tags[uint64(own[i])] & ~WEIGHT_BITS | weight + 1
        if len(rows.log) and layout.kind[run[COLUMN]] >= 0:
            for row in own[: len(own) if weight >= 0 or states[own[0]] != run[TARGET] else 0]:
                states[row] = run[TARGET]
                note(rows, r, row, run[COLUMN], -1)


@inlined
def _list_mothers(
    order: np.ndarray,
    run: np.ndarray,
    brood: np.ndarray,
    tally: np.ndarray,
    counter: np.uint64,
    mothers: np.ndarray,
) -> np.uint64:
    """List a mother from the run for each of a brood's young, in a random order."""
    begin, end, young = run[BEGIN], run[BEGIN] + run[COUNT], 0
    if brood[LITTER] < 0:  # each of a Poisson number is any one's, whoever has the others
        for column in range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS]):
            young += int(tally[column])
        for i in range(young):
            counter += GOLDEN
            mothers[i] = order[uint64(begin) + below(end - begin, counter)]
        return counter
    for size in range(brood[LITTER]):
        having = int(tally[brood[SIZE_COLUMN] + size])
        counter, end = pick(order, begin, end, having, counter), end - having
        for _ in range(size + 1):
            for i in range(having):
                mothers[uint64(young + i)] = order[uint64(end + i)]
            young += having
    return pick(mothers, 0, young, young if brood[LITTER] > 1 else 0, counter)  # type: ignore[no-any-return]


@inlined
def _keep_the_able(rows: Rows, r: int, mothers: np.ndarray, young: int, brood: np.ndarray) -> int:
    """Strike off the mothers that lack a mate, or that inbreeding has left barren this year."""
    first, kept = rows.start[r], 0
    for i in range(young):
        mother = mothers[uint64(kept)] = mothers[i]
        able = not brood[NEEDS_MATE] or is_mated(rows.mate[uint64(first + mother)])
        if len(rows.barren) and brood[NATIVE]:
            able &= not rows.barren[uint64(first + mother)]
        kept += able
    return kept


@inlined
def _give_tags(rows: Rows, r: int, new: np.ndarray, fields: int) -> None:
    tags, next_id = rows.tag[rows.start[r] :], rows.next_id[r]
    for i in range(len(new)):
        tags[uint64(new[i])] = next_id + i << ID | fields
    rows.next_id[r] += len(new)


@inlined
def _see_off(
    rows: Rows, r: int, order: np.ndarray, fates: int, layout: Layout, scratch: Scratch
) -> None:
    """Log those that leave. The mates of those that leave or change site are widowed."""
    mates = rows.mate[rows.start[r] :]
    for k in range(1, fates + 1):
        run = scratch.runs[k]
        leaves = layout.kind[run[COLUMN]] < 0
        if leaves or layout.site[run[COLUMN]] >= 0:
            for row in order[run[BEGIN] : run[BEGIN] + run[COUNT]]:
                if leaves:
                    note(rows, r, row, run[COLUMN], -1)
                mate = mates[uint64(row)] if len(mates) else SINGLE
                if mate >= 0:
                    mates[row], mates[mate] = SINGLE, WIDOWED
                    note(rows, r, mate, BEREAVED, row)
