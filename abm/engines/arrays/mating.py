"""The kernel in which animals find mates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.engines.arrays.grouping import Scratch, below, hold, pick
from abm.engines.arrays.rows import SINGLE, SIRED, WIDOWED, Rows, note
from abm.intrinsics import copy, few_turns, send_for, wide_product
from abm.kernels import inlined, kernel, uint64
from abm.life_cycle.states import MALE
from abm.life_cycle.steps import AFRESH, IF_SINGLE, IF_WIDOWED, MOST_MATES, Mating
from abm.random.sampling import binomial
from abm.random.streams import GOLDEN, mix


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
    rows: Rows, rates: np.ndarray, queues: Queues, keys: np.ndarray, scratch: Scratch
) -> None:
    """Mate the seekers at each site at random.

    `rates` are by (replicate or 1, site, the step's row, kind).
    """
    kinds, listed, all_afresh = rates.shape[3], scratch.chosen, False
    for r in range(len(rows.edges)):
        order, mates, stream = rows.order[rows.start[r] :], rows.mate[rows.start[r] :], keys[r:]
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
            bonds = mates[:0] if all_afresh else mates
            for end in queues.ends:
                females = found
                while first < end:
                    kind, alike = queues.kinds[first], _alike(queues.kinds[first:end], own)
                    animals, first = order[edges[kind] : edges[kind + alike]], first + alike
                    found = _list_seekers(animals, bonds, own[:, kind], stream, listed, found)
                stream[0] = pick(listed, females, found, (found - females) * in_turn, stream[0])
            if found == females and queues.at_least_one:
                listed[found] = oldest = _oldest_male(rows, r, edges, own, queues)
                found += oldest >= 0
            if most >= 2:
                hers, his = listed[:females], listed[females:found]
                mated = _share_males(mates, hers, his, most, stream[0], scratch.held)
                stream[0] += uint64(females) * GOLDEN
                for she in hers[: mated if len(rows.log) else 0]:
                    _note_mating(rows, r, she, SIRED - mates[she])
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
def _alike(kinds: np.ndarray, rates: np.ndarray) -> int:
    """How many of the first kinds lie together and seek mates alike, and so are listed as one."""
    kind, count = uint64(kinds[0]), uint64(1)
    while (
        count < len(kinds)
        and kinds[count] == kind + count
        and rates[IF_SINGLE, kind + count] == rates[IF_SINGLE, kind]
        and rates[IF_WIDOWED, kind + count] == rates[IF_WIDOWED, kind]
    ):
        count += uint64(1)
    return np.int64(count)  # type: ignore[return-value]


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
    stream: np.ndarray,
    listed: np.ndarray,
    found: int,
) -> int:
    """Add to the list those that seek a mate. With no `mates` to look at, all are single."""
    for status, row in ((SINGLE, IF_SINGLE), (WIDOWED, IF_WIDOWED)):
        chance, end = rates[row], found
        if chance and len(mates):
            for i in range(len(animals)):  # the list moves on only for some, which saves a branch
                few_turns()
                listed[uint64(end)] = animals[i]
                end += mates[uint64(animals[i])] == status
        elif chance and status == SINGLE:
            end = hold(animals, 0, len(animals), listed, found)
        seeking = int(binomial(stream, float(end - found), chance))
        fewer = min(seeking, end - found - seeking)
        stream[0] = pick(listed, found, end, fewer, stream[0])
        if fewer == seeking:
            copy(listed, end - seeking, listed, found, seeking)
        found += seeking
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
    mates: np.ndarray,
    females: np.ndarray,
    males: np.ndarray,
    most: float,
    counter: np.uint64,
    had: np.ndarray,
) -> int:
    """Each female takes any male that has not had the most that he can. Return how many do."""
    left = len(males)
    if left and most >= len(females):  # none can reach it
        for first in range(0, len(females), 2):
            few_turns()
            counter += GOLDEN
            word = mix(counter)
            for i in (first, min(first + 1, len(females) - 1)):
                k, word = wide_product(word, uint64(left))
                mates[uint64(females[uint64(i)])] = SIRED - males[k]
        return len(females)
    for k in range(left):
        had[k] = 0
    for i in range(len(females)):
        if left == 0:
            return i
        counter += GOLDEN
        k = below(left, counter)
        mates[uint64(females[i])] = SIRED - males[k]
        had[k] += 1
        if had[k] + 1 > most:
            left -= 1
            males[k], had[k] = males[left], had[left]
    return len(females)


@inlined
def _note_mating(rows: Rows, r: int, she: int, he: int) -> None:
    note(rows, r, she, 0, he)
    note(rows, r, he, 0, she)
