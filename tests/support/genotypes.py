"""A small made-up sample of genotypes, whose statistics can be worked by hand."""

import io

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


def fst_by_other_libraries(text):
    """Weir & Cockerham's θ by scikit-allel, from a Genepop file as Biopython parses it."""
    from allel import weir_cockerham_fst
    from Bio.PopGen import GenePop

    record, parts = GenePop.read(io.StringIO(text)), np.zeros(3)
    for locus in range(len(record.loci_list)):  # scikit-allel is given only the typed animals
        typed = [[g[locus] for _, g in own if None not in g[locus]] for own in record.populations]
        alleles = np.unique(np.concatenate(typed), return_inverse=True)[1].reshape(1, -1, 2)
        groups = np.split(np.arange(alleles.shape[1]), np.cumsum(list(map(len, typed)))[:-1])
        parts += [part.sum() for part in weir_cockerham_fst(alleles, [list(g) for g in groups])]
    return parts[0] / parts.sum()
