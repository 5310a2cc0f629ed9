import numpy as np
import pytest
from scipy import stats

from abm.chance.distributions import Law
from abm.chance.tabulated import beta_quantiles, quantiles_of


@pytest.mark.parametrize("a", [0.005, 0.4, 2.1, 17, 900, 1e7])
@pytest.mark.parametrize("b", [0.005, 0.4, 2.9, 40, 1e7])
def test_the_table_gives_the_quantiles_within_and_beyond_its_reach(a, b):
    scores = np.append(np.random.default_rng(1).uniform(-7, 7, 400), [-5, 5])[:, None]
    law = stats.beta(a, b)
    miss = beta_quantiles(a, b, scores) - law.ppf(stats.norm.cdf(scores))
    assert np.abs(miss).max() < 3e-6 * law.std()


@pytest.mark.parametrize(
    ("law", "mean", "trials"),
    [
        (Law("binomial", 10, 0, 100), 75, 19),
        (Law("binomial", 0.004, 0, 1), 0.01, 619),
        *((Law("bernoulli", 0, 0, 1), mean, 1) for mean in (0, 0.05, 1)),
    ],
)
def test_a_table_of_steps_gives_the_binomial_quantiles(law, mean, trials):
    scores = np.random.default_rng(1).uniform(-5, 5, (2000, 1))
    successes = stats.binom(trials, mean / law.high).ppf(stats.norm.cdf(scores))
    np.testing.assert_allclose(quantiles_of(law, mean)(scores), law.high * successes / trials)


def test_there_is_no_table_where_the_range_must_be_accounted_for():
    assert quantiles_of(Law("binomial", 0.4, 0, 1), 0.05) is None
    assert quantiles_of(Law("bernoulli", 0, 0, 1), 1.2) is None
