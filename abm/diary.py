"""A diary of who is born, joins a site or leaves one. Engines write it, and a gene pool reads it.

An entry is a heading and then some animals' rows. For a birth those are the young's, the mother's
and the father's. An entry is of one step, so none of its young is a parent in it.
"""

from typing import NamedTuple

import numpy as np

from abm.kernels import inlined, kernel

LEFT, BORN, JOINED = -1, 0, 1
HEADING = 4
WHAT, SITE, LENGTH, CENSUSES = range(HEADING)
WRITTEN, LATEST, READ, COUNTED = range(4)  # the columns of `Diary.marks`
CLOSED = -1  # in place of the latest entry, once its step is over


class Diary(NamedTuple):
    entries: np.ndarray  # by replicate
    marks: np.ndarray  # places in them; and how many censuses the reader has come to
    censuses: np.ndarray  # one number: how many there have been


@inlined
def blank(diary: Diary, r: int, what: int, site: int, length: int) -> int:
    """Where so many rows can now be written. They join an open entry that is alike."""
    entries, marks, censuses = diary.entries[r], diary.marks[r], diary.censuses[0]
    last, end = entries[marks[LATEST] :], marks[WRITTEN]
    if marks[LATEST] == CLOSED or last[WHAT] != what or last[SITE] != site:
        marks[LATEST], last, end = end, entries[end:], end + HEADING
        last[WHAT], last[SITE], last[LENGTH], last[CENSUSES] = what, site, 0, censuses
    last[LENGTH] += length
    marks[WRITTEN] = end + length
    return end  # type: ignore[no-any-return]


@kernel
def write(
    diary: Diary, what: int, replicates: np.ndarray, sites: np.ndarray, rows: np.ndarray
) -> None:
    """Enter some animals. Each has one of the `rows`, or three if it is born."""
    each, first = 3 if what == BORN else 1, 0
    for i in range(1, len(sites) + 1):
        if i == len(sites) or sites[i] != sites[first] or replicates[i] != replicates[first]:
            r, length = replicates[first], (i - first) * each
            places = diary.entries[r, blank(diary, r, what, sites[first], length) :]
            for k in range(length):
                places[k] = rows[first * each + k]
            first = i
