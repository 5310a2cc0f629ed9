"""A stated spread reaches the animals, or the run says why not."""

import re

import numpy as np
import pytest
from scipy import stats

import offtake
from abm.chance.held import sentences
from abm.engines.counts import ExpectedEngine
from scenarios.language.warnings import scenario_warnings
from scenarios.simulation.loop import Simulation
from scenarios.simulation.settings import Chance
from tests.support.runs import batches_of
from tests.support.scenarios import tiny

N = 4000
ON = "chance = { environmental = true, uncertainty = true }\n"
DIES = '{ type = "survive", probability = 0.5 }'


def survive(rate):
    return f'{{ type = "survive", probability = "{rate}" }}'


def breed(rate, key="mean"):
    return f'{{ type = "reproduce", young = "adult", {key} = "{rate}" }}, {DIES}'


def hazard(rate, key="intensity"):
    return f'{{ type = "hazard", {key} = "{rate}" }}, {DIES}'


def study(events, parameters, rest, **more):
    return tiny(events, f"{ON}parameters = {{ {parameters} }}", rest=rest, **more)


def simulate(scenario, years=1, replicates=N, variant=None):
    """The first event's probabilities in the last year, and all that the run says."""
    chance = Chance(demographic=False, environmental=True, uncertainty=True)
    options = {"seed": 1, "replicates": range(replicates), "years": years, "chance": chance}
    simulation = Simulation(scenario.variant(variant), ExpectedEngine, **options)
    while not simulation.finished:
        last = simulation.probabilities(scenario.cycle.steps[0]) + np.zeros((replicates, 1, 1))
        simulation.step_year()
    return last[:, 0], scenario_warnings(scenario) + sentences(
        [(replicates, simulation.all_warnings)]
    )


def has_moments(values, mean, sd):
    """Within 4.5 standard errors, beyond the 2% of an SD that is too slight for a warning."""
    squares, error = (values - mean) ** 2, 4.5 / np.sqrt(len(values))
    return (
        abs(values.mean() - mean) <= error * sd + 1e-9
        and abs(squares.mean() - sd**2) <= error * squares.std() + 0.04 * sd**2 + 1e-12
    )


# An event that reads x, the values that it allows, and how to get x back from its probabilities.
USES = [
    (survive("x"), 0, 1, lambda p: p[:, 0]),
    (survive("1 - x"), 0, 1, lambda p: 1 - p[:, 0]),
    (survive("x / 100"), 0, 100, lambda p: 100 * p[:, 0]),
    (survive("0.9 - x"), 0, 0.9, lambda p: 0.9 - p[:, 0]),
    (survive("logistic(x)"), -1, 1, lambda p: np.log(p[:, 0] / p[:, 1])),
    (breed("x"), 0, 2, lambda p: p[:, 1]),
    (breed("half"), 0, 2, lambda p: 2 * p[:, 1]),
    (breed("half", "probability"), 0, 2, lambda p: 2 * p[:, 1]),
    (hazard("x"), 0, 1, lambda p: -np.log(p[:, 1])),
    (hazard("x", "share"), 0, 1, lambda p: p[:, 0]),
    ('{ type = "release", stages = "adult", number = "x" }, ' + DIES, 0, 2, lambda p: p[:, 0]),
    (
        '{ type = "transition", fates.adult = { adult = "x", old = 0.25 }, fates.old.old = 0 }',
        0,
        0.75,
        lambda p: p[:, 0],
    ),
]


def test_any_accepted_spread_is_delivered_or_the_run_says_that_it_is_not():
    rng, silent, warned = np.random.default_rng(11), 0, 0
    for _ in range(150):
        events, low, high, recover = USES[rng.integers(len(USES))]
        value = low + (high - low) * rng.choice([0, 0.05, 0.3, 0.5, 0.8, 0.95, 1])
        sd, yearly = (high - low) * rng.choice([0.01, 0.05, 0.15]), rng.random() < 0.6
        keys, trend = [f"sd = {sd}"], 0
        if rng.random() < 0.5:
            keys += [f"distribution = '{rng.choice(['beta', 'lognormal', 'gamma', 'normal'])}'"]
        for key, side in (("low", -1), ("high", 1)):
            keys += [f"{key} = {value + side * sd * rng.choice([1, 2, 6])}"] * (rng.random() < 0.2)
        if yearly and rng.random() < 0.3:
            trend = (high - low) * rng.choice([-0.05, 0.05])
            keys += [f"trend = {trend}", "autocorrelation = 0.3"]
        rest = f"[{'environment' if yearly else 'uncertainty'}]\nx = {{ {', '.join(keys)} }}"
        stages = '["adult", "old"]' if "old" in events else '["adult"]'
        try:
            own = {"stages": stages, "site": "initial = { adult = 100 }"}
            scenario = study(events, f"x = {value}, half = 'x / 2'", rest, **own)
        except offtake.InputError:
            continue
        probabilities, told = simulate(scenario, years=3 if trend else 1, replicates=2000)
        if any(re.search("moves its mean|biases its mean|could not have its", t) for t in told):
            warned += 1
        else:
            silent += 1
            assert has_moments(recover(probabilities), value + 2 * trend, sd), scenario.text
    assert silent > 40 and warned > 20


