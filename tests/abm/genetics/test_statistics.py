"""Diversity, Weir & Cockerham's θ and its test, against figures worked by hand."""

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from abm.genetics.statistics import _grouped, _tally, diversity, fst, permutation_test, tally
from tests.support.genotypes import GENOTYPES, SITES, THETA, ragged

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_worked_example():
    by_locus = [[0.195, 0.125, 0.3], [0.1325, 0.1375, 0.5], [-0.03, 0.15, 0.4]]
    assert pytest.approx(np.array(by_locus)) == tally(GENOTYPES, SITES).components()[:, 0].T
    assert fst(GENOTYPES, SITES) == pytest.approx(THETA)
    found = diversity(GENOTYPES, SITES)
    assert found.gene_diversity[:2].mean() == pytest.approx(0.522222, abs=1e-6)
    assert found.heterozygosity == pytest.approx([7 / 15, 5 / 15, 12 / 30])
    assert found.alleles == pytest.approx([7 / 3] * 3)


def test_shuffles_approach_the_share_of_all_252_splits():
    found, exact = permutation_test(GENOTYPES, SITES, 5, shuffles=49_999), 12 / 252
    assert found.fst == pytest.approx(THETA)
    assert found.p_value == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 50_000))
    assert permutation_test(GENOTYPES, SITES, 5) == permutation_test(GENOTYPES, SITES, 5)


def test_g_is_that_of_the_tables_of_alleles_by_site():
    genotypes, sites = ragged(1)
    expected = 0.0
    for locus in genotypes.transpose(1, 0, 2):
        alleles = np.unique(locus[locus >= 0])
        table = [[(locus[sites == site] == a).sum() for a in alleles] for site in range(3)]
        expected += chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    order, starts = _grouped(sites, 0)
    assert _tally(genotypes, order[None], starts, True).g()[0] == pytest.approx(expected)


@pytest.mark.parametrize("statistic", ["fst", "g"])
def test_with_no_structure_the_test_rejects_at_its_stated_rate(statistic):
    rng, trials, rejected = np.random.default_rng(2), 1000, 0
    for key in range(trials):
        genotypes, sites = ragged(key)
        found = permutation_test(genotypes, rng.permutation(sites), key, 19, statistic)
        rejected += found.p_value <= 0.1
    assert rejected / trials == pytest.approx(0.1, abs=3.5 * np.sqrt(0.09 / trials))


def test_gaps_fixed_loci_and_empty_sites_leave_the_other_figures_alone():
    genotypes = np.full((13, 6, 2), -1, dtype=np.int32)
    genotypes[:10, :3], genotypes[:10, 3], genotypes[:5, 4] = GENOTYPES, 7, GENOTYPES[:5, 0]
    genotypes[10, 0, 0] = 1  # half a genotype
    sites = np.array([0] * 5 + [3] * 5 + [0, 1, 1])
    assert fst(genotypes, sites) == pytest.approx(THETA)
    found = diversity(genotypes[:, :3], sites, 5)
    for own, clean in zip(found, diversity(GENOTYPES, SITES), strict=True):
        assert own[[0, 3, 5]] == pytest.approx(clean)
        assert np.isnan(own[[1, 2, 4]]).all()


@pytest.mark.parametrize("animals", [[], [0], [0, 1, 2], [0, 5]])
def test_too_few_animals_give_no_verdict(animals):
    assert np.isnan(permutation_test(GENOTYPES[animals], SITES[animals], 1)).all()
    assert len(diversity(GENOTYPES[animals], SITES[animals], 2).alleles) == 3


def test_unique_alleles_and_haplotypes():
    genotypes = (20_011 * np.arange(100_000, dtype=np.int32)).reshape(-1, 1, 2)
    sites = np.arange(50_000) % 40
    found = diversity(genotypes, sites)
    assert found.alleles.tolist() == [2500] * 40 + [100_000]
    assert (found.gene_diversity == 1).all()
    assert fst(genotypes, sites) == pytest.approx(0, abs=1e-12)
    maternal = diversity(np.array([4, 4, 9, -1], dtype=np.int32).reshape(-1, 1, 1), np.zeros(4))
    assert (maternal.gene_diversity[0], maternal.alleles[0]) == (pytest.approx(2 / 3), 2)
    assert np.isnan(maternal.heterozygosity).all()
