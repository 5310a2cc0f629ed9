"""Inbreeding depression: who is struck by recessive lethals, or by being inbred."""

import math

import numpy as np

from abm.genetics.store import LABELS, Descent, Roster
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import uniform


@kernel
def strike(
    descent: Descent,
    roster: Roster,
    rates: np.ndarray,
    event: int,
    keys: np.ndarray,
    chances: np.ndarray,
    struck: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Mark the struck by (replicate, row), and count them by state. `chances` is scratch.

    `rates` are by (replicate or 1, lethal equivalents and their recessive share, state). The lethal
    genes of an event are those whose descent labels it ranks the lowest. So each is unique to
    a founder, is inherited by Mendel's rules, and is purged as its homozygotes are struck.
    """
    loci, known = descent.labels.shape[2], np.nan
    for r in range(len(roster.edges)):
        stream, own, first = keys[r : r + 1], rates[r if len(rates) > 1 else 0], roster.start[r]
        for state in range(own.shape[1]):
            equivalents = own[0, state]
            if equivalents == 0:
                continue
            lethal = int(min(equivalents * own[1, state] * (0.5 / loci), 1) * LABELS)
            b = equivalents / 2 - loci * lethal / LABELS
            for n in range(0 if b == known else loci + 1):
                chances[n] = -1  # of being spared with n loci identical, until it is worked out
            known, hit = b, 0
            for i in range(first + roster.edges[r, state], first + roster.edges[r, state + 1]):
                row = uint64(roster.order[uint64(i)])
                same = descent.identical[r, row]
                if chances[same] < 0:
                    chances[same] = spared(b, same / loci, loci)
                doomed = (same > 0) & (descent.lowest[r, row, event] < lethal)
                struck[r, row] = doomed = doomed | (uniform(stream) >= chances[same])
                hit += doomed
            counts[r, state] = hit


@inlined
def spared(b: float, share: float, loci: int) -> float:
    """The chance whose mean is exp(−bF), given the share of some loci that are identical.

    That share is a binomial estimate of F, and its noise alone would raise exp(−b × share).
    """
    return math.exp(-b * share * (1 + b * (1 - share) / (2 * (loci - 1))))
