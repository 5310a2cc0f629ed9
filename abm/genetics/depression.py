"""Inbreeding depression: who is struck by recessive lethals, or by being inbred."""

import math

import numpy as np

from abm.genetics.genomes.store import LABELS, PAIRS, Descent, Roster
from abm.intrinsics import few_turns, send_for
from abm.kernels import inlined, kernel, uint64
from abm.random.streams import GOLDEN, mix


@kernel
def strike(
    descent: Descent,
    roster: Roster,
    rates: np.ndarray,
    event: int,
    keys: np.ndarray,
    chances: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Put the struck last in their states in the roster, and count them. `chances` is scratch.

    `rates` are by (replicate or 1, lethal equivalents and their recessive share, state). The lethal
    genes of an event are those whose descent labels it ranks the lowest. So each is unique to
    a founder, is inherited by Mendel's rules, and is purged as its homozygotes are struck.
    """
    loci, known = descent.labels.shape[2], np.nan
    for r in range(len(roster.edges)):
        own, order = rates[r if len(rates) > 1 else 0], roster.order[roster.start[r] :]
        matches, lowest, counter = descent.matches[r], descent.lowest[r], keys[r]
        if r + 1 < len(roster.edges):
            send_for(roster.order, roster.start[r + 1], roster.edges[r + 1, -1])
            send_for(descent.matches[r + 1], 0, len(matches))
            send_for(descent.lowest[r + 1], 0, lowest.size)
        for state in range(own.shape[1]):
            equivalents = own[0, state]
            if equivalents == 0:
                continue
            lethal = int(min(equivalents * own[1, state] * (0.5 / loci) * LABELS, LABELS - 1))
            b = equivalents / 2 - loci * lethal / LABELS
            for n in range(0 if b == known else len(chances)):
                chances[n] = -1  # of being spared with n matches, in 2⁵³, when known
            known, kept = b, uint64(roster.edges[r, state + 1])
            for turn in range(roster.edges[r, state + 1] - roster.edges[r, state]):
                few_turns()
                i = uint64(roster.edges[r, state + 1] - 1 - turn)
                row, counter = order[i], counter + GOLDEN
                same = matches[uint64(row)]
                if chances[same] < 0:
                    chances[same] = spared(b, same / (PAIRS * loci), PAIRS * loci) * 2.0**53
                unlucky = np.int64(mix(counter) >> uint64(11)) >= chances[same]
                if unlucky | (lowest[uint64(row), event] < lethal):
                    kept -= uint64(1)
                    order[i], order[kept] = order[kept], row
            counts[r, state] = roster.edges[r, state + 1] - np.int64(kept)


@inlined
def spared(b: float, share: float, pairs: int) -> float:
    """The chance whose mean is exp(−bF), given the share of some pairs of genes that match.

    That share is a nearly binomial estimate of F, and its noise alone would raise exp(−b × share).
    """
    return math.exp(-b * share * (1 + b * (1 - share) / (2 * (pairs - 1))))
