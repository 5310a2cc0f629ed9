"""The kernel in which every animal draws its own fate.

A branch that depends on luck costs more than all the rest of an animal's turn. So animals go by in
chunks, through the short passes of `draw_fates`, and each pass lists those that the next must see:
it writes every candidate to the list, and moves on in the list only for those that belong.

Chunks run from the last row to the first, so the row that fills a hole has had its turn already.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.arrays.plan import (
    ALTERS,
    CHUNK,
    CHUNK_BITS,
    FEW,
    KIND_COLUMN,
    KINDS,
    LEAVES,
    LITTER,
    NATIVE,
    NEEDS_MATE,
    SCALE,
    SITE,
    SIZE_COLUMN,
    Plan,
    set_probabilities,
)
from abm.engines.arrays.rows import (
    BARREN,
    BIRTH_YEAR,
    GAVE_BIRTH,
    ID,
    NATAL_SITE,
    OUTSIDER,
    SINGLE,
    WEIGHT_BITS,
    Rows,
    drop,
    inlined,
    int64,
    is_mated,
    kernel,
    note,
    part,
    uint64,
)
from abm.life_cycle.fates import Layout
from abm.prefetch import LINE, prefetch
from abm.random.streams import GOLDEN, branch, mix, uniform

IN_CHUNK = CHUNK - 1  # an entry in a list is a choice or a law, then a place in the chunk
RARE = 0.95 * SCALE  # where so many are left alone, it pays to pass them over eight at a time


class Scratch(NamedTuple):
    """A chunk's working space."""

    numbers: np.ndarray
    numbers_by_two: np.ndarray  # the same memory, as each hash gives two numbers
    marks: np.ndarray
    marks_by_eight: np.ndarray  # the same memory
    listed: np.ndarray
    parents: np.ndarray
    leavers: np.ndarray
    stream: np.ndarray  # for broods
    chosen: np.ndarray  # by choice, how many took it


def make_scratch(plan: Plan) -> Scratch:
    choices = len(plan.column)
    entry = np.uint32 if max(choices, len(plan.laws)) << CHUNK_BITS < 2**32 else np.int64
    numbers, marks = np.empty(CHUNK, np.uint32), np.empty(CHUNK, np.uint8)
    return Scratch(
        numbers,
        numbers.view(np.uint64),
        marks,
        marks.view(np.uint64),
        listed=np.empty(CHUNK + 1, entry),
        parents=np.empty(CHUNK + 1, entry),
        leavers=np.empty(CHUNK + 1, entry),
        stream=np.empty(1, np.uint64),
        chosen=np.zeros(choices, np.int32),
    )


