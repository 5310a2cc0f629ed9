"""Fits against closed forms, a grid written out by hand, and data simulated from the prior."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from scenarios.language.scenario import parse
from tests.support.scenarios import tiny

LEVELS = [0.5, 0.025, 0.975]
# An invented stock that was hunted to a few per cent of its capacity.
CATCHES = dict.fromkeys(range(1950, 1960), 1000)
COUNTS = pd.DataFrame({"year": [2000, 2005], "estimate": [4100, 5300], "cv": [0.1, 0.1]})
INDEX = pd.DataFrame({"year": [1990, 1996, 2002], "index": [21, 33, 42], "cv": [0.2] * 3})


def stock(priors="k = { low = 6000, high = 16000 }, r = { low = 0, high = 0.1 }", more=""):
    values = ", ".join(f"{year} = {catch}" for year, catch in CATCHES.items())
    return parse(
        'format = 1\nextends = "surplus-production"\nfirst_year = 1950\nrun.years = 60\n'
        f"series.catches.values = {{ {values} }}\nuncertainty = {{ {priors} }}\n{more}"
    )


def trajectory(k, r, z=2.39):
    sizes = {1950: k + 0 * r}
    for year in range(1950, 2010):
        n = sizes[year]
        sizes[year + 1] = np.maximum(n + r * n * (1 - (n / k) ** z) - CATCHES.get(year, 0), 0)
    return sizes


def assert_matches(found, values, weights, effective):
    """Each quantile's rank in the reference is within the error that the draws allow."""
    for level, value in zip(LEVELS, found, strict=True):
        rank = weights[values <= value].sum() / weights.sum()
        assert abs(rank - level) < 4 * np.sqrt(level * (1 - level) / effective) + 0.003


@pytest.fixture(scope="module")
def fitted():
    return offtake.fit(stock(), counts=COUNTS, index=INDEX, seed=1, workers=1)


@pytest.mark.parametrize("r", [0.06, 1.6])
def test_surplus_production_has_its_stated_expectation(r):
    scenario = stock().configured(parameters={"k": 9000, "r": r, "z": 1})
    run = offtake.run(scenario, chance={"demographic": False}, replicates=1)
    assert run.sizes("base")[0, :, 0] == pytest.approx(list(trajectory(9000, r, 1).values()))


def test_the_posterior_on_a_thin_ridge_matches_a_fine_grid(fitted):
    k, r = np.meshgrid(np.arange(7000, 16000, 3.0), np.linspace(0.00025, 0.09975, 200))
    sizes = trajectory(k, r)
    logs = {year: np.log(sizes[year] + 1e-9) for year in (*COUNTS.year, *INDEX.year)}
    squares = sum((np.log(y) - logs[t]) ** 2 for t, y, _ in COUNTS.values) / np.log(1.01)
    squares += 3 * np.var([np.log(y) - logs[t] for t, y, _ in INDEX.values], axis=0) / np.log(1.04)
    weights, effective = np.exp(-squares / 2), fitted.effective_draws
    assert effective > 2000 and weights.sum() ** 2 / (weights**2).sum() < 0.02 * k.size
    assert_matches(fitted.parameters.loc["k"], k, weights, effective)
    assert_matches(fitted.parameters.loc["r"], r, weights, effective)
    assert_matches(fitted.final_depletion.values(), sizes[2010] / k, weights, 1000)
    assert any("cannot wholly tell k from r" in finding for finding in fitted.findings)


def test_the_fitted_scenario_carries_on_from_the_last_count(fitted):
    run = offtake.run(fitted.scenario, seed=1, engine="counts")
    assert (run.abundance["year"].min(), run.abundance["year"].max()) == (2005, 2010)
    drawn = run.draws.pivot(index="replicate", columns="parameter", values="value")
    expected = trajectory(drawn["k"].to_numpy(), drawn["r"].to_numpy())
    sizes = run.sizes("base")[:, :, 0]
    assert np.abs(sizes[:, 0] - expected[2005]).max() < 1
    assert 0 < np.abs(sizes[:, -1] / expected[2010] - 1).max() < 0.06


def test_a_prior_on_the_size_replaces_that_of_the_capacity():
    """With one count of that year, the size's posterior is lognormal and r's is its prior."""
    backwards = 'fit.backwards = { parameter = "k", year = 2000, low = 500, high = 6500 }'
    found = offtake.fit(stock(more=backwards), counts=COUNTS[:1], seed=1, workers=1)
    assert stats.kstest(found.draws["r"][:500], "uniform", (0, 0.1)).pvalue > 0.001
    logs = np.log(trajectory(found.draws["k"], found.draws["r"])[2000] / 4100)[:500]
    assert stats.kstest(logs, stats.norm(np.log(1.01), np.log(1.01) ** 0.5).cdf).pvalue > 0.001


STILL = '{ type = "survive", probability = 1 }'
TWO_SITES = tiny(
    STILL,
    "parameters = { a = 100, b = 100, idle = 1 }\ncomponents.pairs = 0.5\nrun.years = 30\n"
    'uncertainty.a = { low = 10, high = 1000, distribution = "loguniform" }\n'
    'uncertainty.b = { low = 10, high = 1000, distribution = "loguniform" }\n'
    "uncertainty.idle = { low = 0, high = 1 }",
    'initial = "a"',
    '[sites.away]\ninitial = "b"',
)


