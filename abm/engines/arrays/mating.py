"""The kernel in which animals find mates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.engines.arrays.grouping import below, pick
from abm.engines.arrays.rows import SINGLE, SIRED, WIDOWED, Rows, note
from abm.intrinsics import few_turns, send_for
from abm.kernels import inlined, kernel, uint64
from abm.life_cycle.states import MALE
from abm.life_cycle.steps import AFRESH, IF_SINGLE, IF_WIDOWED, MOST_MATES, Mating
from abm.random.streams import GOLDEN, mix

_SURE = 1 << 53


class Queues(NamedTuple):
    """The order in which a site's kinds seek mates: the females, and then the males."""

    kinds: np.ndarray
    ends: np.ndarray  # of each queue in `kinds`. Within one, the order is at random
    age: np.ndarray  # by kind
    among: np.ndarray  # by kind, whether the event applies
    at_least_one: bool


@lru_cache(maxsize=8)
def queues_of(step: Mating) -> Queues:
    age = np.array([kind.age for kind in step.states.kinds])
    male = np.array([kind.sex == MALE for kind in step.states.kinds])
    last = np.ptp(age) + 1
    queue = np.where(male, last, (age.max() - age) * step.oldest_first)
    ends = np.append(np.unique(np.bincount(queue, minlength=last)[:last].cumsum()), len(age))
    kinds = np.argsort(queue, kind="stable")
    return Queues(kinds, ends, age, np.array(step.among), step.at_least_one)


@kernel
def form_pairs(
    rows: Rows, rates: np.ndarray, queues: Queues, keys: np.ndarray, seekers: np.ndarray
) -> None:
    """Mate the seekers at each site at random.

    `rates` are by (replicate or 1, site, the step's row, kind). `seekers` has two rows of scratch
    longer than the largest replicate.
    """
    kinds, listed, all_afresh = rates.shape[3], seekers[0], False
    for r in range(len(rows.edges)):
        order, mates, counter = rows.order[rows.start[r] :], rows.mate[rows.start[r] :], keys[r]
        if r + 1 < len(rows.edges):
            send_for(rows.order, rows.start[r + 1], rows.edges[r + 1, -1])
            send_for(rows.mate, rows.start[r + 1], rows.start[r + 2] - rows.start[r + 1])
        if r < len(rates):
            all_afresh = _all_afresh(rates[r], queues.among)
        for row in range(rows.start[r + 1] - rows.start[r] if all_afresh else 0):
            mates[row] = SINGLE
        for site in range(rates.shape[1]):
            own, edges = rates[r if len(rates) > 1 else 0, site], rows.edges[r, site * kinds :]
            for kind in range(0 if all_afresh else kinds):
                if queues.among[kind]:
                    _end_bonds(order[edges[kind] : edges[kind + 1]], mates, own[AFRESH, kind] > 0)
            # If no male can reach his limit, it does not matter who chooses first.
            most = own[MOST_MATES, 0]
            in_turn = most < max(edges[kinds] - edges[0], 2)
            found = females = first = 0
            for end in queues.ends:
                females = found
                for kind in queues.kinds[first:end]:
                    animals = order[edges[kind] : edges[kind + 1]]
                    found = _list_seekers(animals, mates, own[:, kind], counter, listed, found)
                    counter += uint64(len(animals)) * GOLDEN
                counter = pick(listed, females, found, (found - females) * in_turn, counter)
                first = end
            if found == females and queues.at_least_one:
                listed[found] = oldest = _oldest_male(rows, r, edges, own, queues)
                found += oldest >= 0
            if most >= 2:
                _share_males(
                    rows, r, listed[:females], listed[females:found], most, counter, seekers[1]
                )
                counter += uint64(females) * GOLDEN
                continue
            rows.paired[r] = True
            for k in range(min(females, found - females)):
                she, he = listed[k], listed[females + k]
                mates[she], mates[he] = he, she
                _note_mating(rows, r, she, he)


@inlined
def _all_afresh(rates: np.ndarray, among: np.ndarray) -> bool:
    """Whether every bond of a replicate ends, so that none need be looked at."""
    ends = True
    for site in range(len(rates)):
        for kind in range(len(among)):
            ends &= among[kind] and rates[site, AFRESH, kind] > 0
    return ends


@inlined
def _end_bonds(animals: np.ndarray, mates: np.ndarray, afresh: bool) -> None:
    """End matings to shared males, and if `afresh`, pairs and widowhood too."""
    for i in range(len(animals)):
        few_turns()
        row = uint64(animals[i])
        if afresh and mates[row] >= 0:
            mates[uint64(mates[row])] = SINGLE
        if afresh or mates[row] <= SIRED:
            mates[row] = SINGLE


@inlined
def _list_seekers(
    animals: np.ndarray,
    mates: np.ndarray,
    rates: np.ndarray,
    counter: np.uint64,
    listed: np.ndarray,
    found: int,
) -> int:
    """Each is written to the list, which moves on only for a seeker. That saves a branch."""
    if_single = np.int64(np.ceil(rates[IF_SINGLE] * _SURE))
    if_widowed = np.int64(np.ceil(rates[IF_WIDOWED] * _SURE))
    certain = if_single == if_widowed == _SURE
    for i in range(len(animals) if certain else 0):
        few_turns()
        listed[uint64(found)] = row = animals[i]
        found += (mates[uint64(row)] == SINGLE) | (mates[uint64(row)] == WIDOWED)
    for i in range(len(animals) if (if_single or if_widowed) and not certain else 0):
        few_turns()
        listed[uint64(found)] = row = animals[i]
        mate, counter = mates[uint64(row)], counter + GOLDEN
        luck = np.int64(mix(counter) >> uint64(11))
        found += (mate == SINGLE) & (luck < if_single) | (mate == WIDOWED) & (luck < if_widowed)
    return found


@inlined
def _oldest_male(rows: Rows, r: int, edges: np.ndarray, rates: np.ndarray, queues: Queues) -> int:
    """Of those that might have sought a mate: by age, and then by who came first. Or −1."""
    first, oldest, best = rows.start[r], -1, (-np.inf, 0)
    for kind in queues.kinds[queues.ends[-2] :]:
        for row in rows.order[first + edges[kind] : first + edges[kind + 1]]:
            mate, rank = rows.mate[first + row], (float(queues.age[kind]), -rows.tag[first + row])
            chance = rates[IF_SINGLE if mate == SINGLE else IF_WIDOWED, kind]
            if SIRED < mate < 0 < chance and rank > best:
                oldest, best = row, rank
    return oldest


@inlined
def _share_males(
    rows: Rows,
    r: int,
    females: np.ndarray,
    males: np.ndarray,
    most: float,
    counter: np.uint64,
    had: np.ndarray,
) -> None:
    """Each female takes any male that has not had the most mates that he can."""
    first, left = rows.start[r], len(males)
    for k in range(left):
        had[k] = 0
    most_had = int(min(most, len(females) + 1))
    for she in females:
        if left == 0:
            break
        counter += GOLDEN
        k = below(left, counter)
        rows.mate[uint64(first + she)] = SIRED - males[k]
        _note_mating(rows, r, she, males[k])
        had[k] += 1
        if had[k] >= most_had:
            left -= 1
            males[k], had[k] = males[left], had[left]


@inlined
def _note_mating(rows: Rows, r: int, she: int, he: int) -> None:
    note(rows, r, she, 0, he)
    note(rows, r, he, 0, she)
