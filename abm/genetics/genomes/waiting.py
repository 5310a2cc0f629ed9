"""The young that wait for their descent labels, which are the costliest genes to fetch.

Those that are gone again before their first census get none, if they can never be parents. That
changes no result, since their luck is still drawn. The others' labels are sent for while their
markers are worked on.
"""

from typing import NamedTuple

import numpy as np

from abm.diary import BORN, CENSUSES, HEADING, LEFT, LENGTH, WHAT
from abm.genetics.genomes.store import AT_ONCE
from abm.intrinsics import few_turns, send_for
from abm.kernels import inlined, uint64

YOUNG, MOTHER, FATHER = range(3)


class Sieve(NamedTuple):
    """Scratch for one replicate."""

    gone: np.ndarray  # by row, the last search that found it to leave; empty if all need labels
    searches: np.ndarray  # one number: how many there have been
    lasting: np.ndarray  # of some births, the numbers of those whose young are not gone


class Waiting(NamedTuple):
    births: np.ndarray  # a diary's rows
    lasting: np.ndarray
    labels: np.ndarray  # the replicate's


def make_sieve(rows: int) -> Sieve:
    return Sieve(np.zeros(rows, np.int64), np.ones(1, np.int64), np.empty(AT_ONCE, np.int64))


@inlined
def look_ahead(sieve: Sieve, entries: np.ndarray) -> None:
    """Mark those that leave for good, from the first of these entries to the next census."""
    sieve.searches[0] += 1
    at = 0
    while len(sieve.gone) and at < len(entries) and entries[at + CENSUSES] == entries[CENSUSES]:
        what, rows = entries[at + WHAT], entries[at + HEADING : at + HEADING + entries[at + LENGTH]]
        mark, at = sieve.searches[0] * (what == LEFT), at + HEADING + len(rows)
        for i in range(0 if what == BORN else len(rows)):
            few_turns()
            sieve.gone[uint64(rows[i])] = mark


@inlined
def sift(sieve: Sieve, births: np.ndarray) -> int:
    """Fill in `lasting`, and return how many they are."""
    if not len(sieve.gone):
        for i in range(len(births) // 3):
            sieve.lasting[i] = i
        return len(births) // 3
    found, mark = uint64(0), sieve.searches[0]
    for i in range(len(births) // 3):
        few_turns()
        sieve.lasting[found] = i
        found += uint64(sieve.gone[uint64(births[3 * i])] != mark)
    return np.int64(found)  # type: ignore[return-value]


@inlined
def send_for_labels(waiting: Waiting, turn: int, member: int) -> None:
    """Start to fetch those of one member of a family, if so many are waiting."""
    if turn < len(waiting.lasting):
        row = waiting.births[uint64(3 * waiting.lasting[uint64(turn)] + member)]
        send_for(waiting.labels, row * 2 * waiting.labels.shape[1], 2 * waiting.labels.shape[1])
