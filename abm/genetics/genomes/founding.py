"""The kernels that give genes to animals that are related to no other."""

import numpy as np

from abm.genetics.genomes.lines import (
    equal,
    lesser,
    line_of,
    load,
    random_line,
    save,
    save_narrowed,
    where,
)
from abm.genetics.genomes.store import LABELLED_LOCI, LABELS, Descent
from abm.genetics.settings import GENES_AT_ONCE, Frequencies
from abm.intrinsics import copy, few_turns
from abm.kernels import kernel, uint64
from abm.random.streams import GOLDEN, branch, mix


@kernel
def label(descent: Descent, replicates: np.ndarray, rows: np.ndarray, keys: np.ndarray) -> None:
    """Label their descent. `keys` is scratch, by (3, locus, copy).

    A locus's three keys shuffle the 16-bit numbers, so that labels look random and yet those of
    65,536 genes differ.
    """
    keyed, size = (-1, -1), 2 * keys.shape[1]
    for i in range(len(rows)):
        r = replicates[i]
        gene, descent.matches[r, rows[i]] = 2 * descent.unrelated[r], 0
        for event in range(descent.lowest.shape[2]):
            descent.lowest[r, rows[i], event] = LABELS - 1
        if keyed != (r, gene >> 16):
            keyed, key = (r, gene >> 16), branch(descent.key[r], gene >> 16)
            for locus in range(keys.shape[1]):
                for k in range(3):
                    keys[k, locus, 0] = mix(key + uint64(locus) * GOLDEN) >> uint64(16 * k)
                    keys[k, locus, 1] = keys[k, locus, 0] + (k == 0)
        for first in range(0, size, 2 * LABELLED_LOCI):
            few_turns()
            own = (load(np.uint16, keys, first) + gene) * 0x9E35
            for k in range(1, 3):
                own = ((own ^ own >> 7) + load(np.uint16, keys, k * size + first)) * 0x9E35
            save(descent.labels[r], rows[i] * size + first, own ^ own >> 7)
        descent.unrelated[r] += 1


@kernel
def make_unique(
    genes: np.ndarray, fresh: np.ndarray, replicates: np.ndarray, rows: np.ndarray
) -> None:
    """Give them alleles that no other has."""
    for i in range(len(rows)):
        for locus in range(fresh.shape[1]):
            for gene in range(genes.shape[3]):
                genes[replicates[i], rows[i], locus, gene] = fresh[replicates[i], locus]
                fresh[replicates[i], locus] += 1


@kernel
def draw_alleles(
    genes: np.ndarray,
    table: Frequencies,
    streams: np.ndarray,
    replicates: np.ndarray,
    rows: np.ndarray,
    sites: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Give them codes from their sites' frequencies. `scratch` holds one animal's."""
    size = table.alleles.shape[2]
    for i in range(len(rows)):
        counter, own = streams[replicates[i]], genes[replicates[i], rows[i]]
        thresholds, codes = table.thresholds[sites[i]], table.alleles[sites[i]]
        for first in range(0, size, GENES_AT_ONCE):
            few_turns()
            luck = line_of(np.uint32, random_line(counter))
            counter += uint64(GENES_AT_ONCE // 2) * GOLDEN
            drawn, cell = load(np.uint32, codes, first), first + size
            while cell < codes.size:
                few_turns()
                threshold = load(np.uint32, thresholds, cell)
                reached = equal(lesser(luck, threshold), threshold)
                drawn, cell = where(reached, load(np.uint32, codes, cell), drawn), cell + size
            save_narrowed(scratch, first, drawn)
        copy(scratch, 0, own, 0, min(size, own.size))
        streams[replicates[i]] = counter
