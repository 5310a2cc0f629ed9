"""Keeping a replicate's rows in order of state, while touching few but those that change it.

A step cuts `order` into runs, each bound for one state. The free rows count as one state more, so
a birth or a death is a move like any other. Order within a state means nothing.
"""

from typing import NamedTuple

import numpy as np

from abm.kernels import inlined, uint64
from abm.memory import copy
from abm.random.streams import GOLDEN, mix

BEGIN, COUNT, TARGET, COLUMN = range(4)  # the columns of `Scratch.runs`
NEXT, KEPT_FROM, KEPT_TO, HELD = range(4)  # and of `Scratch.groups`


class Scratch(NamedTuple):
    """Working space for one replicate."""

    runs: np.ndarray
    run_of: np.ndarray  # by (site, fate)
    groups: np.ndarray  # by state, and last the free rows
    held: np.ndarray  # rows, on their way


@inlined
def below(n: int, counter: np.uint64) -> np.uint64:
    """A number at random from 0 to n − 1, for n below 2^27."""
    return (mix(counter) >> uint64(27)) * uint64(n) >> uint64(37)  # type: ignore[no-any-return]


@inlined
def pick(order: np.ndarray, begin: int, end: int, wanted: int, counter: np.uint64) -> np.uint64:
    """Put so many of `order[begin:end]`, chosen at random, at its end in a random order."""
    for last in range(end - 1, end - 1 - wanted, -1):
        counter += GOLDEN
        one, other = uint64(last), uint64(begin) + below(last + 1 - begin, counter)
        order[one], order[other] = order[other], order[one]
    return counter


@inlined
def add_run(scratch: Scratch, runs: int, begin: int, count: int, target: int) -> int:
    """Note a run, unless it is empty. Return how many there are."""
    run = scratch.runs[uint64(runs)]
    run[BEGIN], run[COUNT], run[TARGET] = begin, count, target
    return runs + (count > 0)


@inlined
def regroup(order: np.ndarray, edges: np.ndarray, runs: int, scratch: Scratch) -> None:
    """Move the runs to their states, and set the edges. The runs cover all of `order`.

    In each state, the longest stretch that already lies within its new edges stays where it is.
    """
    listed, groups, states = scratch.runs, scratch.groups, len(edges)
    for g in range(states):
        groups[g, NEXT] = 0
    for k in range(runs):
        groups[uint64(listed[k, TARGET]), NEXT] += listed[k, COUNT]
    end = 0
    for g in range(states):
        edges[g] = groups[g, KEPT_FROM] = groups[g, KEPT_TO] = end
        end += groups[g, NEXT]
        groups[g, NEXT] = end
    for k in range(runs):
        target, begin = uint64(listed[k, TARGET]), listed[k, BEGIN]
        low, high = max(begin, edges[target]), min(begin + listed[k, COUNT], groups[target, NEXT])
        if high - low > groups[target, KEPT_TO] - groups[target, KEPT_FROM]:
            groups[target, KEPT_FROM], groups[target, KEPT_TO] = low, high
    held = 0
    for g in range(states):
        groups[g, HELD] = held
        held += groups[g, NEXT] - edges[g] - (groups[g, KEPT_TO] - groups[g, KEPT_FROM])
    for k in range(runs):
        group, begin = groups[uint64(listed[k, TARGET])], listed[k, BEGIN]
        end = begin + listed[k, COUNT]
        for low, high in ((begin, min(end, group[KEPT_FROM])), (max(begin, group[KEPT_TO]), end)):
            if high > low:
                copy(order, low, scratch.held, group[HELD], high - low)
                group[HELD] += high - low
    held = 0
    for g in range(states):
        group = groups[g]
        for low, high in ((np.int64(edges[g]), group[KEPT_FROM]), (group[KEPT_TO], group[NEXT])):
            if high > low:
                copy(scratch.held, held, order, low, high - low)
                held += high - low
