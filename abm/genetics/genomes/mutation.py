"""Mutation of the young's markers or haplotypes."""

import math

import numpy as np

from abm.genetics.genomes.store import NEVER, PACKED_CODES, Alleles
from abm.kernels import inlined, uint64
from abm.random.streams import uniform


@inlined
def is_full(alleles: Alleles, r: int, young: int) -> bool:
    """Whether so many young's mutants could have codes for which there is no place."""
    codes = alleles.counts.shape[2] or (PACKED_CODES if alleles.packed.shape[2] else NEVER)
    return alleles.span[r, 1] + young + 1 > codes or alleles.span[r, 0] <= alleles.stepwise  # type: ignore[no-any-return]


@inlined
def mutate(alleles: Alleles, r: int, rows: np.ndarray) -> int:
    """Go from one mutant gene to the next by geometric waits. Return how many young are done."""
    packed, plain, luck = alleles.packed[r], alleles.plain[r], alleles.luck[r:]
    genes, born = len(alleles.base) * plain.shape[2], len(rows) // 3
    fresh, span, gene, last = alleles.fresh[r], alleles.span[r], alleles.wait[r], -1
    while gene < born * genes:
        young = int(np.uint32(gene) // np.uint32(genes))
        if young != last and is_full(alleles, r, 1):
            born = young
            break
        row, own, last = uint64(rows[uint64(3 * young)]), uint64(gene - young * genes), young
        locus, own = own >> uint64(plain.shape[2] - 1), own & uint64(plain.shape[2] - 1)
        code = fresh[locus]
        if alleles.stepwise:
            code = np.int64(packed[row, locus, own] if packed.shape[1] else plain[row, locus, own])
            code = max(code + 2 * (uniform(luck) < 0.5) - 1, 1 - alleles.base[locus])
        if packed.shape[1]:
            packed[row, locus, own] = code
        else:
            plain[row, locus, own] = code
        fresh[locus] = max(fresh[locus], code + 1)
        span[0], span[1] = min(span[0], code), max(span[1], code + 1)
        gene += 1 + int(min(-math.log(uniform(luck)) * alleles.spacing, NEVER))
    alleles.wait[r] = gene - born * genes
    return born