@kernel
def draw_fates(
    rows: Rows,
    plan: Plan,
    layout: Layout,
    scratch: Scratch,
    probabilities: np.ndarray,
    keys: np.ndarray,
    year: int,
    tally: np.ndarray,
) -> None:
    """Give every animal its fate, and count them into (replicate, site, column)."""
    calmest = 0
    for r in range(len(rows.size)):
        chances = probabilities[r if len(probabilities) > 1 else 0]
        if r < len(probabilities):
            calmest = set_probabilities(plan, layout, chances)
        scratch.stream[0] = branch(keys[r], 0)
        animals, end = rows.size[r], rows.start[r] + rows.size[r]
        for begin in range((animals - 1) // CHUNK * CHUNK, -1, -CHUNK):
            n, first = min(CHUNK, animals - begin), rows.start[r] + begin
            state = rows.state[first:]
            _look_ahead(rows, r, begin)
            _deal_numbers(keys[r] + uint64(begin // 2) * GOLDEN, n, scratch)
            busy = _list_the_busy(state, n, calmest, plan, scratch)
            eventful = _choose(state, busy, plan, scratch)
            if eventful == 0:
                continue
            if plan.alters:
                _alter(rows, r, first, eventful, plan, layout, scratch)
            newcomers, leavers = end, _list_leavers(rows, first, eventful, plan, scratch)
            for brood in range(len(plan.law)):
                end = _count_young(rows, r, first, end, eventful, brood, plan, chances, scratch)
            _make_young(
                rows, r, first, newcomers, end, year, plan, layout, chances, scratch, tally[r]
            )
            end = _drop_leavers(rows, r, first, end, leavers, plan, scratch)
        rows.size[r] = end - rows.start[r]
        _hand_in(plan, scratch, tally[r])


@inlined
def _look_ahead(rows: Rows, r: int, begin: int) -> None:
    """Send for the next chunk's states; at a new replicate, for its last rows' tags as well."""
    end = rows.start[r] + begin
    if begin == 0:
        if r + 1 == len(rows.size) or rows.size[r + 1] < CHUNK:
            return
        end = rows.start[r + 1] + rows.size[r + 1]
        for row in range(end - 2 * LINE, end + 2 * LINE, LINE // 4):
            prefetch(rows.tag, row)
    for row in range(end - CHUNK, end + LINE, LINE):
        prefetch(rows.state, row)


@inlined
def _deal_numbers(counter: np.uint64, n: int, scratch: Scratch) -> None:
    """Give each animal in the chunk its random number."""
    for i in range((n + 1) >> 1):
        scratch.numbers_by_two[i] = mix(counter + uint64(i) * GOLDEN) & uint64(0x7FFFFFFF7FFFFFFF)


@inlined
def _list_the_busy(state: np.ndarray, n: int, calmest: int, plan: Plan, scratch: Scratch) -> int:
    """List those whose number says that something happens to them."""
    numbers, listed, busy, rare = scratch.numbers, scratch.listed, uint64(0), calmest > RARE
    if rare:
        bound = np.uint32(calmest)
        for i in range(n):
            scratch.marks[i] = numbers[i] >= bound
    for eight in range(n >> 3):
        if not rare or scratch.marks_by_eight[eight]:
            for j in range(8):
                i = uint64(8 * eight + j)
                listed[busy] = i
                busy += uint64(numbers[i] >= plan.calm[state[i]])
    for k in range(n & ~7, n):
        listed[busy] = k
        busy += uint64(numbers[uint64(k)] >= plan.calm[state[uint64(k)]])
    return int64(busy)


@inlined
def _choose(state: np.ndarray, busy: int, plan: Plan, scratch: Scratch) -> int:
    """Find their fates and change their states. List those to whom more happens."""
    listed, width, eventful = scratch.listed, uint64(plan.width), uint64(0)
    for k in range(busy):
        i = listed[k]
        number = scratch.numbers[i]
        first = choice = uint64(state[i]) * width
        for j in range(FEW - 1):
            choice += uint64(number >= plan.bounds[first + uint64(j)])
        if width > FEW and choice == first + uint64(FEW - 1):
            while number >= plan.bounds[choice]:
                choice += uint64(1)
        scratch.chosen[choice] += 1
        state[i] = plan.after[choice]
        listed[eventful] = choice << uint64(CHUNK_BITS) | i
        eventful += uint64(plan.flags[choice] != 0)
    return int64(eventful)


@inlined
def _alter(
    rows: Rows, r: int, first: int, eventful: int, plan: Plan, layout: Layout, scratch: Scratch
) -> None:
    """Change weight classes, log changes of state, and part those that move from their mates."""
    for k in range(eventful):
        choice, row = scratch.listed[k] >> CHUNK_BITS, first + (scratch.listed[k] & IN_CHUNK)
        if plan.flags[uint64(choice)] & ALTERS:
            column = plan.column[uint64(choice)]
            if layout.weight[column] >= 0:
                rows.tag[row] = rows.tag[row] & ~WEIGHT_BITS | layout.weight[column] + 1
            note(rows, r, row, column, -1)
    for k in range(eventful if len(rows.mate) else 0):
        if layout.site[plan.column[scratch.listed[k] >> CHUNK_BITS]] >= 0:
            part(rows, r, first + (scratch.listed[k] & IN_CHUNK))


@inlined
def _count_young(
    rows: Rows,
    r: int,
    first: int,
    end: int,
    eventful: int,
    brood: int,
    plan: Plan,
    probabilities: np.ndarray,
    scratch: Scratch,
) -> int:
    """Draw the size of each one's brood, and add rows whose tags say whose they are."""
    laws, parents, found = plan.law[brood], scratch.parents, uint64(0)
    for k in range(eventful):
        law = laws[uint64(scratch.listed[k] >> CHUNK_BITS)]
        parents[found] = law << CHUNK_BITS | scratch.listed[k] & IN_CHUNK
        found += uint64(law != 0)
    # Only parents use up the stream, so that keeping a log, which lists more, changes nothing.
    if plan.only_broods:
        for k in range(found):
            scratch.numbers[k] = scratch.numbers[parents[k] & IN_CHUNK]
    else:
        _deal_numbers(scratch.stream[0] + GOLDEN, int64(found), scratch)
        scratch.stream[0] += GOLDEN * found
    room = rows.start[r + 1] - FEW
    for k in range(found):
        entry, number, young = parents[k], scratch.numbers[k], 0
        law = uint64(entry >> CHUNK_BITS)
        for n in range(FEW):
            young += int64(number >= plan.at_most[law * uint64(FEW) + uint64(n)])
            rows.tag[uint64(end + n)] = entry
        if len(rows.mate) and plan.laws[law, NEEDS_MATE]:
            young *= int64(is_mated(rows, first + (entry & IN_CHUNK)))
        if plan.barren and plan.laws[law, NATIVE]:
            young *= ~rows.tag[first + (entry & IN_CHUNK)] >> BARREN & 1
        if young == FEW:
            luck, here = (number + 0.5) / SCALE, probabilities[plan.laws[law, SITE]]
            young = _large_brood(luck, plan.laws[law], here, scratch.stream)
            rows.tag[end : min(end + young, room)] = entry
        end += young
        if end > room:
            raise MemoryError("more newcomers than there was room for")
    return end


@kernel
def _large_brood(
    luck: float, law: np.ndarray, probabilities: np.ndarray, stream: np.ndarray
) -> int:
    """The size of a brood that is known to be at least `FEW`, by inversion."""
    first, litter, young = law[SIZE_COLUMN], law[LITTER], 0
    if litter >= 0:
        luck -= probabilities[first + litter]
        while luck > 0 and young < litter:
            luck -= probabilities[first + young]
            young += 1
        return young
    mean = probabilities[first]
    while mean > 0:  # a Poisson number, in pieces small enough for exp(−piece) to be exact
        piece = min(mean, 100.0)
        n, mass = 0, math.exp(-piece)
        while luck > mass > 0:
            luck -= mass
            n += 1
            mass *= piece / n
        young, mean, luck = young + n, mean - piece, uniform(stream)
    return young


@inlined
def _make_young(
    rows: Rows,
    r: int,
    first: int,
    begin: int,
    end: int,
    year: int,
    plan: Plan,
    layout: Layout,
    probabilities: np.ndarray,
    scratch: Scratch,
    tally: np.ndarray,
) -> None:
    """Make animals of the new rows: each draws its weight class and sex, and gets an id."""
    next_id = rows.next_id[r] - begin
    for row in range(begin, end):
        whose = rows.tag[uint64(row)]
        law = uint64(whose >> CHUNK_BITS)
        site, column = uint64(plan.laws[law, SITE]), uint64(plan.laws[law, KIND_COLUMN])
        if plan.laws[law, KINDS] > 1:
            luck, total, passed = uniform(scratch.stream), 0.0, uint64(0)
            for option in range(plan.laws[law, KINDS] - 1):
                total += probabilities[site, column + uint64(option)]
                passed += uint64(luck >= total)
            column += passed
        tally[site, column] += 1
        native = plan.laws[law, NATIVE]
        origin = native * (year + 1 << BIRTH_YEAR | int64(site) + 1 << NATAL_SITE)
        rows.tag[uint64(row)] = next_id + row << ID | origin | layout.weight[column] + 1
        rows.state[uint64(row)] = int64(site) * len(layout.quiet) + layout.kind[column]
        if len(rows.mate):
            rows.mate[row] = SINGLE
        if len(rows.genome):
            rows.genome[row] = OUTSIDER - native * (1 + rows.genome[first + (whose & IN_CHUNK)])
        if len(rows.log):
            mother = first + (whose & IN_CHUNK)
            note(rows, r, row, int64(column), mother if native else -1)
            if native:
                note(rows, r, mother, GAVE_BIRTH, row)
    rows.next_id[r] += end - begin


@inlined
def _list_leavers(rows: Rows, first: int, eventful: int, plan: Plan, scratch: Scratch) -> int:
    """List those that die, emigrate or are taken, and send for their tags."""
    leavers = uint64(0)
    for k in range(eventful):
        entry = scratch.leavers[leavers] = scratch.listed[k]
        leavers += uint64(plan.flags[uint64(entry >> CHUNK_BITS)] & LEAVES)
    for k in range(leavers):
        prefetch(rows.tag, first + (scratch.leavers[k] & IN_CHUNK))
    return int64(leavers)


@inlined
def _drop_leavers(
    rows: Rows, r: int, first: int, end: int, leavers: int, plan: Plan, scratch: Scratch
) -> int:
    for k in range(leavers - 1, -1, -1):
        entry, end = scratch.leavers[uint64(k)], end - 1
        if len(rows.log):
            note(rows, r, first + (entry & IN_CHUNK), plan.column[entry >> CHUNK_BITS], -1)
        drop(rows, r, first + (entry & IN_CHUNK), end)
    return end


@inlined
def _hand_in(plan: Plan, scratch: Scratch, tally: np.ndarray) -> None:
    """Move a replicate's counts by choice into its tally by (site, column)."""
    per_site = len(plan.column) // len(tally)
    for site in range(len(tally)):
        for c in range(site * per_site, (site + 1) * per_site):
            choice = uint64(c)
            if plan.column[choice] >= 0:
                tally[site, uint64(plan.column[choice])] = scratch.chosen[choice]
                scratch.chosen[choice] = 0
