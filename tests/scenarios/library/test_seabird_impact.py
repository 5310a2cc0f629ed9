import tomllib

import numpy as np
import pytest

import offtake
from offtake.analysis.matrix.pooling import pools
from scenarios.language.scenario import parse
from scenarios.simulation.linearity import averages_out
from tests.support.paths import ROOT
from tests.support.runs import assert_books_balance, assert_same_tables, batches_of

CASES = tomllib.loads((ROOT / "tests" / "data" / "nepva.toml").read_text(encoding="utf-8"))
NO_CHANCE = {"demographic": False, "environmental": False}


def run(scenario="seabird-impact", **options):
    return offtake.run(scenario, **{"seed": 1, "workers": 1} | options)


def pairs(result, variant):
    return result.sizes(variant)[:, :, -1]


def extending(text):
    return parse(f'format = 1\nextends = "seabird-impact"\n{text}')


@pytest.mark.parametrize("name", CASES)
def test_medians_and_ranges_are_those_of_nepva(name):
    case = CASES[name]
    result = run(parameters=case["parameters"], years=case["years"], replicates=2000)
    last = result.counterfactuals.query("site == 'all' and year == year.max()").set_index("measure")
    ours = {
        "baseline_final_pairs": np.quantile(pairs(result, "baseline")[:, -1], [0.5, 0.025, 0.975]),
        "impacted_final_pairs": np.quantile(pairs(result, "impact")[:, -1], [0.5, 0.025, 0.975]),
        "cps": last.loc["size", ["median", "low", "high"]].to_numpy(float),
        "cgr": last.loc["growth_rate", ["median", "low", "high"]].to_numpy(float),
        "centile": last.loc["size", "centile"],
    }
    for measure, own in ours.items():
        theirs, error = map(np.array, case[measure])
        # Both runs have an error, and 3.5 of them allows for the 52 comparisons.
        assert np.all(np.abs(own - theirs) < 3.5 * error * np.sqrt(1 + 1000 / 2000)), measure


@pytest.mark.parametrize(("age", "brood"), [(1, 1), (2, 4), (5, 3), (9, 7), (10, 12)])
def test_the_expectation_is_that_of_a_projection_by_hand(age, brood):
    survival = np.linspace(0.7, 0.93, 10)
    given = {f"survival_{a}": s for a, s in enumerate(survival)} | {
        "first_breeding_age": age,
        "max_brood": brood,
        "breeding_pairs": 1e6,
        "productivity_loss": 0.1,
        "immature_survival_loss": 0.02,
        "birds_killed": 9000,
        "impact_first_year": 2028,
        "impact_last_year": 2033,
    }

    def year(birds, on):
        rates = np.append(survival[:age] - 0.02 * on, 0.854 - 0.012 * on)
        alive = birds * rates
        adults = alive[-2:].sum() - 9000 * on
        return np.array([adults / 2 * (0.6 - 0.1 * on), *alive[:-2], adults])

    birds = np.ones(age + 1)
    for _ in range(2000):
        birds = year(birds, 0)
        birds *= 2e6 / birds[-1]
    expected = [1e6]
    for calendar in range(2026, 2041):
        birds = year(birds, 2028 <= calendar <= 2033)
        expected.append(birds[-1] / 2)
    result = run(parameters=given, years=15, replicates=1, chance=NO_CHANCE)
    assert pairs(result, "impact")[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("brood", [2, 4])
def test_with_sds_of_zero_chicks_are_binomial(brood):
    still = {"adult_survival_sd": 0, "productivity_sd": 0, "max_brood": brood}
    result = run(parameters=still, years=1, replicates=4000, variants="baseline")
    last = result.abundance.query("year == 2026").pivot(
        index="replicate", columns="stage", values="count"
    )
    surplus = last["chick"] - 0.6 * last["adult"] / 2
    variance = last["adult"].mean() / 2 * 0.6 * (1 - 0.6 / brood)
    assert surplus.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 4000))
    assert not result.warnings


def test_variants_share_weather_but_not_luck():
    none = {"parameters": {"survival_loss": 0}, "years": 5, "replicates": 50}
    calm, lucky = run(**none, chance={"demographic": False}), run(**none)
    assert np.array_equal(pairs(calm, "baseline"), pairs(calm, "impact"))
    assert pairs(calm, "impact")[:, -1].std() > 100
    assert (pairs(lucky, "baseline")[:, -1] != pairs(lucky, "impact")[:, -1]).mean() > 0.9


