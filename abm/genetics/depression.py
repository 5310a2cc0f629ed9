"""Inbreeding depression: who is struck by recessive lethals, or by being inbred."""

import math

import numpy as np

from abm.genetics.store import Roster, Store, inlined, kernel
from abm.random.streams import uniform

LABELS = 1 << 16


@kernel
def strike(
    store: Store,
    roster: Roster,
    rates: np.ndarray,
    event: int,
    keys: np.ndarray,
    struck: np.ndarray,
) -> None:
    """Mark the rows that are struck.

    `rates` are by (replicate or 1, lethal equivalents and their recessive share, state). The lethal
    genes of an event are those whose descent labels lie in a range of its own. So each is unique to
    a founder, is inherited by Mendel's rules, and is purged as its homozygotes are struck.
    """
    loci, lowest = store.descent.shape[3], event * 40503 % LABELS
    for r in range(len(roster.size)):
        stream, own = keys[r : r + 1], rates[r if len(rates) > 1 else 0]
        for row in range(roster.start[r], roster.start[r] + roster.size[r]):
            state, slot = roster.state[row], roster.genome[row]
            equivalents, identical = own[0, state], store.identical[r, slot]
            if equivalents == 0 or identical == 0:
                continue
            lethal = int(min(equivalents * own[1, state] / (2 * loci), 1) * LABELS)
            b = equivalents / 2 - loci * lethal / LABELS
            struck[row] = uniform(stream) >= spared(b, identical / loci, loci) or (
                lethal > 0 and _has_two(store.descent[r, slot], lowest, lethal)
            )


@inlined
def spared(b: float, share: float, loci: int) -> float:
    """The chance whose mean is exp(−bF), given the share of some loci that are identical.

    That share is a binomial estimate of F, and its noise alone would raise exp(−b × share).
    """
    return math.exp(-b * share * (1 + b * (1 - share) / (2 * (loci - 1))))


@inlined
def _has_two(labels: np.ndarray, lowest: int, lethal: int) -> bool:
    found, one, other = False, labels[0], labels[1]
    first, last = np.uint16(lowest), np.uint16(lethal - 1)
    for locus in range(len(one)):
        found |= (one[locus] == other[locus]) & (np.uint16(one[locus] - first) <= last)
    return found
