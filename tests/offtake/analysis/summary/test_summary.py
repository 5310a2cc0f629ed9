"""Outcomes, summaries and paired differences, against hand-made batches and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import offtake
from offtake.analysis.summary import estimates
from offtake.analysis.summary.expectation import Moments
from offtake.views import wording
from offtake.views.terminal import print_summary
from scenarios.language.scenario import parse
from scenarios.results.batch import run_batch
from scenarios.results.outcomes import decline_years, outcomes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TWO_SITES = """
format = 1
stages = ["adult"]
sites.north = { initial = 40, capacity = 100 }
sites.south = { initial = 10, capacity = 20 }
risk = { threshold = 0.5, quasi_extinction = 5, decline_years = 2 }
[[seasons]]
name = "year"
events = [{ type = "catch" }, { type = "hazard", cause = "bycatch", share = 0.1 }]
[manager]
rule = "constant_catch"
constant_catch.catch = 1
units = [
    { name = "n", first_strip = 1, last_strip = 5 },
    { name = "s", first_strip = 6, last_strip = 10 },
]
"""
DYING = """
format = 1
stages = ["adult"]
parameters = { survival = 0.8, size = 5, taken = 0, births = 0 }
sites.island = { initial = "size", capacity = 5 }
risk = { quasi_extinction = 1, decline = 0.6, decline_years = 3, threshold = 0.3 }
[[seasons]]
name = "year"
events = [
    { type = "hazard", share = "taken" },
    { type = "survive", probability = "survival" },
    { type = "reproduce", young = "adult", mean = "births" },
]
"""


def dying(text=DYING, **options):
    return offtake.run(parse(text), **{"seed": 1, "engine": "counts", "years": 6} | options)


def total(result):
    return result.summary.query("site == 'all'").iloc[0]


@pytest.fixture(scope="module")
def by_hand():
    """One replicate of four years, with every number chosen."""
    scenario = parse(TWO_SITES).configured(years=4, seed=1, engine="counts")
    batch = run_batch(scenario, "base", range(7, 8))
    taken = {
        (0, "harvest"): [10, 0, 4, 4],
        (1, "harvest"): [0, 0, 0, 0],
        (0, "bycatch"): [2, 0, 0, 0],
        (1, "bycatch"): [1, 1, 1, 0],
    }
    flows = -np.array([taken[flow.state, flow.cause] for flow in batch.flow_columns], float).T
    batch = replace(
        batch,
        sizes=np.array([[40, 30, 50, 70, 80], [10, 0, 4, 0, 0]], float).T[:, None],
        flows=flows[:, None],
        management={"limit": np.array([[9, 0, 4, 4], [0, 0, 0, 1]], float).T[:, None]},
    )
    return outcomes(scenario, batch).set_index("site")


@pytest.mark.parametrize(
    ("column", "north", "south", "both"),
    [
        ("replicate", 7, 7, 7),
        ("initial_size", 40, 10, 50),
        ("final_size", 80, 0, 80),
        ("lowest_size", 30, 0, 30),
        ("initial_depletion", 0.4, 0.5, 50 / 120),
        ("final_depletion", 0.8, 0, 80 / 120),
        ("lowest_depletion", 0.3, 0, 0.25),
        ("growth_rate", 2**0.25, 0, 1.6**0.25),
        ("decline", -0.25, 0.6, -0.08),
        ("extinction_year", np.nan, 3, np.nan),  # the south was settled again in year 2
        ("quasi_extinction_year", np.nan, 1, np.nan),
        ("recovery_year", 3, np.nan, 3),  # to be at the threshold is not to be above it
        ("total_harvest", 18, 0, 18),
        ("total_bycatch", 2, 3, 5),
        ("total_catch", 20, 3, 23),
        ("catch_variation", (16 / 3) / 5, (1 / 3) / 0.75, (17 / 3) / 5.75),
        ("years_closed", 1, 3, 1),
    ],
)
def test_outcomes_of_a_batch_made_by_hand(by_hand, column, north, south, both):
    assert list(by_hand.index) == ["north", "south", "all"]
    np.testing.assert_allclose(by_hand[column], [north, south, both])


def test_a_site_that_starts_empty_is_not_at_risk_before_it_is_stocked():
    release = '{ type = "release", stages = "adult", number = "9 * (year == 2)" },'
    text = DYING.replace("events = [", f"events = [{release}")
    row = total(dying(text, parameters={"size": 0, "survival": 1}, replicates=2))
    assert (row.final_size_mean, row.p_quasi_extinct, row.p_extinct) == (9, 0, 0)


def test_risks_match_the_binomial_law_of_a_pure_death_process():
    n = 4000
    row = total(dying(replicates=n))
    left = [stats.binom(5, 0.8**year) for year in range(7)]
    chances = {
        "p_extinct": left[6].cdf(0),
        "p_quasi_extinct": left[6].cdf(1),
        "p_decline": left[3].cdf(2),  # 2 of 5 is a decline of exactly 60%
        "p_above_threshold": left[6].sf(1),
    }
    for name, chance in chances.items():
        error = np.sqrt(chance * (1 - chance) / n)
        assert row[name] == pytest.approx(chance, abs=4 * error)
        assert row[f"{name}_se"] == pytest.approx(error, rel=0.05)
    first = np.diff([law.cdf(0) for law in left]) / chances["p_extinct"]
    assert abs(row.extinction_year_mean - first @ np.arange(1, 7)) < 4 * row.extinction_year_se
    assert np.isnan(row.extinction_year_median)  # fewer than half die out
    assert left[5].cdf(1) < 0.5 < left[6].cdf(1) and row.quasi_extinction_year_median == 6
    assert row.lowest_size_se == pytest.approx(left[6].std() / n**0.5, rel=0.05)
    assert abs(row.lowest_size_mean - left[6].mean()) < 4 * row.lowest_size_se


def test_growth_of_the_mean_is_the_matrixs_and_stochastic_growth_is_that_of_survivors():
    row = total(dying(replicates=4000))
    assert row.matrix_exact and row.matrix_growth_rate == pytest.approx(0.8)
    assert abs(row.growth_rate - 0.8) < 4 * row.growth_rate_se
    left = stats.binom(5, 0.8**6)
    assert row.growth_rate_se == pytest.approx(0.8 / 6 * left.std() / left.mean() / 4000**0.5, 0.06)
    sizes = np.arange(1, 6)
    expected = np.exp(left.pmf(sizes) @ np.log(sizes / 5) / left.sf(0) / 6)
    assert abs(row.stochastic_growth_rate - expected) < 4 * row.stochastic_growth_rate_se


def test_stochastic_growth_is_the_geometric_mean_of_good_and_bad_years():
    text = f"{DYING}[environment]\ncatastrophes = [{{probability = 0.2, multiply.survival = 0.5}}]"
    chance = {"demographic": False, "environmental": True}
    row = total(offtake.run(parse(text), chance=chance, years=30, replicates=400, seed=2))
    assert abs(row.stochastic_growth_rate - 0.8 * 0.5**0.2) < 4 * row.stochastic_growth_rate_se
    assert not row.matrix_exact


def test_three_generations_of_a_life_with_one_brood_at_age_two():
    text = """
    format = 1
    stages = ["one", "two"]
    sites.pond.initial = { one = 5 }
    [[seasons]]
    name = "year"
    [[seasons.events]]
    type = "transition"
    fates = { one = { two = 0.5 }, two = { two = 0 } }
    births = [{ parent = "two", young = "one", mean = 3 }]
    """
    scenario = parse(text)
    assert decline_years(scenario, scenario.variant()) == 10
    barren = parse(text.replace("mean = 3", "mean = 0"))
    assert decline_years(barren, barren.variant()) is None


def test_differences_are_paired_t_intervals():
    result = dying(sweep={"taken": [0, 0.02]}, parameters={"size": 400}, replicates=60)
    final = result.outcomes.query("site == 'all'").pivot(
        index="replicate", columns="variant", values="final_size"
    )
    test = stats.ttest_rel(final["base taken=0.02"], final["base taken=0"])
    row = result.differences.query("site == 'all' and measure == 'final_size'").iloc[0]
    assert (row.low, row.high) == pytest.approx(test.confidence_interval())
    assert abs(row.difference - 400 * 0.8**6 * (0.98**6 - 1)) < 4 * row.se
    back = result.compare("base taken=0.02").query("site == 'all' and measure == 'final_size'")
    assert back["difference"].item() == pytest.approx(-row.difference)
    with pytest.raises(offtake.InputError, match="no variant 'bas'"):
        result.compare("bas")


def test_identical_variants_differ_by_nothing():
    result = dying(f"{DYING}[variants.a]\n[variants.b]", replicates=30)
    table = result.differences
    assert len(table) and not table["difference"].any()
    chances = table[table["measure"].str.startswith("p_")]
    assert (chances["high"] > 0.05).all()  # thirty agreements do not prove that none would differ


@pytest.mark.parametrize(("seen", "n"), [(0, 20), (3, 20), (20, 20), (1, 1), (500, 10_000)])
def test_wilsons_interval_is_scipys(seen, n):
    expected = stats.binomtest(seen, n).proportion_ci(method="wilson")
    np.testing.assert_allclose(estimates.wilson_interval(np.array(seen / n), n), expected)


@pytest.mark.parametrize(("up", "down"), [(0.2, 0.1), (0.02, 0.0), (0.5, 0.0)])
def test_the_interval_for_paired_chances_covers_the_truth(up, down):
    pairs = np.random.default_rng(1).choice([1.0, -1, 0], (50, 4000), p=[up, down, 1 - up - down])
    low, high = estimates.paired_chance_interval(pairs)
    assert np.mean((low <= up - down) & (up - down <= high)) > 0.95 - 4 * (0.05 / 4000) ** 0.5
    assert np.mean(high - low) < 2 * 1.96 * np.sqrt((up + down + 0.04) / 50)


def test_the_band_from_exact_moments_is_that_of_a_linear_birth_and_death_process():
    # Its size is 0 with some chance, and otherwise nearly exponential.
    gone, scale = 0.3, 1000
    mean, square = (1 - gone) * scale, (1 - gone) * 2 * scale**2
    moments = Moments(*(np.array([[x]]) for x in (mean, square - mean**2, gone)))
    np.testing.assert_allclose(moments.band().ravel(), [0, -scale * np.log(0.05 / (1 - gone))])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (wording.percent(0.74, 0.044), "74 ± 4%"),
        (wording.percent(0.9996, 0.0002), "99.96 ± 0.02%"),
        (wording.percent(0, 0), "0%"),
        (wording.with_error(12.84, 0.17), "12.8 ± 0.2"),
        (wording.animals(0.004), "0.004"),
        (wording.animals(12345.6), "12,346"),
        (wording.decimals(2)(-0.001), "0.00"),
        (wording.with_range(wording.animals)(-2, -3, 1), "-2 (-3 to 1)"),
    ],
)
def test_figures_are_written_to_the_precision_they_have(written, expected):
    assert written == expected


@pytest.mark.parametrize("columns", [80, 100])
def test_the_terminal_table_fits_and_answers_the_question(columns, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    result = offtake.run("sooty-shearwater", replicates=20, seed=1, engine="counts")
    print_summary(result)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) < columns
    row = result.summary.query("variant == 'poutama'").iloc[0]
    line = next(line for line in text.splitlines() if line.startswith("poutama"))
    assert f"{row.growth_rate:.4f}  {row.matrix_growth_rate:.4f}" in line
    assert f"{row.final_size_median:,.0f} ({row.final_size_p05:,.0f}–" in line
    assert "harvest" in text and "bycatch" in text and "N/K" not in text


def test_a_shortened_table_keeps_the_site_that_collapses(capsys):
    sites = "\n".join(f"sites.s{i}.initial = 50" for i in range(40))
    text = DYING.replace('share = "taken"', "share = { s17 = 0.9, other = 0 }")
    print_summary(dying(f"{sites}\n{text}", replicates=2, parameters={"survival": 1}))
    printed = capsys.readouterr().out
    assert "s17" in printed and "s18" not in printed and "summary.csv has the rest" in printed


def test_a_rule_of_ones_own_is_the_one_that_the_matrix_model_runs():
    result = dying(TWO_SITES, rule=lambda evidence: 0, years=3, replicates=2)
    assert total(result).matrix_final_size == pytest.approx(50 * 0.9**3)
