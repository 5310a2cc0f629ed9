import numpy as np
import pytest
from scipy import stats

import offtake
from abm.chance.draws import Draws
from abm.random.streams import Streams
from scenarios.language.scenario import parse

BASE = """
format = 1
stages = ["young", "adult"]
[parameters]
s = 0.8
j = 0.5
f = 0.5
big = 4
twice = "2 * s"
q = { a = 0.2, b = 0.5, c = 0.3 }
[sites.east]
initial = 1000
[sites.west]
initial = 1000
[[seasons]]
name = "year"
[[seasons.events]]
type = "transition"
fates = { young = { adult = "j" }, adult = { adult = "s" } }
births = [{ parent = "adult", young = "young", mean = "f" }]
"""
N = 20_000


def independent_steps(tables, replicates=range(N)):
    variant = parse(BASE + tables).variant()
    return variant, Draws(variant.variation, Streams(1, replicates), True, True)


def years_of(tables, years):
    variant, draws = independent_steps(tables)
    return [draws.of_year(year, variant.scope(draws.drawn)) for year in range(years)]


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(len(values))


def assert_moments(values, mean, sd):
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, sd**2)


def assert_correlation(x, y, r):
    x, y = ((v - v.mean()) / v.std() for v in (x.ravel(), y.ravel()))
    assert_mean(x * y - r * (x**2 + y**2) / 2, 0)  # the correlation's influence function


@pytest.mark.parametrize(
    ("entry", "mean", "sd", "low", "high"),
    [
        ("s = { sd = 0.15 }", 0.8, 0.15, 0, 1),
        ("big = { sd = 2 }", 4, 2, 0, np.inf),
        ("big = { sd = 3, distribution = 'gamma' }", 4, 3, 0, np.inf),
        ("big = { sd = 3, distribution = 'normal' }", 4, 3, -np.inf, np.inf),
        ("big = { sd = 1, low = 2, high = 5 }", 4, 1, 2, 5),
        ("s = { low = 0.6, high = 0.9 }", 0.75, 0.3 / 12**0.5, 0.6, 0.9),
        ("s = { sd = '0.1 * s' }", 0.8, 0.08, 0, 1),
    ],
)
def test_drawn_parameters_have_their_mean_sd_and_range(entry, mean, sd, low, high):
    (values,) = independent_steps(f"[uncertainty]\n{entry}")[1].drawn.values()
    assert_moments(values, mean, sd)
    assert low <= values.min() and values.max() <= high


def test_shares_are_dirichlet():
    drawn = independent_steps("[uncertainty]\nq = { sd = 0.1 }")[1].drawn
    assert np.allclose(sum(drawn.values()), 1)
    assert_moments(drawn["q.b"], 0.5, 0.1)
    assert_moments(drawn["q.a"], 0.2, 0.08)
    assert_correlation(drawn["q.a"], drawn["q.b"], -0.5)


def test_skewed_parameters_get_the_correlation_asked_for():
    drawn = independent_steps(
        "[uncertainty]\ns = { sd = 0.2 }\nbig = { sd = 4 }\nj = { sd = 0.1 }\n"
        "correlations = [{ between = ['s', 'big'], r = 0.45 }]"
    )[1].drawn
    assert_correlation(drawn["s"], drawn["big"], 0.45)
    assert_correlation(drawn["s"], drawn["j"], 0)


