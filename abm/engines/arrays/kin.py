"""The parts of a step that only genes need: finding the fathers, and writing the diary."""

from typing import NamedTuple

import numpy as np

from abm.diary import BORN, JOINED, LEFT, Diary, blank
from abm.engines.arrays.grouping import BEGIN, COLUMN, COUNT, SITE, below
from abm.engines.arrays.rows import SINGLE, SIRED, Rows
from abm.intrinsics import copy
from abm.kernels import inlined, uint64
from abm.life_cycle.fates import Layout
from abm.random.streams import GOLDEN, mix

# The rows of `Kin.arrivals`. A parent is given by its row, or is −1.
REPLICATE, ROW, MOTHER, FATHER, STATE = range(5)
ARRIVED, STOOD_IN = range(2)


class Kin(NamedTuple):
    diary: Diary
    fathers: np.ndarray  # by (site, kind), each one's weight as a father, for a mother with no mate
    arrivals: np.ndarray  # a list of the step's newcomers, if it has room
    noted: np.ndarray  # how many are in it, and whether any animal stood in as a father
    stretches: np.ndarray  # scratch: where fathers of one weight begin and end in `order`
    reach: np.ndarray  # and the sum of the weights up to there


@inlined
def note_newcomers(
    kin: Kin, rows: Rows, r: int, new: np.ndarray, state: int, mothers: np.ndarray, key: np.uint64
) -> None:
    """Those that are not born here have no `mothers`."""
    site, listed = state // len(kin.reach), kin.arrivals[:, kin.noted[ARRIVED] :]
    first = blank(kin.diary, r, BORN, site, 3 * len(new)) if len(mothers) else 0
    births = kin.diary.entries[r, first : first + 3 * len(mothers)]
    if len(mothers):
        _find_fathers(kin, rows, r, site, new, mothers, key, births)
    for i in range(len(new) if listed.shape[1] else 0):
        listed[REPLICATE, i], listed[ROW, i], listed[STATE, i] = r, new[i], state
        listed[MOTHER, i] = births[3 * i + 1] if len(births) else -1
        listed[FATHER, i] = births[3 * i + 2] if len(births) else -1
    kin.noted[ARRIVED] += len(new) if listed.shape[1] else 0


@inlined
def _find_fathers(
    kin: Kin,
    rows: Rows,
    r: int,
    site: int,
    new: np.ndarray,
    mothers: np.ndarray,
    counter: np.uint64,
    births: np.ndarray,
) -> None:
    """The father is the mother's mate, or else is drawn from those there as the step began."""
    order, mates, kinds = rows.order[rows.start[r] :], rows.mate[rows.start[r] :], len(kin.reach)
    edges, found = rows.edges[r, site * kinds :], -1
    for i in range(len(new)):
        mate = mates[uint64(mothers[i])] if len(mates) else SINGLE
        father = max(mate, SIRED - mate)
        if father < 0:
            if found < 0:
                found = _list_fathers(kin, kin.fathers[site], edges)
            stretch, counter = 0, counter + GOLDEN
            if found > 1:
                luck = np.int64(mix(~counter) >> uint64(11)) * 2.0**-53 * kin.reach[found - 1]
                for earlier in range(found - 1):
                    stretch += kin.reach[earlier] <= luck
            begin, end = kin.stretches[uint64(stretch), 0], kin.stretches[uint64(stretch), 1]
            father = order[uint64(begin) + below(end - begin, counter)]
        births[3 * i], births[3 * i + 1], births[3 * i + 2] = new[i], mothers[i], father


@inlined
def _list_fathers(kin: Kin, weights: np.ndarray, edges: np.ndarray) -> int:
    """Fill in the stretches, and return their number. With no father there, anyone stands in."""
    found, reached, last = 0, 0.0, 0.0
    for kind in range(len(weights)):
        if edges[kind + 1] > edges[kind]:
            if weights[kind] > 0:
                if weights[kind] != last:
                    kin.stretches[found, 0], found = edges[kind], found + 1
                reached += weights[kind] * (edges[kind + 1] - edges[kind])
                kin.stretches[found - 1, 1], kin.reach[found - 1] = edges[kind + 1], reached
            last = weights[kind]
    if not found:
        kin.stretches[0, 0], kin.stretches[0, 1] = edges[0], edges[len(weights)]
        kin.noted[STOOD_IN] = 1
    return found


@inlined
def note_moves(diary: Diary, r: int, order: np.ndarray, runs: np.ndarray, layout: Layout) -> None:
    """Write down those that leave or change site, and then where the movers have gone."""
    for what in (LEFT, JOINED):
        for k in range(len(runs)):
            column, animals = uint64(runs[k, COLUMN]), runs[k, COUNT]
            if layout.site[column] >= 0 or (what == LEFT and layout.kind[column] < 0):
                site = runs[k, SITE] if what == LEFT else layout.site[column]
                to = blank(diary, r, what, site, animals)
                copy(order, runs[k, BEGIN], diary.entries[r], to, animals)
