"""The kernel in which every animal draws its own fate.

Animals go by in chunks, each in four passes, so that the passes that see many have no branches:

1. every animal gets a random number;
2. those whose number says that something happens are listed;
3. they find their outcome and change state;
4. the few that leave, or bring newcomers, are dealt with.

Chunks run from the last row to the first, so the row that fills a hole has had its turn already.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from abm.arrays_engine.rows import (
    ELSEWHERE,
    GAVE_BIRTH,
    UNKNOWN_YEAR,
    Rows,
    append,
    drop,
    inlined,
    kernel,
    note,
    part,
)
from abm.outcomes import Slots, Table
from abm.streams import GOLDEN, branch, mix, uniform

CHUNK = 1024
SCALE = 2.0**31  # an animal's random number is a whole number below this


class Plan(NamedTuple):
    """A table laid out by state, with each state's quiet outcome first; and the kernel's scratch.

    Choice c = state × width + j is that state's j-th outcome.
    """

    width: int
    slot: np.ndarray  # by choice; -1 pads
    after: np.ndarray  # by choice, the next state
    eventful: np.ndarray  # by choice: 1 if more than the state changes
    born_here: np.ndarray  # by brood: births, not immigrants
    bounds: np.ndarray  # by choice: it is taken by numbers below this, if no earlier one is
    calm: np.ndarray  # by state: nothing happens to numbers below this
    chosen: np.ndarray  # by choice, how many took it
    numbers: np.ndarray
    pairs_of_numbers: np.ndarray  # the same memory, as each hash gives two numbers
    busy: np.ndarray
    choices: np.ndarray
    stream: np.ndarray


def make_plan(table: Table, pairs: bool, logging: bool) -> Plan:
    """Lay a table out for the kernel."""
    states, slots = table.states, table.slots
    kinds, width = len(states.kinds), max(map(len, table.outcomes))
    slot, after, eventful = np.zeros((3, len(states), width), dtype=np.int64)
    slot -= 1
    for state in range(len(states)):
        site, kind = divmod(state, kinds)
        quiet_first = sorted(table.outcomes[kind], key=lambda o: o.slot != slots.quiet[kind])
        for j, o in enumerate(quiet_first):
            slot[state, j] = o.slot
            after[state, j] = states.number(site if o.site is None else o.site, o.kind)
            eventful[state, j] = bool(
                (o.leaves or o.broods or slots.weight[o.slot] >= 0)
                or (pairs and o.site is not None)
                or (logging and after[state, j] != state)
            )
    born_here = [b.cause == "birth" for row in table.outcomes for o in row for b in o.broods]
    numbers = np.empty(CHUNK, dtype=np.uint32)
    return Plan(
        width,
        slot.ravel(),
        after.ravel().astype(np.uint16),
        eventful.ravel().astype(np.uint8),
        np.array(born_here, dtype=bool),
        np.empty(slot.size, dtype=np.uint32),
        np.empty(len(states), dtype=np.uint32),
        np.zeros(slot.size, dtype=np.int32),
        numbers,
        numbers.view(np.uint64),
        np.empty(CHUNK + 1, dtype=np.uint32),
        np.empty(CHUNK + 1, dtype=np.uint32),
        np.empty(1, dtype=np.uint64),
    )


@kernel
def room_needed(counts: np.ndarray, slots: Slots, odds: np.ndarray, newcomers: np.ndarray) -> None:
    """By replicate, more newcomers than chance brings once in 10^20, by Bernstein's bound."""
    kinds = len(slots.quiet)
    for r in range(len(counts)):
        mean, square, largest = 0.0, 0.0, 1.0
        for site in range(odds.shape[1]):
            chances = odds[r if len(odds) > 1 else 0, site]
            for kind in range(kinds):
                for outcome in range(slots.first[kind], slots.first[kind + 1]):
                    size = 0.0
                    for b in range(slots.first_brood[outcome], slots.first_brood[outcome + 1]):
                        litter = slots.broods[b, 1]
                        size += chances[slots.broods[b, 0]] if litter < 0 else litter
                    parents = counts[r, site * kinds + kind] * chances[outcome]
                    mean += parents * size
                    square += parents * size * (size + 1)
                    largest = max(largest, size if parents > 0 else 0.0)
        newcomers[r] = math.ceil(mean + 10 * math.sqrt(square) + 32 * largest)


@inlined
def _set_bounds(plan: Plan, slots: Slots, odds: np.ndarray) -> None:
    kinds, state = len(slots.quiet), 0
    for site in range(len(odds)):
        for kind in range(kinds):
            total = 0.0
            for c in range(state * plan.width, (state + 1) * plan.width):
                total += odds[site, plan.slot[c]] if plan.slot[c] >= 0 else 0.0
                plan.bounds[c] = np.int64(total * SCALE + 0.5)
            plan.calm[state] = plan.bounds[state * plan.width] if slots.quiet[kind] >= 0 else 0
            state += 1


