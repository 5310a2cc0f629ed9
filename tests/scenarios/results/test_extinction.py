"""What counts as extinct, and the figures that rest on it."""

import numpy as np
import pytest

import offtake
from scenarios.language.scenario import parse


def summary(events, risk, initial="{ female = 8, male = 8 }"):
    scenario = parse(
        f'format = 1\nstages = ["a"]\nsexes = {{ female = 0.5, male = 0.5 }}\n[risk]\n{risk}\n'
        f'[sites.x]\ninitial = {{ a = {initial} }}\n[[seasons]]\nname = "y"\nevents = [{events}]'
    )
    return offtake.run(scenario, years=6, replicates=2, engine="counts", workers=1).summary.iloc[0]


def test_one_sex_is_extinct_if_the_scenario_says_so():
    cull = '{ type = "remove", number = { female = 0, male = 2 } }'
    assert summary(cull, "")["p_extinct"] == 0
    row = summary(cull, 'extinct = "one_sex"')
    assert (row["p_extinct"], row["extinction_year_mean"], row["final_size_mean"]) == (1, 4, 8)
    assert np.isnan(row["extant_size_mean"])
    assert row["stochastic_r"] == pytest.approx(np.log(10 / 16) / 3)


def test_a_population_can_recover_from_below_a_threshold():
    events = (
        '{ type = "remove", number = "9 * (year == 1)" }, '
        '{ type = "release", stages = "a", number = "5 * (year == 3)" }'
    )
    row = summary(events, "extinct_below = 8")
    assert (row["p_extinct"], row["first_extinction_year_mean"]) == (0, 2)
    assert row["extant_size_mean"] == 12
    assert row["stochastic_r"] == pytest.approx(np.log(12 / 7) / 4)


def test_growth_is_measured_before_the_ceiling():
    events = '{ type = "release", stages = "a", number = 4 }, { type = "ceiling", limit = 16 }'
    assert summary(events, "")["stochastic_r"] == pytest.approx(np.log(20 / 16))