def test_counts_by_site_and_by_what_is_counted():
    counts = {"year": [1, 2], "site": ["Home", "away"], "pairs": [40, 200], "cv": [0.1, 0.1]}
    found = offtake.fit(TWO_SITES, counts=counts, seed=1, workers=1)
    spread = np.exp(stats.norm.ppf(LEVELS) * np.log(1.01) ** 0.5)
    assert found.parameters.loc["a"].to_numpy() == pytest.approx(80 * spread, rel=0.02)
    assert found.parameters.loc["b"].to_numpy() == pytest.approx(400 * spread, rel=0.02)
    assert any("almost nothing of idle" in finding for finding in found.findings)


def test_counts_that_scatter_too_much_are_said_to_and_the_excess_is_estimated():
    logs = stats.norm.ppf((np.arange(30) + 0.5) / 30) * 0.3
    counts = {"year": range(30), "site": ["home"] * 30, "n": 100 * np.exp(logs), "cv": [0.1] * 30}
    found = offtake.fit(TWO_SITES, counts=counts, seed=1, workers=1)
    ratio = np.sqrt(((logs**2).sum() / np.log(1.01) + stats.chi2.median(1)) / 30)
    assert any(f"{ratio:.1f} times as widely" in warning for warning in found.warnings)
    found = offtake.fit(TWO_SITES, counts=counts, extra_cv=True, seed=1, workers=1)
    cv = np.linspace(0, 1, 2000)
    variance = np.log1p(0.01 + cv**2)
    weights = variance**-14.5 * np.exp(-(logs**2).sum() / 2 / variance)
    assert_matches(found.parameters.loc["extra_cv"], cv, weights, found.effective_draws)
    assert not any("widely" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("priors", "counts", "said"),
    [
        ("k = { low = 1000, high = 2000 }", COUNTS, "died out"),
        ("k = { low = 50000, high = 60000 }", COUNTS, "do not reach the counts"),
        ("", COUNTS, "nothing is unknown"),
        ("k.sd = 100", COUNTS.assign(year=[1900, 2000]), "starts in year 1950"),
        ("k.sd = 100", COUNTS.assign(site="north"), "no site 'north'"),
        ("k.sd = 100", COUNTS.assign(estimate=[0, 1], cv=0.1), "no logarithm"),
    ],
)
def test_what_cannot_be_fitted_is_refused(priors, counts, said):
    with pytest.raises(offtake.InputError, match=said):
        offtake.fit(stock(priors), counts=counts, seed=1, workers=1)


def test_the_command_gives_the_same_on_two_workers(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(stock().text, encoding="utf-8")
    COUNTS.to_csv("c.csv"), INDEX.to_csv("i.csv", index=False)
    line = "fit s.toml --counts c.csv --index i.csv --seed 1 --workers 2 --json --out fit"
    document = json.loads(CliRunner().invoke(app, line.split()).stdout)
    assert document["parameters"] == fitted.parameters.to_dict("index")
    assert offtake.load(document["scenario"]).first_year == 2005
    assert "cannot tell" in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    assert CliRunner().invoke(app, line.split()).exit_code == 2  # it would replace that fit


@pytest.mark.slow
def test_fits_to_data_from_the_prior_cover_the_truth_at_the_stated_rate():
    """The truth's rank in its posterior is uniform (Cook, Gelman & Rubin 2006)."""
    random, ranks, scenario = np.random.default_rng(1), [], stock()
    while len(ranks) < 60:
        k, r = random.uniform([6000, 0], [16000, 0.1])
        sizes = trajectory(k, r)
        if not sizes[2005]:
            continue  # nobody counts a stock that is gone
        noise = np.exp(random.normal(0, np.log(1.01) ** 0.5, 2))
        counts = COUNTS.assign(estimate=noise * [sizes[2000], sizes[2005]])
        draws = offtake.fit(scenario, counts=counts, seed=len(ranks), workers=1).draws
        ranks.append([(draws["k"] < k).mean(), (draws["r"] < r).mean()])
    for own in np.transpose(ranks):
        assert stats.kstest(own, "uniform").pvalue > 0.005
        for width in (0.5, 0.95):
            covered = int((np.abs(own - 0.5) < width / 2).sum())
            assert stats.binomtest(covered, len(own), width).pvalue > 0.005


def test_an_option_changes_what_follows_the_counts_and_not_the_history(fitted):
    def sizes(**parameters):
        chance = {"demographic": False}
        run = offtake.run(
            fitted.scenario, parameters=parameters, chance=chance, replicates=5, seed=1
        )
        return run.sizes("base")[:, :, 0], " ".join(run.warnings)

    (usual, _), (changed, warnings) = sizes(), sizes(z=1)
    assert changed[:, 0] == pytest.approx(usual[:, 0]) and not warnings
    assert (changed[:, -1] < usual[:, -1]).all()
    assert "the history has changed since the fit" in sizes(r=0.09)[1]
