"""The kernel in which animals find mates."""

from typing import NamedTuple

import numpy as np

from abm.engines.arrays.rows import OWN_CAUSE, SINGLE, SIRED, Rows, inlined, kernel, note, uint64
from abm.life_cycle.states import MALE
from abm.life_cycle.steps import Mating
from abm.random.streams import uniform


class Queues(NamedTuple):
    """Where seekers wait. Each site has `width` queues: females, first to last, and then males."""

    width: int
    at_least_one: bool
    of_state: np.ndarray
    chance: np.ndarray  # scratch, by state
    age: np.ndarray  # by kind
    ends: np.ndarray  # by queue
    oldest: np.ndarray  # by site, the male that an empty pool gets


def make_queues(step: Mating) -> Queues:
    states = step.states
    age = np.array([kind.age for kind in states.kinds])
    rank = (age.max() - age) * step.oldest_first
    width, sites = int(rank.max()) + 2, np.arange(len(states.sites))
    own = np.where([kind.sex == MALE for kind in states.kinds], width - 1, rank)
    of_state = (sites[:, None] * width + own).ravel()
    ends = np.empty(len(sites) * width, dtype=np.int64)
    return Queues(width, step.at_least_one, of_state, np.empty(len(of_state)), age, ends, sites)


@kernel
def form_pairs(
    rows: Rows, rates: np.ndarray, queues: Queues, keys: np.ndarray, seekers: np.ndarray
) -> None:
    """Mate the seekers at each site at random.

    `rates` are by (replicate or 1, site, the step's row, kind). `seekers` has two rows of scratch
    as long as the largest replicate.
    """
    ends = queues.ends
    for r in range(len(rows.size)):
        stream, first, own = keys[r : r + 1], rows.start[r], rates[r if len(rates) > 1 else 0]
        if _is_free_for_all(own, rows.size[r]):
            found = _list_all_afresh(rows, r, own, queues, stream, seekers[0])
        else:
            _end_the_season(rows, r, own)
            found = _list_seekers(rows, r, own, queues, stream, seekers[0])
        begin = 0
        for queue in range(len(ends)):
            begin, ends[queue] = begin + ends[queue], begin
        for k in range(found):
            queue = queues.of_state[rows.state[first + seekers[0, k]]]
            seekers[1, ends[queue]] = seekers[0, k]
            ends[queue] += 1
        for site in range(len(own)):
            last = (site + 1) * queues.width - 1
            females = seekers[1, ends[last - queues.width] if site else 0 : ends[last - 1]]
            males = seekers[1, ends[last - 1] : ends[last]]
            if own[site, 2, 0] >= 2:
                _share_males(rows, r, females, males, own[site, 2, 0], stream, seekers[0])
                continue
            for k in range(min(len(females), len(males))):
                rows.mate[first + females[k]], rows.mate[first + males[k]] = males[k], females[k]
                _note_mating(rows, r, first + females[k], first + males[k])


@inlined
def _is_free_for_all(rates: np.ndarray, animals: int) -> bool:
    """Whether all bonds end and no male can reach his limit, so that order does not matter."""
    free = True
    for site in range(len(rates)):
        free &= rates[site, 2, 0] >= max(animals, 2)
        for kind in range(rates.shape[2]):
            free &= rates[site, 3, kind] > 0
    return free


@inlined
def _list_all_afresh(
    rows: Rows, r: int, rates: np.ndarray, queues: Queues, stream: np.ndarray, listed: np.ndarray
) -> int:
    """As `_end_the_season` and `_list_seekers` do, with no shuffle and no branch to mispredict."""
    kinds, found, ends, chance = rates.shape[2], 0, queues.ends, queues.chance
    states, mates = rows.state[rows.start[r] :], rows.mate[rows.start[r] :]
    for queue in range(len(ends)):
        ends[queue] = 0
    for site in range(len(rates)):
        for kind in range(kinds):
            chance[site * kinds + kind] = rates[site, 0, kind]
    for i in range(rows.size[r]):
        mates[i], listed[uint64(found)] = SINGLE, i
        found += uniform(stream) < chance[states[i]]
    for k in range(found):
        ends[uint64(queues.of_state[states[uint64(listed[k])]])] += 1
    for site in range(len(rates) if queues.at_least_one else 0):
        queue, oldest, first = (site + 1) * queues.width - 1, -1, rows.start[r]
        for i in range(0 if ends[queue] else rows.size[r]):
            if queues.of_state[states[i]] == queue and chance[states[i]] > 0:
                older = oldest < 0 or _is_older(rows, first + i, first + oldest, queues)
                oldest = i if older else oldest
        if oldest >= 0:
            listed[found], ends[queue] = oldest, 1
            found += 1
    return found