@inlined
def _which(stream: np.ndarray, odds: np.ndarray, first: int, options: int) -> int:
    """One of some consecutive slots, by their chances."""
    chosen = 0
    if options > 1:
        u, total = uniform(stream), 0.0
        for j in range(options - 1):
            total += odds[first + j]
            chosen += u >= total
    return chosen


@inlined
def _poisson(stream: np.ndarray, mean: float) -> int:
    """By inversion, in pieces small enough for exp(−mean) to be exact."""
    total = 0
    while mean > 0:
        piece = min(mean, 100.0)
        mean -= piece
        k, u, mass = 0, uniform(stream), math.exp(-piece)
        while u > mass > 0:
            u -= mass
            k += 1
            mass *= piece / k
        total += k
    return total


@inlined
def _bring_young(
    rows: Rows,
    r: int,
    row: int,
    b: int,
    site: int,
    year: int,
    plan: Plan,
    slots: Slots,
    odds: np.ndarray,
    tally: np.ndarray,
) -> None:
    size, litter, first = slots.broods[b, 0], slots.broods[b, 1], slots.broods[b, 2]
    if slots.broods[b, 4] and rows.mate[row] < 0:
        return
    if litter < 0:
        number = _poisson(plan.stream, odds[size])
    else:
        number = _which(plan.stream, odds, size, litter + 1) + 1
        number = number if number <= litter else 0
    if rows.size[r] + number > rows.start[r + 1] - rows.start[r]:
        raise MemoryError("more newcomers than there was room for")
    native = plan.born_here[b]
    for _ in range(number):
        slot = first + _which(plan.stream, odds, first, slots.broods[b, 3])
        tally[slot] += 1
        state, weight = site * len(slots.quiet) + slots.kind[slot], slots.weight[slot]
        born, natal = (year, site) if native else (UNKNOWN_YEAR, ELSEWHERE)
        young = append(rows, r, state, weight, born, natal)
        if len(rows.log):
            note(rows, r, young, slot, rows.id[row] if native else -1)
            if native:
                note(rows, r, row, GAVE_BIRTH, rows.id[young])


@kernel
def draw_fates(
    rows: Rows,
    plan: Plan,
    slots: Slots,
    odds: np.ndarray,
    keys: np.ndarray,
    year: int,
    site_of: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Give every animal its outcome, and count them into (replicate, site, slot)."""
    numbers, busy, choices, width = plan.numbers, plan.busy, plan.choices, uint64(plan.width)
    for r in range(len(rows.size)):
        chances = odds[r if len(odds) > 1 else 0]
        if r < len(odds):
            _set_bounds(plan, slots, chances)
        plan.stream[0] = branch(keys[r], 0)
        for begin in range((rows.size[r] - 1) // CHUNK * CHUNK, -1, -CHUNK):
            n = uint64(min(CHUNK, rows.size[r] - begin))
            offset = rows.start[r] + begin
            state = rows.state[offset:]

            counter = keys[r] + uint64(begin // 2) * GOLDEN
            for i in range((n + uint64(1)) >> uint64(1)):
                bits = mix(counter + uint64(i) * GOLDEN)
                plan.pairs_of_numbers[i] = bits & uint64(0x7FFFFFFF7FFFFFFF)

            listed = uint64(0)
            for i in range(n):
                busy[listed] = i
                listed += uint64(numbers[i] >= plan.calm[state[i]])

            eventful = uint64(0)
            for k in range(listed):
                i = busy[k]
                first = choice = uint64(state[i]) * width
                for j in range(width - uint64(1)):
                    choice += uint64(numbers[i] >= plan.bounds[first + uint64(j)])
                plan.chosen[choice] += 1
                state[i] = plan.after[choice]
                busy[eventful], choices[eventful] = i, choice
                eventful += uint64(plan.eventful[choice])

            for k in range(np.int64(eventful) - 1, -1, -1):
                row, slot = offset + np.int64(busy[k]), plan.slot[choices[k]]
                site = site_of[rows.state[uint64(row)]]
                grew = slots.weight[slot] >= 0 and slots.weight[slot] != rows.weight[row]
                if grew:
                    rows.weight[row] = slots.weight[slot]
                leaves = slots.kind[slot] < 0
                if len(rows.log) and (grew or plan.after[choices[k]] != choices[k] // width):
                    note(rows, r, row, slot, -1)
                for b in range(slots.first_brood[slot], slots.first_brood[slot + 1]):
                    here, young = chances[site], tally[r, site]
                    _bring_young(rows, r, row, b, site, year, plan, slots, here, young)
                if leaves:
                    note(rows, r, row, slot, -1)
                    drop(rows, r, row)
                elif slots.site[slot] >= 0:
                    part(rows, r, row)

        for before in range(len(plan.calm)):
            for c in range(before * plan.width, (before + 1) * plan.width):
                if plan.chosen[c]:
                    tally[r, site_of[before], plan.slot[c]] = plan.chosen[c]
                    plan.chosen[c] = 0
