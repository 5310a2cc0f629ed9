"""Releases and removals by number, what is counted, recounts, and starts that follow draws."""

import numpy as np
import pytest

import offtake
from tests.support.scenarios import tiny

ENGINES = ["arrays", "mesa", "counts"]
TWO = '["young", "adult"]'
EXPECTED = {"chance": {"demographic": False}, "replicates": 1}


def final(result, by="stage"):
    last = result.abundance.query("year == year.max()")
    return last.pivot_table(index="replicate", columns=by, values="count", aggfunc="sum")


def assert_averages(values, mean):
    assert abs(np.mean(values) - mean) < 4 * np.std(values) / np.sqrt(len(values))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fractional_release_is_right_on_average(engine):
    scenario = tiny('{ type = "release", stages = "adult", number = 2.4 }', site="initial = 0")
    result = offtake.run(scenario, years=10, replicates=200, seed=1, engine=engine, workers=1)
    assert set(result.flows["count"]) == {2, 3}
    assert_averages(final(result)["adult"], 24)


def test_a_single_release_is_of_either_sex():
    release = '{ type = "release", stages = "adult", number = 1 }'
    scenario = tiny(release, "sexes = { female = 0.3, male = 0.7 }", "initial = 0")
    sexes = final(offtake.run(scenario, years=10, replicates=300, seed=1), "sex")
    assert set(sexes.sum(axis=1)) == {10}
    assert_averages(sexes["female"], 3)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_entry_of_a_removal_is_taken_from_its_own_animals(engine):
    cull = '{ type = "remove", cause = "cull", number = { young = 3, adult = 5 } }'
    scenario = tiny(cull, site="initial = { young = 50, adult = 50 }", stages=TWO)
    result = offtake.run(scenario, years=4, replicates=3, engine=engine, workers=1)
    assert final(result).drop_duplicates().to_dict("records") == [{"adult": 30, "young": 38}]
    assert set(result.outcomes["total_cull"]) == {32}


def test_a_removal_follows_its_selectivity():
    one = '{ type = "remove", number = 1, selectivity = { young = 1, adult = 3 } }'
    scenario = tiny(one, site="initial = { young = 50, adult = 50 }", stages=TWO)
    assert_averages(
        50 - final(offtake.run(scenario, years=1, replicates=900, seed=2))["adult"], 0.75
    )


def test_equal_numbers_by_weight_class_stay_apart():
    top = 'weight_classes = ["small", "large"]\nbirth_weights = { small = 0.5, large = 0.5 }'
    scenario = tiny('{ type = "remove", number = { small = 5, large = 5 } }', top)
    left = final(offtake.run(scenario, years=1, replicates=5), "weight_class")
    assert set(left.to_numpy().ravel()) == {45}


def test_a_pooled_number_is_for_all_sites_together():
    pooled = '{ type = "remove", number = 40, pooled = true }'
    scenario = tiny(pooled, rest="[sites.away]\ninitial = 300")
    left = final(offtake.run(scenario, years=1, **EXPECTED), "site")
    assert left.iloc[0].to_dict() == pytest.approx({"home": 90, "away": 270})


def test_a_removal_of_more_than_there_are_says_so():
    result = offtake.run(tiny('{ type = "remove", number = 60 }'), years=2, replicates=1)
    assert final(result)["adult"].tolist() == [0]
    assert any("fewer animals than this" in warning for warning in result.warnings)


def test_a_recount_shows_later_rates_the_numbers_of_the_moment():
    events = '{ type = "remove", number = 50 }, %s{ type = "survive", probability = "density" }'
    for recount, left in (("", 50), ('{ type = "recount" }, ', 25)):
        scenario = tiny(events % recount, site="initial = 100\ncapacity = 100")
        assert final(offtake.run(scenario, years=1, **EXPECTED))["adult"].tolist() == [left]


COLONY = """{ type = "transition", fates = { young = { adult = 0.5 }, adult = { adult = 0.8 } },
  births = [{ parent = "adult", young = "young", mean = 0.4 }] }""".replace("\n", "")
PAIRS = 'counted = "pairs"\ncomponents.pairs = { adult = 0.5 }'


def test_sizes_depletion_and_the_start_are_in_what_is_counted():
    scenario = tiny(COLONY, PAIRS, "initial = 500\ncapacity = 2000", stages=TWO)
    result = offtake.run(scenario, years=3, **EXPECTED)
    assert final(result).iloc[0].to_dict() == pytest.approx({"adult": 1000, "young": 400})
    assert result.sizes("base") == pytest.approx(np.full((1, 4, 2), 500))
    assert result.outcomes["final_depletion"].tolist() == pytest.approx([0.25, 0.25])


def test_density_and_the_ceiling_are_in_what_is_counted():
    site = "initial = { young = 70, adult = 100 }\ncapacity = 20"
    for event in (
        '{ type = "ceiling" }',
        '{ type = "survive", probability.adult = "1 / density" }',
    ):
        result = offtake.run(tiny(event, PAIRS, site, stages=TWO), years=1, **EXPECTED)
        assert final(result).iloc[0].to_dict() == pytest.approx({"adult": 40, "young": 70})


@pytest.mark.parametrize("engine", ENGINES)
def test_the_start_and_the_capacity_follow_the_draws(engine):
    scenario = tiny(
        '{ type = "ceiling" }',
        "parameters.k = 50\nuncertainty.k = { low = 20, high = 80 }\nchance.uncertainty = true",
        'capacity = "k"\ninitial = "k / 2"',
    )
    result = offtake.run(scenario, years=1, replicates=30, seed=1, engine=engine, workers=1)
    k, own = result.draws["value"].to_numpy(), result.outcomes.query("site == 'home'")
    assert k.std() > 10 and np.abs(own["initial_size"] - k / 2).max() < 1
    assert own["initial_depletion"].to_numpy() == pytest.approx(own["initial_size"] / k)


def test_the_historic_catch_is_the_constant_one_that_leaves_the_stated_share():
    grow = '{ type = "catch" }, { type = "reproduce", young = "adult", mean = 0.05 }'
    site = "initial = 1000\ndepleted_to = 0.3"
    start = tiny(grow, "depleted_over = 10", site, '[manager]\nrule = "none"').variant().start
    # N' = 1.05 (N − C), an annuity.
    catch = (1000 * 1.05**10 - 300) / (1.05 * (1.05**10 - 1) / 0.05)
    assert start.historic_catch == pytest.approx(np.full((10, 1), catch))
    assert start.counts.sum() == pytest.approx(300)
    assert start.earlier[:2, 0] == pytest.approx([1000, 1.05 * (1000 - catch)])


def test_variants_can_share_their_weather_but_not_their_luck():
    top = "parameters.s = 0.5\nenvironment.s = { sd = 0.2 }\nchance.environmental = true"
    survive, variants = '{ type = "survive", probability = "s" }', "[variants.a]\n[variants.b]"
    scenario = tiny(survive, top, "initial = 10_000", variants)
    for shared in (True, False):
        result = offtake.run(scenario, years=1, replicates=50, seed=1, shared_luck=shared)
        a, b = (result.sizes(name)[:, 1, 0] for name in "ab")
        assert (a == b).all() == shared and np.corrcoef(a, b)[0, 1] > 0.99