def test_each_replicate_keeps_its_own_impact():
    given = {"survival_loss": 0, "birds_killed": 100, "birds_killed_se": 10}
    result = run(parameters=given, years=3, replicates=400, chance=NO_CHANCE, variants="impact")
    killed = result.flows.query("cause == 'impact'").groupby(["replicate", "year"])["count"].sum()
    killed = killed.abs().unstack().to_numpy()
    assert np.allclose(killed, killed[:, :1])
    assert killed[:, 0].std() == pytest.approx(10, abs=4 * 10 / np.sqrt(800))


def test_the_mean_that_is_called_exact_is_the_mean_of_the_replicates():
    study = offtake.load("seabird-impact").configured(parameters={"max_brood": 3})
    assert all(averages_out(variant, 10) for variant in study.variants.values())
    exact = pairs(run(study, years=10, replicates=1, chance=NO_CHANCE), "impact")[0]
    sizes = pairs(run(study, years=10, replicates=8000, variants="impact"), "impact")
    assert np.all(np.abs(sizes.mean(0) - exact) <= 4 * sizes.std(0) / np.sqrt(8000))


@pytest.mark.parametrize(
    "change",
    [
        "[parameters]\nproductivity_loss = 0.1",
        "[parameters]\nsurvival_loss = -0.05",
        "[parameters]\nbirds_killed = 5\nimpact_first_year = 2035",
        "[parameters]\nsurvival_loss_se = 0.01",
        "[parameters]\nburn_in_years = 2",
        "[environment.yearly_adult]\nautocorrelation = 0.5",
        "[environment]\ncorrelations = [{ between = ['yearly_adult', 'yearly_0'], r = 0.5 }]",
        "[parameters]\nfledged = 'yearly_productivity * yearly_adult / 2'",
        "[parameters]\nfledged = '3000 / (5000 + abundance)'",
    ],
)
def test_what_keeps_the_mean_from_being_exact(change):
    assert not averages_out(extending(change).variant("impact"), 10)


def test_a_burn_in_keeps_the_count_and_gives_every_variant_the_same_structure():
    options = {"parameters": {"burn_in_years": 6}, "years": 1, "replicates": 2000}
    result = run(**options, chance={"demographic": False})
    assert np.allclose(pairs(result, "impact")[:, 0], 5000)
    chicks = result.abundance.query("stage == 'chick'").pivot(
        index="replicate", columns=["variant", "year"], values="count"
    )
    first = chicks["baseline", 2025]
    assert np.array_equal(first, chicks["impact", 2025])
    assert first.std() == pytest.approx(5000 * 0.326, rel=4 / np.sqrt(2 * 2000))
    assert abs(first.corr(chicks["baseline", 2026])) < 4 / np.sqrt(2000)


def test_a_burn_in_is_the_same_in_any_batch():
    options = {"parameters": {"burn_in_years": 3, "survival_loss_se": 0.01}, "years": 2}
    whole = run(**options, replicates=5)
    with batches_of(1):
        assert_same_tables(whole, run(**options, replicates=5))
    assert_books_balance(whole)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("burn_in = '2.5'", "whole number of years"),
        ("burn_in = 2\nhistory_from = 2020", "no burn-in too"),
        ("burn_in = 2\n[sites.colony]\ninitial = { adult = 9 }", "give a total"),
    ],
)
def test_a_burn_in_that_cannot_be_is_refused(change, said):
    with pytest.raises(offtake.InputError, match=said):
        run(extending(change), years=1, replicates=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("first_breeding_age", 0),
        ("first_breeding_age", 11),
        ("birds_killed", -5),
        ("impact_last_year", 25),
        ("impact_last_year", 2025),
        ("impact_first_year", 5),
        ("max_brood", 2.5),
        ("max_brood", 0),
        ("survival_loss", 1.2),
        ("survival_2", 85),
    ],
)
def test_a_value_that_the_model_cannot_follow_is_refused(name, value):
    with pytest.raises(offtake.InputError, match=f"parameters.{name}: this must be .* {value}"):
        run(parameters={name: value}, years=1, replicates=1)


def test_a_rate_that_has_limits_may_still_rest_on_the_animals():
    study = extending("[parameters]\nproductivity = '3000 / (5000 + abundance)'")
    fixed = offtake.matrix("seabird-impact", parameters={"productivity": 0.3})
    assert offtake.matrix(study).growth_rate == pytest.approx(fixed.growth_rate)


def test_the_life_cycle_is_drawn_without_the_ages_that_no_bird_reaches():
    model = offtake.matrix("seabird-impact", parameters={"first_breeding_age": 5})
    drawn = pools(model, 9)
    assert drawn.names == ["chick", *(f"immature:{age}" for age in range(2, 6)), "adult"]
    roots = np.linalg.eigvals(drawn.sums @ model.A @ drawn.means.T)
    assert np.abs(roots).max() == pytest.approx(model.growth_rate)
