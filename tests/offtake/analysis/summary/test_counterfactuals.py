"""The ratios of size and growth, against closed forms and a count made from the raw table."""

import numpy as np
import pytest

import offtake
from offtake.analysis.summary import estimates, yearly
from scenarios.language.scenario import parse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TEXT = """
format = 1
stages = ["bird"]
parameters = { size = 400, survival = 0.8, births = 0.25, taken = 0 }
sites.north.initial = "size"
sites.south.initial = "size / 2"
[[seasons]]
name = "year"
events = [
    { type = "hazard", share = { north = "taken", south = 0 } },
    { type = "survive", probability = "survival" },
    { type = "reproduce", young = "bird", mean = "births" },
]
[variants.left]
[variants.hunted]
parameters.taken = 0.1
"""


def run(text=TEXT, **options):
    settings = {"seed": 1, "engine": "counts", "years": 6, "replicates": 41} | options
    return offtake.run(parse(text), **settings)


def test_without_chance_the_ratios_are_those_of_the_rates():
    table = run(chance={"demographic": False}, replicates=1).counterfactuals
    size = table.query("site == 'north' and measure == 'size'")
    assert list(size["year"]) == list(range(7))
    np.testing.assert_allclose(size["median"], 0.9 ** np.arange(7))
    growth = table.query("site == 'north' and measure == 'growth_rate'")
    assert list(growth["year"]) == list(range(1, 7))
    np.testing.assert_allclose(growth[["median", "low", "high"]], 0.9)
    np.testing.assert_allclose(table.query("site == 'south'")["median"], 1)
    assert set(zip(table["variant"], table["baseline"], strict=True)) == {("hunted", "left")}


@pytest.mark.parametrize("size", [400, 2])
def test_the_rows_follow_the_definitions(size):
    result = run(parameters={"size": size})
    totals = result.abundance.groupby(["year", "variant", "replicate"])["count"].sum()
    left, hunted = totals[6]["left"], totals[6]["hunted"]
    assert (left == 0).any() == (size == 2)
    ratios = (hunted / left)[left > 0]
    rows = result.counterfactuals.query("site == 'all' and year == 6").set_index("measure")
    for measure, values in {"size": ratios, "growth_rate": ratios ** (1 / 6)}.items():
        row = rows.loc[measure]
        expected = [*values.quantile([0.5, 0.025, 0.975]), values.mean(), values.std()]
        assert list(row[["median", "low", "high", "mean", "sd"]]) == pytest.approx(expected)
        assert row.replicates == len(values)
        assert row.centile == pytest.approx(100 * (left <= hunted.median()).mean())
        assert row.reverse_centile == pytest.approx(100 * (hunted <= left.median()).mean())


def test_one_variant_has_no_ratios_and_an_empty_baseline_has_blank_ones():
    assert run(variants="left").counterfactuals.empty
    last = run(parameters={"survival": 0}).counterfactuals.query("year == 6")
    assert last["median"].isna().all() and not last["replicates"].any()


def test_too_many_rows_are_thinned_to_keep_the_last_year(monkeypatch):
    monkeypatch.setattr(yearly, "MOST_ROWS", 30)
    assert set(run().counterfactuals["year"]) == {0, 3, 6}


def test_quantiles_pass_over_missing_values():
    values = np.random.default_rng(1).random((9, 4, 3))
    values[values < 0.3] = np.nan
    expected = np.nanquantile(values, [0.025, 0.5, 1], axis=0)
    np.testing.assert_allclose(estimates.quantiles(values, [0.025, 0.5, 1]), expected)
