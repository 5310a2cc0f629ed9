"""The kernels that deal a step's fates to the animals.

Animals of one state have the same chances. So to draw how many meet each fate, and then to choose
at random which, is the same as for each to draw its own. Those with the commonest fate are the
ones left over, and cost nothing.
"""

from typing import Literal

import numpy as np

from abm.engines.arrays.grouping import (
    BEGIN,
    COLUMN,
    COUNT,
    FEW,
    SITE,
    Scratch,
    add_run,
    pick,
    regroup,
)
from abm.engines.arrays.kin import Kin, note_moves, note_newcomers
from abm.engines.arrays.personal import enter, find_mothers, log_changes, see_off
from abm.engines.arrays.rows import BIRTH_YEAR, ID, NATAL_SITE, WEIGHT_BITS, Rows
from abm.intrinsics import few_turns, prefetch, send_for
from abm.kernels import inlined, kernel, uint64
from abm.life_cycle.fates import KIND_COLUMN, KINDS, NATIVE, Layout
from abm.random.streams import branch


@kernel
def deal_fates(
    rows: Rows,
    layout: Layout,
    tally: np.ndarray,
    keys: np.ndarray,
    year: int,
    scratch: Scratch,
    personal: Literal[True] | None,
    kin: Kin | None,
) -> None:
    """Carry out a tally by (replicate, site, column). Young that cannot be are taken from it.

    `personal` is None if there are no mates, genes or log, and the code for those is then not even
    compiled. Nor is that for `kin`, without genes.
    """
    regrades = moves = False
    for column in range(layout.first[-1]):
        regrades |= layout.weight[column] >= 0
        moves |= layout.site[column] >= 0 or layout.kind[column] < 0
    for r in range(len(tally)):
        order, edges = rows.order[rows.start[r] : rows.start[r + 1]], rows.edges[r]
        tags, free = rows.tag[rows.start[r] :], np.int64(edges[-1])
        if r + 1 < len(tally):
            later = rows.start[r + 1]
            send_for(rows.order, later, rows.edges[r + 1, -1] + FEW)
            if personal is not None and len(rows.mate) and (rows.paired[r] or len(layout.broods)):
                send_for(rows.mate, later, rows.start[r + 2] - later)
                send_for(rows.tag, later, rows.start[r + 2] - later)
        fates = runs = _cut(order, edges, layout, tally[r], branch(keys[r], 0), scratch)
        if regrades:
            _regrade(tags, order, scratch.runs[1 : fates + 1], layout.weight)
        if personal is not None:
            log_changes(rows, r, order, scratch.runs[1 : fates + 1], layout)
            counter = branch(keys[r], 1)
        for site in range(tally.shape[1]):
            for b in range(len(layout.broods)):
                brood, own, any_young = layout.broods[b], tally[r, site], False
                for column in range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS]):
                    few_turns()
                    any_young |= own[uint64(column)] > 0
                if not any_young:
                    continue
                if personal is not None:
                    counter = find_mothers(rows, r, order, brood, own, site, counter, scratch)
                    born = 0
                origin = brood[NATIVE] * (year + 1 << BIRTH_YEAR | site + 1 << NATAL_SITE)
                for column in range(brood[KIND_COLUMN], brood[KIND_COLUMN] + brood[KINDS]):
                    young, state = int(own[column]), site * len(layout.quiet) + layout.kind[column]
                    first_tag = rows.next_id[r] << ID | origin | layout.weight[column] + 1
                    for i in range(young):
                        few_turns()
                        prefetch(tags, order[uint64(free + i + FEW)])
                        tags[uint64(order[uint64(free + i)])] = first_tag + (i << ID)
                    if personal is not None:
                        new, mothers = order[free : free + young], scratch.held[born:]
                        enter(rows, r, new, state, mothers, brood[NATIVE], column)
                        if kin is not None and young:
                            luck = branch(keys[r], 2 + site * len(own) + column)
                            mothers = mothers[: young * brood[NATIVE]]
                            note_newcomers(kin, rows, r, new, state, mothers, luck)
                        born += young
                    runs, free = add_run(scratch, runs, free, young, state, column), free + young
                    rows.next_id[r] += young
        if personal is not None and moves:
            see_off(rows, r, order, scratch.runs[1 : fates + 1], layout, scratch.held)
        if kin is not None and moves:
            note_moves(kin.diary, r, order, scratch.runs[1 : fates + 1], layout)
        add_run(scratch, runs, free, len(order) - free, len(edges) - 1, -1)
        regroup(order, edges, scratch)


@inlined
def _cut(
    order: np.ndarray,
    edges: np.ndarray,
    layout: Layout,
    tally: np.ndarray,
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
            quiet = uint64(layout.quiet[kind]) if layout.quiet[kind] >= 0 else first
            if layout.kind[quiet] >= 0 > layout.site[quiet] and own[quiet] == end - begin:
                scratch.run_of[site, quiet] = runs + 1
                target = site * kinds + layout.kind[quiet]
                runs = add_run(scratch, runs, begin, end - begin, target, quiet)
                continue
            commonest = first
            for column in range(first + uint64(1), last):
                few_turns()
                commonest = column if own[column] > own[commonest] else commonest
            counter = pick(order, begin, end, end - begin - int(own[commonest]), counter)
            for turn in range(first, last):  # the commonest changes places with the first
                few_turns()
                column = commonest if turn == first else first if turn == commonest else turn
                to, becomes, count = layout.site[column], layout.kind[column], int(own[column])
                target = (site if to < 0 else to) * kinds + becomes if becomes >= 0 else free
                scratch.run_of[site, column], scratch.runs[runs + 1, SITE] = runs + 1, site
                runs, begin = add_run(scratch, runs, begin, count, target, column), begin + count
    return runs


@inlined
def _regrade(tags: np.ndarray, order: np.ndarray, runs: np.ndarray, weights: np.ndarray) -> None:
    """Give their new weight classes to those whose fates change them."""
    for k in range(len(runs)):
        begin, weight = runs[k, BEGIN], weights[runs[k, COLUMN]]
        for i in range(runs[k, COUNT] if weight >= 0 else 0):
            prefetch(tags, order[uint64(begin + i + FEW)])
            row = uint64(order[uint64(begin + i)])
            tags[row] = tags[row] & ~WEIGHT_BITS | weight + 1
