"""A table of fates, laid out as the kernel in `fates.py` wants it."""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.arrays.rows import inlined, kernel
from abm.life_cycle.fates import Layout, Table

CHUNK_BITS = 10
CHUNK = 1 << CHUNK_BITS  # animals at a time, so that their scratch stays in the nearest cache
SCALE = 2.0**31  # an animal's random number is a whole number below this
FEW = 4  # so many choices, or sizes of brood, are told apart without a loop

# Flags for a choice that does more than change the state.
LEAVES, BRINGS, ALTERS = 1, 2, 4
# The columns of `Plan.laws`, after those of `Layout.broods`.
SIZE_COLUMN, LITTER, KIND_COLUMN, KINDS, NEEDS_MATE, SITE, NATIVE = range(7)


class Plan(NamedTuple):
    """Choice c = state × width + j is that state's j-th fate, with its quiet one first.

    A law is a brood at a site. Law 0 stands for no brood.
    """

    width: int
    alters: bool  # whether any choice does
    only_broods: bool  # if so, an animal's number gives its brood, and the barren are passed over
    barren: bool  # whether some animals may be marked as having no young
    column: np.ndarray  # by choice; −1 pads
    after: np.ndarray  # by choice, the next state
    flags: np.ndarray  # by choice
    law: np.ndarray  # by (first brood, second ...; choice)
    laws: np.ndarray
    # These follow from a replicate's probabilities.
    bounds: np.ndarray  # by choice: it is taken by numbers below this, if no earlier one is
    calm: np.ndarray  # by state: nothing happens to numbers below this
    at_most: np.ndarray  # at law × FEW + n: numbers below this give a brood of n or fewer


def make_plan(table: Table, pairs: bool, logging: bool, barren: bool = False) -> Plan:
    """Lay a table out."""
    states, layout = table.states, table.layout
    kinds, width = len(states.kinds), max(FEW, *map(len, table.fates))
    sites = np.arange(len(states.sites))[:, None, None]
    column, flags, born = np.full((kinds, width), -1), np.zeros((kinds, width), np.uint8), []
    law = np.zeros((np.diff(layout.first_brood).max(), 1, kinds, width), dtype=np.uint32)
    for kind, fates in enumerate(table.fates):
        for j, o in enumerate(sorted(fates, key=lambda o: o.column != layout.quiet[kind])):
            column[kind, j] = o.column
            moves = o.site is not None
            alters = layout.weight[o.column] >= 0 or (pairs and moves)
            alters |= logging and not o.leaves and (moves or layout.kind[o.column] != kind)
            flags[kind, j] = LEAVES * o.leaves | BRINGS * bool(o.broods) | ALTERS * alters
            for n, brood in enumerate(o.broods):
                row = layout.broods[layout.first_brood[o.column] + n]
                born.append([*row, 0, brood.cause == "birth"])
                law[n, 0, kind, j] = len(born)
    laws = np.array([[0] * 7, *born * len(sites)], dtype=np.int64)
    laws[1:, SITE] = sites.repeat(len(born))
    law = np.where(law > 0, law + (sites * len(born)).astype(np.uint32), law)
    to, becomes = layout.site[column], layout.kind[column]
    becomes = np.where(becomes < 0, np.arange(kinds)[:, None], becomes)
    after = np.where(to < 0, sites, to).astype(np.uint16) * kinds + becomes.astype(np.uint16)
    # This draws other numbers, so a scenario without ages does without it and keeps its results.
    only_broods = states.ages is not None and len(law) == 1 and layout.first[-1] == kinds
    return Plan(
        width,
        bool((flags & ALTERS).any()),
        bool(only_broods and (becomes[:, 0] == np.arange(kinds)).all() and flags.max() == BRINGS),
        barren,
        np.tile(column.ravel().astype(np.int32), len(sites)),
        after.ravel(),
        np.tile(flags.ravel(), len(sites)),
        law.reshape(len(law), after.size),
        laws,
        bounds=np.empty(after.size, dtype=np.uint32),
        calm=np.empty(len(states), dtype=np.uint32),
        at_most=np.empty(len(laws) * FEW, dtype=np.uint32),
    )


@inlined
def set_probabilities(plan: Plan, layout: Layout, probabilities: np.ndarray) -> int:
    """Fill in one replicate's bounds. Return the number below which nothing happens to anyone."""
    kinds, calmest = len(layout.quiet), np.int64(SCALE)
    for site in range(len(probabilities)):
        for kind in range(kinds):
            state, total = site * kinds + kind, 0.0
            for c in range(state * plan.width, (state + 1) * plan.width):
                total += probabilities[site, plan.column[c]] if plan.column[c] >= 0 else 0.0
                plan.bounds[c] = np.int64(total * SCALE + 0.5)
            plan.calm[state] = plan.bounds[state * plan.width] if layout.quiet[kind] >= 0 else 0
            calmest = min(calmest, np.int64(plan.calm[state]))
    for law in range(1, len(plan.laws)):
        site, first, litter = (
            plan.laws[law, SITE],
            plan.laws[law, SIZE_COLUMN],
            plan.laws[law, LITTER],
        )
        total = mass = (
            math.exp(-probabilities[site, first])
            if litter < 0
            else probabilities[site, first + litter]
        )
        for n in range(FEW):
            plan.at_most[law * FEW + n] = np.int64(
                (1.0 if 0 <= litter <= n else total) * SCALE + 0.5
            )
            if litter < 0:
                mass *= probabilities[site, first] / (n + 1)
                total += mass
            elif n < litter:
                total += probabilities[site, first + n]
    for state in range(len(plan.calm) if plan.only_broods else 0):
        brood = plan.law[0, state * plan.width]
        if brood:
            plan.calm[state] = plan.at_most[brood * FEW]
    return calmest  # type: ignore[return-value]


@kernel
def room_needed(
    counts: np.ndarray, layout: Layout, probabilities: np.ndarray, newcomers: np.ndarray
) -> None:
    """By replicate, more newcomers than chance brings once in 10^20, by Bernstein's bound."""
    kinds = len(layout.quiet)
    for r in range(len(counts)):
        mean, square, largest, row = 0.0, 0.0, 1.0, r if len(probabilities) > 1 else 0
        for site in range(probabilities.shape[1]):
            for kind in range(kinds):
                for fate in range(layout.first[kind], layout.first[kind + 1]):
                    size = 0.0
                    for b in range(layout.first_brood[fate], layout.first_brood[fate + 1]):
                        litter = layout.broods[b, LITTER]
                        size += (
                            probabilities[row, site, layout.broods[b, SIZE_COLUMN]]
                            if litter < 0
                            else litter
                        )
                    parents = counts[r, site * kinds + kind] * probabilities[row, site, fate]
                    mean += parents * size
                    square += parents * size * (size + 1)
                    largest = max(largest, size if parents > 0 else 0.0)
        newcomers[r] = math.ceil(mean + 10 * math.sqrt(square) + 32 * largest) + FEW