def test_years_sites_and_parameters_are_correlated_as_asked():
    scopes = years_of(
        "[environment]\ns = { sd = 0.2, autocorrelation = 0.6, site_correlation = 0.4 }\n"
        "big = { sd = 2, autocorrelation = 0.3, site_correlation = 0.6, trend = 0 }\n"
        "correlations = [{ between = ['s', 'big'], r = -0.4 }]",
        years=5,
    )
    for scope in (scopes[0], scopes[4]):
        assert_moments(scope["s"][:, 0], 0.8, 0.2)
        assert_correlation(scope["s"][:, 0], scope["s"][:, 1], 0.4)
        assert_correlation(scope["big"][:, 0], scope["big"][:, 1], 0.6)
        assert_correlation(scope["s"][:, 1], scope["big"][:, 1], -0.4)
        assert np.array_equal(scope["twice"], 2 * scope["s"])
    assert_correlation(scopes[3]["s"][:, 0], scopes[4]["s"][:, 0], 0.6)
    assert_correlation(scopes[3]["big"][:, 0], scopes[4]["big"][:, 0], 0.3)


def test_a_trend_moves_the_mean_and_stops_at_the_edge():
    scopes = years_of("[environment]\nj = { sd = 0.05, trend = -0.1 }\ns = { trend = 0.1 }", 4)
    assert_moments(scopes[3]["j"], 0.2, 0.05)
    assert [scope["s"].max() for scope in scopes] == pytest.approx([0.8, 0.9, 1, 1])


def test_catastrophes_strike_at_their_rate():
    (scope,) = years_of(
        "[environment]\ncatastrophes = [{ probability = 0.1, multiply = { s = 0.5 } },"
        "{ probability = 0.3, multiply = { f = 0 }, each_site = true }]",
        years=1,
    )
    assert set(scope["s"].ravel()) == {0.4, 0.8}
    assert_mean(scope["s"].ravel() == 0.4, 0.1)
    assert_mean((scope["f"] == 0).all(axis=1), 0.09)


def test_years_vary_about_the_replicates_own_value():
    (scope,) = years_of("[uncertainty]\nj = { sd = 0.1 }\n[environment]\nj = { sd = 0.05 }", 1)
    assert_moments(scope["j"], 0.5, np.hypot(0.1, 0.05))


def test_a_replicates_draws_do_not_depend_on_its_batch_or_on_other_parameters():
    alone = independent_steps("[uncertainty]\ns = { sd = 0.1 }", [7])[1].drawn["s"]
    among = independent_steps("[uncertainty]\nj = { sd = 0.1 }\ns = { sd = 0.1 }", range(10))[
        1
    ].drawn["s"]
    assert alone[0] == among[7]


def test_stochastic_growth_matches_tuljapurkars_approximation():
    sd_s, sd_f, r = 0.05, 0.08, 0.5
    scenario = parse(
        f"{BASE}[environment]\ns = {{ sd = {sd_s} }}\nf = {{ sd = {sd_f} }}\n"
        f"correlations = [{{ between = ['s', 'f'], r = {r} }}]"
    )
    chance = {"demographic": False, "environmental": True}
    result = offtake.run(scenario, replicates=1000, years=100, seed=3, chance=chance)
    totals = result.abundance.groupby(["year", "replicate"])["count"].sum()
    growth = np.log(totals[100] / totals[0]).to_numpy() / 100
    reported = result.summary.query("site == 'all'")["stochastic_growth_rate"].item()
    assert np.log(reported) == pytest.approx(growth.mean())

    rate = (0.8 + np.sqrt(0.64 + 4 * 0.25)) / 2  # of [[0, f], [j, s]]
    by_s, by_f = rate / (2 * rate - 0.8), 0.5 / (2 * rate - 0.8)
    variance = (by_s * sd_s) ** 2 + (by_f * sd_f) ** 2 + 2 * r * by_s * sd_s * by_f * sd_f
    assert_mean(growth, np.log(rate) - variance / (2 * rate**2))
    with pytest.raises(AssertionError):
        assert_mean(growth, np.log(rate))


def test_each_source_is_switched_on_its_own():
    scenario = parse(BASE + "[uncertainty]\nj = { sd = 0.1 }\n[environment]\ns = { sd = 0.05 }")

    def spread(**chance):
        off = dict.fromkeys(("demographic", "environmental", "uncertainty"), False)
        table = offtake.run(scenario, replicates=8, years=3, seed=1, chance=off | chance).abundance
        return table[table.year == 3].groupby("replicate")["count"].sum().nunique()

    assert spread() == 1
    assert spread(demographic=True) > 4
    assert spread(environmental=True) == spread(uncertainty=True) == 8


