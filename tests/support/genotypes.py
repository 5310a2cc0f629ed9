"""A small made-up sample of genotypes, whose statistics can be worked by hand."""

import numpy as np

GENEPOP = """Made-up example: two samples, three loci
L1
L2
L3
Pop
near1 , 0101 0102 0101
near2 , 0101 0103 0102
near3 , 0102 0101 0202
near4 , 0101 0202 0102
near5 , 0102 0102 0101
Pop
far1 , 0202 0303 0102
far2 , 0102 0203 0202
far3 , 0202 0103 0101
far4 , 0101 0303 0102
far5 , 0202 0202 0202
"""
_ROWS = [line.split(",")[1].split() for line in GENEPOP.splitlines() if " , " in line]
GENOTYPES = np.array([[divmod(int(pair), 100) for pair in row] for row in _ROWS], dtype=np.int32)
SITES = np.repeat([0, 1], 5)
THETA = 119 / 764


def ragged(seed, sizes=(12, 7, 20), loci=6, missing=0.15):
    """Genotypes and sites with unequal samples, unequal frequencies and gaps."""
    rng, sites = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    genotypes = rng.binomial(4, 0.3 + 0.1 * sites[:, None, None], (len(sites), loci, 2))
    genotypes[rng.random((len(sites), loci)) < missing] = -1
    return genotypes.astype(np.int32), sites