@pytest.mark.parametrize(
    ("events", "value", "name", "high"),
    [
        (breed("x"), 1.0, "lognormal", np.inf),
        (breed("x"), 0.8, "lognormal", np.inf),
        (breed("half * 0.9"), 0.8, "lognormal", np.inf),
        (breed("max(x * (1 - abundance / 500), 0)"), 0.3, "lognormal", np.inf),
        (breed("exp(x)"), 0, "normal", np.inf),
        (breed("2 * (1 - x)"), 0.3, "beta", 1),
        (breed("half", "probability"), 0.8, "beta", 2),
        (hazard("x"), 0.5, "lognormal", np.inf),
        (hazard("x * (year > 5)"), 0.5, "lognormal", np.inf),
        (hazard("x * (year > 5)", "share"), 0.5, "beta", 1),
        (survive("exp(-x)"), 0.3, "lognormal", np.inf),
        (survive("logistic(x)"), 0.5, "normal", np.inf),
        (survive("clip(x - 0.01, 0, 1)"), 0.85, "beta", 1),
        (survive("x * other"), 0.8, "beta", 1),
        (survive("0.8 * x"), 1, "beta", 1.25),
    ],
)
def test_the_default_distribution_suits_the_use(events, value, name, high):
    parameters = f"x = {value}, half = 'x / 2', other = 0.3"
    scenario = study(events, parameters, "[environment]\nx = { sd = 0.1 }")
    (one,) = scenario.variant().variation.environment.varying
    assert (one.law.name, one.law.high) == (name, high)


def test_a_trend_takes_a_fecundity_past_1():
    scenario = study(breed("x"), "x = 1.0", "[environment]\nx = { trend = 0.02 }")
    probabilities, told = simulate(scenario, years=10, replicates=1)
    assert probabilities[0, 1] == pytest.approx(1.18) and not told


@pytest.mark.parametrize(("events", "value"), [(hazard("x"), 0), (survive("x"), 1)])
def test_a_value_at_the_edge_cannot_vary_and_the_run_says_so(events, value):
    scenario = study(
        events, f"x = {value}", "[environment]\nx = { sd = 0.05, autocorrelation = 0.3 }"
    )
    (told,) = simulate(scenario, replicates=2)[1]
    assert "'x' could not have its 'sd' in 100% of the years" in told and "-0.05" in told


def figures(sentence):
    """How often, and the shift of the mean."""
    often, shift = re.search(r"in ([\d.]+)% .* by ([-+][\d.e-]+\d)", sentence).groups()
    return float(often) / 100, float(shift)


@pytest.mark.parametrize("section", ["environment", "uncertainty"])
def test_the_bias_of_a_clipped_normal_is_measured(section):
    rest = f"[{section}]\nx = {{ sd = 0.1, distribution = 'normal' }}"
    (told,) = simulate(study(survive("x"), "x = 0.9", rest), years=2)[1]
    often, shift = figures(told)
    assert often == pytest.approx(stats.norm.sf(1), abs=4 * 0.37 / N**0.5)
    expected = -0.1 * (stats.norm.pdf(1) - stats.norm.sf(1))
    assert shift == pytest.approx(expected, abs=4 * 0.026 / N**0.5)


def test_a_rate_that_is_seldom_clipped_passes_without_a_word():
    rest = "[environment]\nx = { sd = 0.03, distribution = 'normal' }"
    probabilities, told = simulate(study(survive("x"), "x = 0.9", rest), replicates=20_000)
    assert (probabilities[:, 0] == 1).any() and not told


def two_fates():
    events = '{ type = "transition", fates.adult = { adult = "x", old = "y" }, fates.old.old = 0 }'
    rest = "[environment]\nx = { sd = 0.15 }\ny = { sd = 0.15 }"
    site = "initial = { adult = 1000 }"
    return study(events, "x = 0.6, y = 0.3", rest, stages='["adult", "old"]', site=site)


def test_two_fates_that_sum_past_1_have_their_bias_stated():
    _, told = simulate(two_fates())
    x, y = np.random.default_rng(1).beta([5.8, 2.5], [3.8667, 5.8333], (200_000, 2)).T
    for sentence, own in zip(told, (x, y), strict=True):
        change = own / np.maximum(x + y, 1) - own
        assert figures(sentence)[1] == pytest.approx(change.mean(), abs=4 * change.std() / N**0.5)
    assert "'x'" in told[0] and "'y'" in told[1]