@inlined
def _end_the_season(rows: Rows, r: int, rates: np.ndarray) -> None:
    """Make single those whose bonds are formed afresh, and their mates."""
    first, kinds, renewed = rows.start[r], rates.shape[2], 0.0
    for site in range(len(rates)):
        for kind in range(kinds):
            renewed += rates[site, 3, kind]
    for row in range(first, first + rows.size[r] if renewed else first):
        site, kind = divmod(rows.state[row], kinds)
        if rates[site, 3, kind]:
            if rows.mate[row] >= 0:
                rows.mate[first + rows.mate[row]] = SINGLE
            rows.mate[row] = SINGLE


@inlined
def _list_seekers(
    rows: Rows, r: int, rates: np.ndarray, queues: Queues, stream: np.ndarray, listed: np.ndarray
) -> int:
    """List them in a random order, and count each queue's into `ends`."""
    first, kinds, found, oldest = rows.start[r], rates.shape[2], 0, queues.oldest
    for queue in range(len(queues.ends)):
        queues.ends[queue] = 0
    for site in range(len(oldest)):
        oldest[site] = -1
    for i in range(rows.size[r]):
        mate, state = rows.mate[first + i], rows.state[first + i]
        if SIRED < mate < 0:
            site, kind = divmod(state, kinds)
            chance, queue = rates[site, 0 if mate == SINGLE else 1, kind], queues.of_state[state]
            if chance > 0 and uniform(stream) < chance:
                other = int(uniform(stream) * (found + 1))  # shuffle as they come
                listed[found] = listed[other]
                listed[other] = i
                queues.ends[queue] += 1
                found += 1
            elif chance > 0 and queues.at_least_one and queue == (site + 1) * queues.width - 1:
                older = oldest[site] < 0 or _is_older(rows, first + i, first + oldest[site], queues)
                oldest[site] = i if older else oldest[site]
    for site in range(len(oldest)):
        queue = (site + 1) * queues.width - 1
        if oldest[site] >= 0 and queues.ends[queue] == 0:
            listed[found], queues.ends[queue] = oldest[site], 1
            found += 1
    return found


@inlined
def _is_older(rows: Rows, row: int, other: int, queues: Queues) -> bool:
    """By age, and then by who came first."""
    kinds = len(queues.age)
    gap = queues.age[rows.state[row] % kinds] - queues.age[rows.state[other] % kinds]
    return bool(gap > 0 or (gap == 0 and rows.tag[row] < rows.tag[other]))


@inlined
def _share_males(
    rows: Rows,
    r: int,
    females: np.ndarray,
    males: np.ndarray,
    most: float,
    stream: np.ndarray,
    mates: np.ndarray,
) -> None:
    """Each female takes any male that has not had the most mates that he can."""
    first, left = rows.start[r], len(males)
    for k in range(left):
        mates[k] = 0
    for she in females:
        if left == 0:
            break
        k = int(uniform(stream) * left)
        rows.mate[first + she] = SIRED - (rows.genome[first + males[k]] if len(rows.genome) else 0)
        _note_mating(rows, r, first + she, first + males[k])
        mates[k] += 1
        if mates[k] + 1 > most:
            left -= 1
            males[k], mates[k] = males[left], mates[left]


@inlined
def _note_mating(rows: Rows, r: int, she: int, he: int) -> None:
    note(rows, r, she, OWN_CAUSE, he)
    note(rows, r, he, OWN_CAUSE, she)
