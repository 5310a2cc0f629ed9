"""Keeping a replicate's rows in order of state, while touching few but those that change it.

A step cuts `order` into runs, each bound for one state. The free rows count as one state more, so
a birth or a death is a move like any other. Order within a state means nothing.
"""

from typing import NamedTuple

import numpy as np

from abm.intrinsics import copy, few_turns, prefetch, wide_product
from abm.kernels import inlined, uint64
from abm.random.streams import GOLDEN, mix

BEGIN, COUNT, TARGET, COLUMN, EARLIER, SITE = range(6)  # the columns of `Scratch.runs`
SIZE, LATEST = range(2)  # and of `Scratch.groups`
FEW = 32  # to copy this many rows is quicker than to count fewer, so the arrays have so many spare
_UNCACHED, _TURNS_AHEAD = 200_000, 40  # a state of more rows than this outgrows the cache


class Scratch(NamedTuple):
    """Working space for one replicate."""

    runs: np.ndarray  # from 1 on. Each names the one before it that has the same target, or 0
    run_of: np.ndarray  # by (site, fate)
    groups: np.ndarray  # by state, and last the free rows; all 0 between replicates
    gaps: np.ndarray  # where each stretch of `order` that must be filled begins and ends
    cuts: np.ndarray  # by state, where the rows that leave it begin and end
    held: np.ndarray  # rows, on their way
    chosen: np.ndarray  # and others: those that leave, seek mates or may be mothers


def make_scratch(sites: int, states: int, columns: int) -> Scratch:
    return Scratch(
        runs=np.empty((sites * columns + 2, 6), np.int64),
        run_of=np.empty((sites, columns), np.int64),
        groups=np.zeros((states + 1, 2), np.int64),
        gaps=np.empty((states + 2, 2), np.int64),
        cuts=np.empty((states, 2), np.int64),
        held=np.empty(0, np.int32),
        chosen=np.empty(0, np.int32),
    )


@inlined
def below(n: int, counter: np.uint64) -> np.uint64:
    """A number at random from 0 to n − 1."""
    return wide_product(mix(counter), uint64(n))[0]  # type: ignore[no-any-return]


@inlined
def pick(order: np.ndarray, begin: int, end: int, wanted: int, counter: np.uint64) -> np.uint64:
    """Put so many of `order[begin:end]`, chosen at random, at its end in a random order.

    What one choice leaves of a random word is ample for another (Brackett-Rozinsky & Lemire 2025).
    """
    own, left, one = order[uint64(begin) :], uint64(end - begin), uint64(1)
    if wanted * 8 > end - begin > 200:
        for i in range(0, min(end - begin, 16384), 16):
            few_turns()
            prefetch(own, i)
    odd = uint64(wanted & 1)  # without a branch, as that would be mispredicted half the time
    counter += odd * GOLDEN
    chosen, last, left = below(left, counter) * odd, (left - one) * odd, left - odd
    own[chosen], own[last] = own[last], own[chosen]
    for _ in range(wanted >> 1):
        few_turns()
        counter += GOLDEN
        word = mix(counter)
        if left > uint64(_UNCACHED):
            _send_ahead(own, left, counter)
        for _ in range(2):
            (chosen, word), left = wide_product(word, left), left - one
            own[chosen], own[left] = own[left], own[chosen]
    return counter


@inlined
def _send_ahead(own: np.ndarray, left: np.uint64, counter: np.uint64) -> None:
    """Start to fetch the two rows that `pick` will choose some turns from now."""
    word = mix(counter + uint64(_TURNS_AHEAD) * GOLDEN)
    for taken in range(2 * _TURNS_AHEAD, 2 * _TURNS_AHEAD + 2):
        chosen, word = wide_product(word, left - uint64(taken))
        prefetch(own, chosen)


@inlined
def add_run(scratch: Scratch, last: int, begin: int, count: int, target: int, column: int) -> int:
    """Note a run after the last, unless it is empty. Return the number of the last."""
    runs, groups, k, g = scratch.runs, scratch.groups, uint64(last + 1), uint64(target)
    runs[k, BEGIN], runs[k, COUNT], runs[k, TARGET], runs[k, COLUMN] = begin, count, target, column
    runs[k, EARLIER] = earlier = groups[g, LATEST]
    groups[g, SIZE] += count
    groups[g, LATEST] = last + 1 if count else earlier
    return last + (count > 0)


@inlined
def regroup(order: np.ndarray, edges: np.ndarray, scratch: Scratch) -> None:
    """Move the runs to their states, and set the edges. The runs cover all of `order`.

    A stretch that already makes up most of its state stays where it is. All the others are held,
    state by state, and then fill the gaps between those.
    """
    runs, groups, gaps = scratch.runs, scratch.groups, scratch.gaps
    begin = held = gap = gaps[0, 0] = 0
    for g in range(len(edges)):
        edges[g], end, k = begin, begin + groups[g, SIZE], uint64(groups[g, LATEST])
        groups[g, SIZE] = groups[g, LATEST] = 0
        while k:
            low, high = runs[k, BEGIN], runs[k, BEGIN] + runs[k, COUNT]
            if min(high, end) - max(low, begin) > max(end - begin >> 1, FEW):
                held = hold(order, low, max(low, begin), scratch.held, held)
                gaps[gap, 1], low = max(low, begin), min(high, end)
                gap += 1
                gaps[gap, 0] = low
            held, k = hold(order, low, high, scratch.held, held), uint64(runs[k, EARLIER])
        begin = end
    gaps[gap, 1], held = begin, 0
    for g in range(gap + 1):
        copy(scratch.held, held, order, gaps[g, 0], gaps[g, 1] - gaps[g, 0])
        held += gaps[g, 1] - gaps[g, 0]


@inlined
def hold(order: np.ndarray, low: int, high: int, held: np.ndarray, end: int) -> int:
    """Add `order[low:high]` to the rows that are held, up to `end`. Return the new end."""
    copy(order, low, held, end, FEW)
    if high - low > FEW:
        copy(order, low + FEW, held, end + FEW, high - low - FEW)
    return end + high - low
