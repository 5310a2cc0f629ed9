import numpy as np
import pandas as pd
import pytest
from scipy import stats

import offtake
from offtake.importers.counts.growth import estimate
from offtake.importers.sources import make

YEARS = np.array([2000, 2001, 2002, 2005, 2006, 2007, 2009, 2010, 2011, 2012, 2013])
COUNTS = np.array([100, 112, 131, 120, 104, 118, 160, 171, 150, 149, 180])


def drafted(years=YEARS, counts=COUNTS, **options):
    return make({"counts": pd.DataFrame({"year": years, "count": counts})} | options)


def log_growth(years, **options):
    study = drafted().scenario
    result = offtake.run(study, years=years, replicates=8000, seed=1, workers=1, **options)
    assert not result.warnings
    return np.log(result.sizes("base")[:, -1, -1] / COUNTS[-1])


def test_without_gaps_the_estimates_are_the_sample_mean_and_variance():
    growth, changes = estimate(np.arange(11), COUNTS), np.diff(np.log(COUNTS))
    assert (growth.mu, growth.sigma2) == pytest.approx((changes.mean(), changes.var(ddof=1)))
    assert growth.mu_interval == pytest.approx(stats.ttest_1samp(changes, 0).confidence_interval())


def test_with_gaps_the_intervals_cover_the_truth_95_times_in_100():
    paths = np.random.default_rng(1).normal(0.03, 0.2, (3000, 14)).cumsum(axis=1)
    found = [estimate(YEARS, np.exp(path[YEARS - 2000])) for path in paths]
    for name, truth in (("mu_interval", 0.03), ("sigma2_interval", 0.04)):
        low, high = np.array([getattr(one, name) for one in found]).T
        covered = np.mean((low < truth) & (truth < high))
        assert covered == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / 3000))


def test_with_the_estimates_held_log_size_is_normal():
    growth, found = estimate(YEARS, COUNTS), log_growth(8, chance={"uncertainty": False})
    law = stats.norm(8 * growth.mu, np.sqrt(8 * growth.sigma2))
    assert stats.kstest(found, law.cdf).pvalue > 0.001


def test_with_their_uncertainty_it_has_the_law_of_the_prediction_interval():
    growth = estimate(YEARS, COUNTS)
    law = stats.t(9, 8 * growth.mu, np.sqrt(8 * growth.sigma2 * (1 + 8 / 13)))
    assert stats.kstest(log_growth(8), law.cdf).pvalue > 0.001


def test_it_goes_on_from_the_last_count():
    study = drafted().scenario
    assert (study.first_year, study.variant().risk.quasi_extinction) == (2013, 36)


def test_the_shortest_and_wildest_series_runs():
    made = drafted(YEARS[:4], [10, 300, 25, 900])
    result = offtake.run(made.scenario, seed=1, workers=1)
    assert np.isfinite(result.summary["final_size_median"]).all()
    assert "4 counts say little" in made.account.warnings[0]


def test_counting_error_is_noticed():
    counts = np.random.default_rng(1).lognormal(6, 0.2, 60).round()
    assert "Counting error" in drafted(1950 + np.arange(60), counts).account.warnings[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,count\n2001,5\n2002,6\n2003,7", "at least 4"),
        ("year,count\n2001,5\n2002,0\n2003,7\n2004,8", "row 3"),
        ("year,site,count\n2001,a,5\n2002,a,6\n2001,b,7\n2002,b,8", "2 series.*--rows"),
        ("year,count\n2001,5\n2002,6\n2002,7\n2003,8\n2004,8", "2002"),
    ],
)
def test_a_series_that_will_not_do_is_refused(text, said, tmp_path):
    (path := tmp_path / "counts.csv").write_text(text, encoding="utf-8")
    with pytest.raises(offtake.InputError, match=said):
        offtake.new(counts=path)
