"""Yearly draws that are 0 or 1, that read age, or that follow a recount."""

import numpy as np
import pytest
from scipy import stats

import offtake
from abm.chance.binomial import binomial_quantiles
from scenarios.language.scenario import parse


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.3), (14, 0.16), (2400, 0.96), (10**5, 0.2), (10**9, 1e-8)]
)
def test_binomial_quantiles_are_scipys(trials, chance):
    scores = np.random.default_rng(1).normal(size=2000) * 1.3
    wanted = stats.binom.ppf(stats.norm.cdf(scores), trials, chance)
    assert (binomial_quantiles(trials, chance, scores) == wanted).all()


def study(survival, entry, before=""):
    return parse(
        f'format = 1\nstages = ["a"]\nmax_age = 3\n[parameters]\ns = "{survival}"\n'
        f"[environment]\ns = {entry}\n[sites.x]\ninitial = {{ 1 = 1000, 2 = 1000 }}\n"
        f'[[seasons]]\nname = "year"\nevents = [{before}{{ type = "survive", probability = "s" }}]'
    )


def survived(scenario):
    """By replicate, the share left of each age."""
    chance = {"demographic": False, "environmental": True}
    result = offtake.run(
        scenario, years=1, replicates=2000, seed=1, workers=1, chance=chance, by_age=True
    )
    table = result.abundance.query("year == 1").pivot_table("count", "replicate", "age")
    return table.reindex(index=range(2000), columns=[2, 3]).fillna(0).to_numpy() / 1000


def test_a_bernoulli_parameter_is_0_or_1_and_the_matrix_has_its_mean():
    scenario = study(0.3, '{ distribution = "bernoulli" }')
    shares = survived(scenario)[:, 0]
    assert set(shares) == {0, 1}
    assert abs(shares.mean() - 0.3) < 4 * np.sqrt(0.21 / 2000)
    assert offtake.matrix(scenario).growth_rate == pytest.approx(0.3)


def test_all_ages_share_the_years_quantile():
    shares = survived(study("1 - 0.2 * age", '{ distribution = "beta", sd = 0.1 }'))
    assert shares.mean(axis=0) == pytest.approx([0.8, 0.6], abs=4 * 0.1 / np.sqrt(2000))
    assert shares.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.08)
    assert stats.spearmanr(*shares.T).statistic == pytest.approx(1)
    with pytest.raises(offtake.InputError, match="reads age"):
        study("1 - 0.2 * age", "{ sd = 0.1 }")


@pytest.mark.parametrize(
    ("survival", "told"), [("where(age < 2, 0.8, 1)", True), ("where(age < 2, 0.8, 0)", False)]
)
def test_an_age_with_no_room_for_the_sd_is_named(survival, told):
    scenario = study(survival, '{ distribution = "beta", sd = 0.1 }')
    result = offtake.run(scenario, years=1, replicates=2, chance={"environmental": True})
    assert ("At age 2 the mean is 1, and the SD 0." in " ".join(result.warnings)) == told


def test_a_varying_rate_follows_a_recount():
    before = '{ type = "survive", probability = 0.5 }, { type = "recount" }, '
    shares = survived(study("1 - abundance / 4000", '{ distribution = "beta", sd = 0.1 }', before))
    assert shares.mean() == pytest.approx(0.5 * 0.75, abs=4 * 0.05 / np.sqrt(2000))
