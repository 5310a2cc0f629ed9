"""The shipped trials, against the IWC's program and a separate one for Wade's."""

import numpy as np
import pytest

import offtake
from offtake.papers import iwc_trials, pbr_trials
from scenarios.simulation.yields import yield_curve

# With K = 10,000: A, z and the historic catch; a catch for years 0 to 49; the mature and the 1+
# whales in years 0, 50 and 100, which agree with the IWC's program to 0.02; and sustainable yields.
EXACT = {
    "T1-D1": (
        (0.202762, 2.379486, 6.1305),
        90,
        [(9900, 7796.59, 9166.02), (14378.91, 11655.09, 13426.84)],
        {7796.59: 60},
    ),
    "T1-R4": (
        (0.822398, 2.355467, 495.7289),
        120,
        [(3000, 6093.45, 10012.13), (5814.42, 10231.16, 14502.82)],
        {3000: 160.91, 4657.44: 221.83, 6093.45: 240.05},
    ),
    "T1-S1-1plus": (
        (0.321234, 2.208732, 234.6065),
        50,
        [(6000, 7192.35, 9175.67), (9375.78, 10885.42, 13479.78)],
        {6000: 85.6},
    ),
}


@pytest.fixture(scope="module")
def iwc():
    return offtake.load("iwc-trials")


@pytest.mark.parametrize("trial", EXACT)
def test_without_chance_a_trial_follows_the_iwcs_program(iwc, trial):
    constants, catch, (mature, one_plus), sustainable = EXACT[trial]
    options = {"variants": trial, "replicates": 1, "workers": 1, "chance": {"demographic": False}}
    result = offtake.run(iwc, rule=lambda evidence: catch * (evidence.year < 50), **options)
    variant, values = iwc.variant(trial), result.variants[trial]
    historic = variant.start.historic_catch[0, 0]
    assert (values["A"], values["z"], historic) == pytest.approx(constants, rel=2e-5)
    assert result.sizes(trial)[0, ::50, -1] == pytest.approx(mature, abs=0.05)
    totals = result.abundance.groupby("year")["count"].sum()
    assert totals[::50].tolist() == pytest.approx(one_plus, abs=0.05)
    assert result.summary["final_depletion_median"].iloc[-1] == pytest.approx(
        mature[-1] / 1e4, 1e-5
    )
    sizes, yields = yield_curve(variant)
    found = np.interp(list(sustainable), sizes, np.maximum.accumulate(yields))
    assert found == pytest.approx(list(sustainable.values()), abs=0.1)


@pytest.mark.parametrize(("msyr", "msyl"), [(0.025, 0.4), (0.07, 0.8)])
def test_the_yield_is_greatest_at_any_msyr_and_msyl(iwc, msyr, msyl):
    values = {"msyr": msyr, "msyl": msyl}
    sizes, yields = yield_curve(iwc.configured(variants="T1-D1", parameters=values).variant())
    # The rate is a notional one on mature whales, where the real catch takes recruited ones.
    assert sizes[yields.argmax()] == pytest.approx(msyl * 10_000, abs=200)
    assert yields.max() == pytest.approx(msyr * msyl * 10_000, rel=0.01)


def test_the_manager_is_told_the_historic_catch_and_surveys_the_one_plus_whales_of_year_minus_1(
    iwc,
):
    seen, exact = [], {"demographic": False, "observation": False}
    options = {"variants": "T15-D1", "years": 11, "replicates": 1, "workers": 1, "chance": exact}
    result = offtake.run(iwc, rule=lambda evidence: seen.append(evidence) or 10, **options)
    assert [evidence.survey_years.tolist() for evidence in seen] == [[-1], [-1], [-1, 9]]
    assert seen[0].reported_catches == pytest.approx([6.1305] * 30, abs=1e-3)
    assert seen[0].estimate == pytest.approx(14_382, abs=1)  # 14,409.67 in -10, and 14,378.91 in 0
    assert result.management.limit.tolist() == pytest.approx([10] * 8 + [8, 6, 10])


def test_t1_d1_has_the_published_statistics(iwc):
    ours = iwc_trials.statistics(iwc, variants="T1-D1", engine="counts", workers=1).iloc[0]
    assert [claim.status for claim in iwc_trials.claims(ours)] == ["reproduced"] * 12


def test_a_biased_survey_fails_the_unbiased_trials_figures(iwc):
    options = {"variants": "T1-S1", "engine": "counts", "replicates": 40, "workers": 1}
    ours = iwc_trials.statistics(iwc, parameters={"survey_bias": 1.5}, **options).iloc[0]
    assert next(iwc_trials.claims(ours)).status == "failed"


def test_wades_stock_follows_his_equation():
    exact = {"demographic": False, "observation": False}
    values = {"rmax": 0.12, "survey_cv": 0.8}
    options = {"variants": "trial-8", "replicates": 1, "years": 30, "workers": 1}
    result = offtake.run("pbr-trials", parameters=values, chance=exact, **options)
    sizes = [30_000.0]
    for year in range(30):
        surveyed, n = sizes[year // 4 * 4], sizes[-1]
        pbr = 0.5 * 0.12 * 0.5 * surveyed * np.exp(-0.842 * np.sqrt(np.log(1.64)))
        sizes.append(n + 0.12 * n * (1 - (n / 100_000) ** 5.04) - 2 * pbr)
    assert result.sizes("trial-8")[0, :, -1] == pytest.approx(sizes)


def test_pbr_keeps_a_stock_near_its_most_productive_level():
    options = {"years": 20, "parameters": {"initial_depletion": 0.5}, "workers": 1}
    ours = pbr_trials.statistics("base-factor-1", **options)
    found = pbr_trials.claims(ours, pbr_trials.AFTER_20_YEARS, "")
    assert [claim.status for claim in found] == ["reproduced"] * 4