def test_the_account_is_the_same_for_any_batches_and_is_kept_with_the_results(tmp_path):
    options = {"replicates": 7, "years": 4, "seed": 1, "engine": "counts", "workers": 1}
    whole = offtake.run(two_fates(), **options).warnings
    with batches_of(2):
        offtake.run(two_fates(), out=tmp_path, report=False, **options)
    assert len(whole) == 2 and offtake.read(tmp_path).warnings == whole


@pytest.mark.parametrize(
    ("events", "rest", "often", "shift"),
    [
        (survive("x"), "catastrophes = [{ probability = 1, multiply = { x = 1.5 } }]", 1, -0.2),
        (survive("x"), "x = { trend = 0.1 }", 0.25, -0.025),
        (survive("x + 0.1 * year"), "", 0.25, -0.025),
        (hazard("x - 0.4 * year", "share"), "", 0.25, 0.1),
        (
            '{ type = "hazard", share = "0.3 - 0.2 * year", selectivity = 2 }, ' + DIES,
            "",
            0.5,
            0.1,
        ),
        (
            survive("x"),
            "catastrophes = [{ probability = '0.5 * year', multiply = { x = 0.5 } }]",
            0.25,
            -0.12,
        ),
    ],
)
def test_whatever_takes_a_rate_out_of_range_is_measured(events, rest, often, shift):
    scenario = study(events, "x = 0.8", f"[environment]\n{rest}")
    (told,) = simulate(scenario, years=4, replicates=3)[1]
    assert figures(told) == pytest.approx((often, shift), rel=0.05)


def test_shares_that_cannot_vary_are_pointed_out():
    scenario = study(survive("q.a"), "q = { a = 1, b = 0 }", "[environment]\nq = { sd = 0.1 }")
    assert "'q' could not have its 'sd'" in simulate(scenario, replicates=2)[1][0]


@pytest.mark.parametrize("section", ["environment", "uncertainty"])
def test_a_range_on_a_derived_parameter_moves_with_its_formula(section):
    rest = f"[{section}]\ns = {{ low = 0.88, high = 0.92 }}\n[variants.nets.parameters]\nx = 0.1"
    probabilities, (told,) = simulate(study(survive("s"), "x = 0, s = '0.9 - x'", rest))
    assert has_moments(probabilities[:, 0], 0.8, 0.04 / 12**0.5) and "'s'" in told


def test_a_yearly_range_keeps_the_uncertainty_beneath_it():
    rest = "[uncertainty]\nx = { sd = 0.05 }\n[environment]\nx = { low = 0.45, high = 0.55 }"
    probabilities, told = simulate(study(survive("x"), "x = 0.5", rest))
    assert has_moments(probabilities[:, 0], 0.5, np.hypot(0.05, 0.1 / 12**0.5)) and not told


def test_a_range_that_is_a_formula_of_its_parameter_follows_a_value_that_is_set():
    rest = "[uncertainty]\nx = { low = 'x - 0.1', high = 'x + 0.1' }"
    scenario = study(survive("x"), "x = 0.8", rest).configured(parameters={"x": 0.5})
    probabilities, told = simulate(scenario)
    assert has_moments(probabilities[:, 0], 0.5, 0.2 / 12**0.5) and not told


def test_a_yearly_sd_follows_its_formula():
    rest = "[uncertainty]\nv = { low = 0, high = 0.2 }\n[environment]\nx = { sd = 'v * year' }"
    probabilities, told = simulate(study(survive("x"), "x = 0.5, v = 0.1", rest), years=2)
    assert has_moments(probabilities[:, 0], 0.5, 0.2 / 3**0.5) and not told


@pytest.mark.parametrize(
    ("table", "law", "rate", "usual", "changed"),
    [
        ("environment", "bernoulli", "1 - w", "0.5", "0.2"),
        ("environment", "categorical", "w.a", "{ a = 0.5, b = 0.5 }", "{ a = 0.8, b = 0.2 }"),
        ("uncertainty", "categorical", "w.a", "{ a = 0.5, b = 0.5 }", "{ a = 0.8, b = 0.2 }"),
    ],
)
def test_an_event_is_still_drawn_when_a_variant_changes_its_chance(
    table, law, rate, usual, changed
):
    rest = f"[{table}]\nw = {{ distribution = '{law}' }}\n[variants.v.parameters]\nw = {changed}"
    chances, said = simulate(study(survive(rate), f"w = {usual}", rest), variant="v")
    assert set(chances[:, 0]) == {0, 1}
    assert abs(chances[:, 0].mean() - 0.8) < 4 * np.sqrt(0.16 / N)
    assert not said
