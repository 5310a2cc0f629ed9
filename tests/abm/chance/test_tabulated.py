import numpy as np
import pytest
from scipy import stats

from abm.chance.tabulated import beta_quantiles


@pytest.mark.parametrize("a", [0.005, 0.4, 2.1, 17, 900, 1e7])
@pytest.mark.parametrize("b", [0.005, 0.4, 2.9, 40, 1e7])
def test_the_table_gives_the_quantiles_within_and_beyond_its_reach(a, b):
    scores = np.append(np.random.default_rng(1).uniform(-7, 7, 400), [-5, 5])[:, None]
    law = stats.beta(a, b)
    miss = beta_quantiles(a, b, scores) - law.ppf(stats.norm.cdf(scores))
    assert np.abs(miss).max() < 3e-6 * law.std()