def test_a_value_that_is_set_is_not_drawn_from_a_bare_range():
    scenario = parse(BASE + "[uncertainty]\nj = { low = 0.1, high = 0.2 }\ns = { sd = 0.01 }")
    options = {"replicates": 5, "years": 1, "chance": {"uncertainty": True}}
    drawn = offtake.run(scenario, parameters={"j": 0.9, "s": 0.3}, **options).draws
    assert set(drawn.parameter) == {"s"}
    assert drawn.value.between(0.25, 0.35).all()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[uncertainty]\nbgi = { sd = 1 }", "Did you mean 'big'"),
        ("[uncertainty]\ns = { sd = 0.5 }", "less than 0.4"),
        ("[uncertainty]\ns = { sdd = 0.1 }", "Did you mean 'sd'"),
        ("[uncertainty]\ns = { low = 0.9, high = 0.1 }", "above 'high'"),
        ("[environment]\ns = { sd = 0.1, autocorrelation = 2 }", "from -1 to 1"),
        (
            "[environment]\ns = { sd = 0.1 }\nj = { sd = 0.1 }\nf = { sd = 0.1 }\n"
            "correlations = [{ between = ['s', 'j', 'f'], r = -0.8 }]",
            "cannot all hold",
        ),
    ],
)
def test_impossible_variation_is_refused(tables, message):
    with pytest.raises(offtake.InputError, match=message):
        parse(BASE + tables)


def test_one_of_a_set_of_shares_is_drawn_each_year():
    first, second = years_of("[environment]\nq = { distribution = 'categorical' }", 2)
    assert np.all(first["q.a"] + first["q.b"] + first["q.c"] == 1)
    assert_moments(first["q.a"], 0.2, 0.4)
    assert_mean(first["q.b"] * second["q.c"], 0.15)


def test_nepvas_year_has_a_capped_brood_and_sds_that_may_be_0():
    (scope,) = years_of(
        "[environment]\ns = { sd = '0 * j' }\nf = { sd = 'j', low = 0, high = 'big' }", 1
    )
    assert np.all(scope["s"] == 0.8)
    assert stats.kstest(scope["f"].ravel(), stats.beta(0.75, 5.25, scale=4).cdf).pvalue > 0.001


def test_vortexs_rates_are_binomial():
    (scope,) = years_of("[environment]\ns = { sd = 0.19, distribution = 'binomial' }", 1)
    assert set(scope["s"].ravel()) == {0, 0.25, 0.5, 0.75, 1}
    assert_moments(scope["s"], 0.8, 0.2)


@pytest.mark.parametrize("correlate", ["values", "scores"])
def test_rates_share_a_quantile_and_another_is_correlated_with_them(correlate):
    own = "site_correlation = 0.5 }\n"
    (scope,) = years_of(
        f"[environment]\ncorrelate = '{correlate}'\ns = {{ sd = 0.1, {own}j = {{ sd = 0.1, {own}"
        f"big = {{ sd = 1, {own}"
        "correlations = [{ between = ['s', 'j'], r = 1 }, { between = ['s', 'big'], r = 0.5 }]",
        years=1,
    )
    s, j = stats.beta(12, 3).cdf(scope["s"]), stats.beta(12, 12).cdf(scope["j"])
    assert np.allclose(s, j, atol=1e-6)
    if correlate == "values":
        assert_correlation(scope["s"][:, 0], scope["big"][:, 0], 0.5)
    else:
        assert_correlation(stats.norm.ppf(j[:, 0]), np.log(scope["big"][:, 0]), 0.5)
    assert_correlation(*stats.norm.ppf(s).T, 0.5)
