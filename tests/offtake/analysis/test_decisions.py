"""The sustainability test and cost-effectiveness, against closed forms and the papers."""

import math

import numpy as np
import pytest

import offtake
from scenarios.language.scenario import parse

# λ = (1 + 0.2) × 0.9 × (1 − take) × exp(−effort) × (1 − nets)
ONE_STAGE = """
format = 1
stages = ["adult"]
parameters = { take = 0, effort = 0, nets = 0, s = 0.9, spent = 10, idle = 1, price = "2 * spent" }
sites.sea.initial = 100
[[seasons]]
name = "year"
events = [
    { type = "reproduce", young = "adult", mean = 0.2 },
    { type = "survive", probability = "s" },
    { type = "hazard", share = "take" },
    { type = "hazard", intensity = "effort" },
    { type = "hazard", cause = "bycatch", share = "nets" },
]
"""


@pytest.fixture(scope="module")
def simple():
    return parse(ONE_STAGE)


def test_the_room_for_a_harvest_is_the_closed_form(simple):
    nets = np.array([0, 0.01, 0.02, 0.05])
    room = offtake.sustainable_harvest(simple, "take", bycatch={"nets": nets}, lambda_max=1.12)
    assert room["allowed_fall"].tolist() == pytest.approx([0.03] * 4)
    assert room["bycatch_fall"].to_numpy() == pytest.approx(1.08 * nets)
    assert room["take"].to_numpy() == pytest.approx(np.maximum(1 - 1.05 / 1.08 / (1 - nets), 0))
    assert room["lambda"].tolist() == pytest.approx([1.05, 1.05, 1.05, 1.08 * 0.95])


def test_a_harvest_need_not_be_a_share(simple):
    room = offtake.sustainable_harvest(simple, "effort", lambda_max=3, recovery=1)
    assert room["effort"].item() == pytest.approx(math.log(1.08 / 0.08))


@pytest.mark.parametrize(("harvest", "most"), [("take", 1), ("effort", math.inf)])
def test_a_harvest_that_cannot_fail_runs_to_the_end_of_its_range(simple, harvest, most):
    assert offtake.sustainable_harvest(simple, harvest, lambda_max=9)[harvest].item() == most


def test_no_allowance_leaves_no_room(simple):
    room = offtake.sustainable_harvest(simple, "take", recovery=0)
    assert room["take"].item() == pytest.approx(0, abs=1e-9)


def test_putauhinu_passes_beside_two_percent_bycatch_and_poutama_does_not():
    room = offtake.sustainable_harvest(
        "sooty-shearwater",
        "chick_exploitation",
        bycatch="adult_exploitation",
        variant="putauhinu-bycatch",
        recovery=1,
    )
    assert room["adult_exploitation"].item() == 0.02
    assert 0.05 < room["chick_exploitation"].item() < 0.2
    assert room["lambda"].item() == pytest.approx(0.9851 - 0.02, abs=1e-4)


@pytest.mark.parametrize(
    ("harvest", "settings", "message"),
    [
        ("tak", {}, "Did you mean 'take'"),
        ("idle", {}, "not a harvest"),
        ("s", {}, "not a harvest"),
        ("take", {"bycatch": {"net": 0.1}}, "Did you mean 'nets'"),
        ("take", {"bycatch": 0.02}, "must name its parameter"),
        ("take", {"bycatch": {"nets": "some"}}, "give numbers"),
        ("take", {"bycatch": {"nets": []}}, "missing"),
        ("take", {"bycatch": {"nets": 2}}, "nets"),
        ("take", {"bycatch": {"take": 0.1}}, "both"),
        ("take", {"bycatch": {"s": 0.9}}, "not a bycatch"),
        ("take", {"parameters": {"nets": 0.1}}, "bycatch still takes animals"),
        ("take", {"recovery": 50}, "write 0.5"),
        ("take", {"lambda_max": 0.04}, "lambda_max must be from 1"),
    ],
)
def test_a_misstated_harvest_is_refused(simple, harvest, settings, message):
    with pytest.raises(offtake.InputError, match=message):
        offtake.sustainable_harvest(simple, harvest, **settings)


def test_gains_and_costs_are_the_closed_form(simple):
    options = {
        "good": {"s": 0.95, "spent": 20},
        "dear": {"s": 0.92, "spent": 30},
        "same for more": {"s": 0.95, "spent": 21},
        "cut": {"s": 0.8, "spent": 0},
    }
    table = offtake.cost_effectiveness(simple, options, cost="price")
    assert list(table.index) == ["base", *options]
    assert table["gain"].tolist() == pytest.approx([0, 0.06, 0.024, 0.06, -0.12])
    assert table["extra_cost"].tolist() == [0, 20, 40, 22, -20]
    assert table["gain_per_dollar"].tolist() == pytest.approx(
        [math.nan, 0.003, 0.0006, 0.06 / 22, math.nan], nan_ok=True
    )
    assert table["efficient"].tolist() == [True, True, False, False, True]


def test_lord_howes_variants_are_its_options():
    table = offtake.cost_effectiveness("lord-howe")
    assert table["lambda"].tolist() == pytest.approx([0.9124, 0.9439, 0.9915, 1.0179], abs=1e-4)
    assert table["gain_per_dollar"]["no-rats"] == pytest.approx(0.0315 / (500_640 / 20), rel=0.005)
    rest = offtake.cost_effectiveness("lord-howe", variant="no-rats").loc["neither"]
    assert (rest["gain"], rest["extra_cost"]) == pytest.approx((1.0179 - 0.9439, 3e6), rel=0.002)


def test_spending_on_poison_follows_the_rat_curve():
    dollars = np.array([0, 39_000, 60_000])
    table = offtake.cost_effectiveness("lord-howe", sweep={"rat_control": dollars})[1:]
    assert table["rat_control"].tolist() == dollars.tolist()
    rats = 48 * np.exp(-4.8467e-5 * dollars)
    assert rats[1] == pytest.approx(7.25, abs=0.005)
    fledge = np.maximum(0.748 - (0.748 - 0.434) * rats / 7.25, 0)
    recruits = 0.5 * 0.75 * fledge * (0.897 ** (5 / 9) * 0.94 ** (5 / 12)) ** 2 * 0.888 * 0.815**5
    roots = [np.roots([1, -0.94 * 0.897, 0, 0, 0, 0, -r]).real.max() for r in recruits]
    assert table["lambda"].tolist() == pytest.approx(roots, abs=1e-5)


def test_options_build_on_the_parameters_given():
    table = offtake.cost_effectiveness(
        "lord-howe", {"rats": {"eradication": 1}}, parameters={"horizon": 10, "S_By": 1}
    )
    assert table["lambda"].tolist() == pytest.approx([0.9915, 1.0179], abs=1e-4)
    assert table["extra_cost"]["rats"] == 50_064


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "no other variant"),
        ({"options": {"s": 0.95}}, "options must be like"),
        ({"options": ["base"]}, "options must be like"),
        ({"options": {"a": {"z": 1}}}, "no parameter 'z'"),
        ({"sweep": {"s": [0.9]}}, "no parameter 'cost'"),
    ],
)
def test_misstated_options_are_refused(simple, settings, message):
    with pytest.raises(offtake.InputError, match=message):
        offtake.cost_effectiveness(simple, **settings)
