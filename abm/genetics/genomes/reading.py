"""The kernel that reads a diary: it gives the young their genes, and keeps the counts up.

It takes one replicate at a time through all the years that are written. So that replicate's genes
stay in the processor's cache, as a whole batch's could not.
"""

import numpy as np

from abm.diary import (
    BORN,
    CENSUSES,
    COUNTED,
    HEADING,
    JOINED,
    LENGTH,
    READ,
    SITE,
    WHAT,
    WRITTEN,
    Diary,
)
from abm.genetics.genomes.counting import (
    add_up,
    count_matches,
    count_packed,
    count_plain,
)
from abm.genetics.genomes.inheritance import conceive, pass_labels
from abm.genetics.genomes.store import AT_ONCE, Alleles, Descent
from abm.genetics.genomes.waiting import Sieve, Waiting, look_ahead, sift
from abm.intrinsics import copy, send_for
from abm.kernels import kernel


@kernel
def read_diary(
    diary: Diary,
    markers: Alleles,
    haplotypes: Alleles,
    descent: Descent,
    streams: np.ndarray,
    scratch: np.ndarray,
    luck: np.ndarray,
    sieve: Sieve,
) -> bool:
    """Return whether all is read. If not, a mutant might have had no room."""
    finished = True
    for r in range(len(streams)):
        entries, marks, searched = diary.entries[r], diary.marks[r], -1
        if r + 1 < len(streams) and diary.marks[r + 1, WRITTEN]:
            send_for(diary.entries[r + 1], 0, diary.marks[r + 1, WRITTEN])
            for table in (markers.plain[r + 1], markers.counts[r + 1]):
                send_for(table, 0, table.size)
            send_for(descent.matches[r + 1], 0, descent.matches.shape[1])
            send_for(descent.lowest[r + 1], 0, descent.lowest[r].size)
        while True:
            entry, ended = entries[marks[READ] :], marks[READ] == marks[WRITTEN]
            while marks[COUNTED] < (diary.censuses[0] if ended else entry[CENSUSES]):
                for own in (markers, haplotypes):
                    add_up(own.counts[r], own.span[r], own.sums[r])
                    copy(own.sums[r], 0, own.censuses[marks[COUNTED], r], 0, own.sums[r].size)
                marks[COUNTED] += 1
            if ended:
                marks[READ] = marks[WRITTEN] = 0
                break
            what, site, length = entry[WHAT], entry[SITE], entry[LENGTH]
            each, sign = (3, JOINED) if what == BORN else (1, np.int64(what))
            rows = entry[HEADING : HEADING + min(length, AT_ONCE * each)]
            if what == BORN and searched != entry[CENSUSES]:
                searched = entry[CENSUSES]
                look_ahead(sieve, entries[marks[READ] : marks[WRITTEN]])
            lasting = sieve.lasting[: sift(sieve, rows) if what == BORN else 0]
            waiting = Waiting(rows, lasting, descent.labels[r])
            if what == BORN:
                rows = rows[: 3 * conceive(markers, haplotypes, r, waiting, streams, luck)]
                if not len(rows):
                    finished = False
                    break
            unread = entries[marks[READ] + HEADING + len(rows) - 1 : marks[WRITTEN]]
            later = unread, markers.packed[r], descent.labels[r]
            count_packed(markers, r, site, rows, each, sign, scratch, later)
            for own in (markers, haplotypes):
                count_plain(own, r, site, rows, each, sign, waiting)
            pass_labels(descent, r, waiting, len(rows) // 3, luck)
            count_matches(descent.matches[r], rows, each, sign, markers.sums[r, site])
            rest, censuses = entry[len(rows) :], entry[CENSUSES]
            if len(rows) < length:  # the heading moves on to those that are left
                rest[WHAT], rest[SITE] = what, site
                rest[LENGTH], rest[CENSUSES] = length - len(rows), censuses
            marks[READ] += len(rows) + HEADING * (len(rows) == length)
    return finished
