"""The matrix model against closed forms, on awkward matrices, and from the command line."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from offtake.views.figures.life_cycle import elasticity_chart, life_cycle_graph
from tests.support.life_cycles import from_entries, scenario


def model_of(*entries, **more):
    return offtake.matrix(from_entries(*entries, **more))


def test_two_stages_in_closed_form():
    model = model_of([[0, 0], [0.6, 0.75]], [[0, 0.46], [0, 0]])
    root = np.sqrt(0.75**2 + 4 * 0.6 * 0.46)
    rate = (0.75 + root) / 2
    assert model.growth_rate == pytest.approx(rate)
    assert model.damping_ratio == pytest.approx((root + 0.75) / (root - 0.75))
    assert pytest.approx(0.6 * 0.46 / 0.25) == model.R0
    assert model.generation_time == pytest.approx(np.log(1.104) / np.log(rate))
    assert np.allclose(model.stable_distribution, np.array([0.46, rate]) / (0.46 + rate))
    assert np.allclose(model.reproductive_value, [1, rate / 0.6])
    assert np.allclose(model.life_expectancy, [1 + 0.6 * 4, 4])
    assert model.sensitivity_matrix[1, 0] == pytest.approx(0.46 / root)
    assert model.elasticity_matrix.sum() == pytest.approx(1)
    w, v = model.stable_distribution.to_numpy(), model.reproductive_value.to_numpy()
    v = v / (v @ w)
    each = [0.6 * 0.4 * v[1] ** 2, 0.75 * 0.25 * v[1] ** 2 + 0.46 * v[0] ** 2]
    assert model.demographic_variance == pytest.approx(w @ each)
    assert model.reasons == {} and model.notes == []


def test_at_lambda_one_the_generation_time_is_the_mean_age_of_mothers():
    model = model_of([[0, 0], [0.5, 0.75]], [[0, 0.5], [0, 0]])
    assert (model.growth_rate, model.R0) == pytest.approx((1, 1))
    assert model.generation_time == pytest.approx(1 + 1 / 0.25, rel=1e-6)


def test_an_imprimitive_matrix():
    model = model_of([[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0]], [[0, 0, 32], [0, 0, 0], [0, 0, 0]])
    assert (model.growth_rate, model.R0, model.generation_time) == pytest.approx((2, 8, 3))
    assert np.allclose(model.stable_distribution, np.array([16, 4, 1]) / 21)
    assert np.allclose(model.reproductive_value, [1, 4, 16])
    assert model.damping_ratio == 1 and "imprimitive" in model.notes[0]


def test_a_post_reproductive_stage_has_a_share_but_no_value():
    model = model_of([[0.5, 0], [0.2, 0.9]], [[0.6, 0], [0, 0]])
    assert (model.growth_rate, model.R0) == pytest.approx((1.1, 1.2))
    assert np.allclose(model.stable_distribution, [0.5, 0.5])
    assert model.reproductive_value.tolist() == [1, 0]


@pytest.mark.parametrize("survival", [0.99, 1])
def test_a_barren_stage_that_outlasts_the_breeders_sets_lambda_but_no_generation_time(survival):
    model = model_of([[0.5, 0], [0.2, survival]], [[0.3, 0], [0, 0]])
    assert (model.growth_rate, model.R0) == pytest.approx((survival, 0.6))
    assert model.stable_distribution.tolist() == [0, 1]
    assert model.generation_time is None and "outlasts" in model.reasons["generation_time"]
    assert np.isinf(model.life_expectancy).all() == (survival == 1)


def test_breeders_that_never_die_have_no_r0():
    model = model_of([[0, 0, 0], [0.5, 1, 0], [0, 0, 0.5]], [[0, 1.5, 0], [0, 0, 0], [0, 0, 0]])
    assert model.growth_rate == pytest.approx(1.5)
    assert model.R0 is None and model.generation_time is None
    assert model.life_expectancy.tolist() == [np.inf, np.inf, 2]
    assert set(model.reasons) == {"R0", "generation_time", "life_expectancy"}


def test_several_birth_states():
    survival, fecundity = np.array([[0.2, 0], [0.3, 0.6]]), np.array([[0.1, 0.7], [0.4, 0.2]])
    generation = fecundity @ np.linalg.inv(np.eye(2) - survival)
    assert pytest.approx(np.linalg.eigvals(generation).max()) == model_of(survival, fecundity).R0


def test_young_that_breed_before_their_first_census_are_a_generation_of_their_own():
    spring = {"type": "transition", "fates": {"adult": {}}}
    spring["births"] = [{"parent": "adult", "young": "adult", "mean": 3}]
    model = offtake.matrix(scenario(["adult"], 5, spring, spring))
    assert (model.growth_rate, model.R0, model.generation_time) == pytest.approx((9, 3, 0.5))


def test_a_population_that_must_end():
    model = model_of([[0, 0], [0.5, 0]], [[0, 0], [0, 0]])
    assert (model.growth_rate, model.R0) == (0, 0)
    assert model.life_expectancy.tolist() == [1.5, 1]
    for name in ("stable_distribution", "reproductive_value", "damping_ratio", "elasticities"):
        assert getattr(model, name) is None and "λ is 0" in model.reasons[name]
    assert model.trajectory(2)["extinction"].tolist()[::2] == pytest.approx([0, 1 / 32, 1])


def test_unconnected_twins_have_no_one_structure_and_only_shared_parameters_have_slopes():
    model = model_of(
        [["s", 0], [0, "s"]], [["f", 0], [0, "g"]], parameters={"s": 0.5, "f": 0.6, "g": 0.6}
    )
    assert (model.growth_rate, model.R0, model.damping_ratio) == pytest.approx((1.1, 1.2, 1))
    assert model.stable_distribution is None and "unique" in model.reasons["stable_distribution"]
    assert model.sensitivity_matrix is None and model.demographic_variance is None
    assert model.sensitivities["s"] == pytest.approx(1)
    assert model.elasticities[["f", "g"]].isna().all() and "f, g" in model.reasons["elasticities"]


def test_a_defective_matrix_keeps_its_precision():
    block = np.array([[0.1, 0.3], [0.7, 0.5]])
    survival = np.kron(np.eye(2), block) + np.kron([[0, 0], [0.1, 0]], np.eye(2))
    model = model_of(survival, np.zeros((4, 4)))
    assert model.growth_rate == pytest.approx(0.8, abs=1e-14)
    assert np.allclose(model.stable_distribution, [0, 0, 0.3, 0.7])
    assert np.allclose(model.reproductive_value, [1, 1, 0, 0])
    assert model.elasticity_matrix is None


def test_a_matrix_with_no_second_root_has_no_damping_ratio():
    assert model_of([[0.5]], [[0.6]]).damping_ratio is None
    assert model_of([[0.3, 0.3], [0.4, 0.4]], [[0, 0], [0, 0]]).damping_ratio is None


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_any_sparse_matrix_gives_true_eigenvectors_or_a_reason(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 6)
    survival = random.choice([0, 0, 0, 0.5, 1], (size, size))
    survival /= np.maximum(survival.sum(axis=0), 1)
    model = model_of(survival, random.choice([0, 0, 0, 0, 0.5, 2], (size, size)))
    matrix, rate = model.A, model.growth_rate
    assert rate == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), abs=1e-3)
    for name, side in (("stable_distribution", matrix), ("reproductive_value", matrix.T)):
        vector = getattr(model, name)
        assert (vector is None) == (name in model.reasons)
        assert vector is None or (np.allclose(side @ vector, rate * vector) and vector.min() >= 0)
    if model.R0:  # dividing the births by R0 must just stop the breeders' growth
        assert np.abs(np.linalg.eigvals(model.U + model.F / model.R0)).max() == pytest.approx(
            1, abs=1e-3
        )
    assert model.generation_time is None or model.generation_time >= 1 - 1e-6


def test_a_stage_that_passes_within_the_year_is_in_the_seasons_only():
    laying = {"type": "reproduce", "stages": "adult", "young": "egg", "mean": 2}
    hatching = {"type": "transition", "fates": {"egg": {"adult": 0.2}, "adult": {"adult": 0.7}}}
    seasons = [{"name": "spring", "events": [laying]}, {"name": "fall", "events": [hatching]}]
    model = offtake.matrix(scenario(["egg", "adult"], 10, seasons=seasons))
    assert model.states == ["adult"] and model.season_states["fall"] == ["egg", "adult"]
    assert np.allclose(model.seasons["fall"] @ model.seasons["spring"], [[1.1]])
    assert np.allclose([model.U, model.F], [[[0.7]], [[0.4]]])
    assert np.allclose(model.seasonal_stable_distribution["fall"], [2 / 3, 1 / 3])
    assert pytest.approx(0.4 / 0.3) == model.R0


def test_slopes_at_the_edge_of_a_range_and_at_a_switch():
    parameters = {"s": 1, "taken": 0, "mode": 1}
    fecundity = "where(mode == 1, 0.5, 0.1)"
    model = model_of([["s * (1 - taken)"]], [[fecundity]], parameters=parameters)
    assert model.sensitivities[["s", "taken"]].tolist() == pytest.approx([1, -1])
    assert np.isnan(model.sensitivities["mode"])


@pytest.mark.parametrize(("variant", "fastest"), [("msyr-1", 1.0197), ("msyr-4", 1.0728)])
def test_whales_at_a_chosen_density(variant, fastest):
    start = offtake.load("whales-one-stock").variant(variant).start
    rates = [
        offtake.matrix("whales-one-stock", variant=variant, density=density).growth_rate
        for density in (0, start.counts.sum() / 7500, 1)
    ]
    assert (round(rates[0], 4), round(rates[2], 4)) == (fastest, 1.0002)
    model = offtake.matrix("whales-one-stock", variant=variant)
    assert model.growth_rate == pytest.approx(rates[1])
    assert "starting density" in model.notes[0] and "catch is left out" in str(model.notes)


def test_where_animals_are_tied_the_trajectory_is_the_deterministic_run():
    sites = {"home": {"initial": 10, "capacity": 100}}
    model = model_of([[0.5]], [["ricker(density, 1, 0.5)"]], sites=sites)
    expected = [10]
    for _ in range(5):
        expected.append(expected[-1] * (0.5 + 0.5 ** (expected[-1] / 100)))
    course = model.trajectory(5).query("site == 'all'")
    assert np.allclose(course["mean"], expected)
    assert course[["variance", "extinction"]].isna().all().all() and not course["exact"].any()
    assert not model.exact and "depend on numbers" in model.reasons["variance"]


def test_shared_chance_makes_the_moments_inexact():
    colony = offtake.load("small-colony")
    assert offtake.matrix(colony).exact
    assert not offtake.matrix(colony.configured(chance={"environmental": True})).exact


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: offtake.matrix("small-colony", variant="bass"), "Did you mean 'base'"),
        (lambda: offtake.matrix("small-colony", density=-1), "density"),
        (lambda: offtake.matrix("small-colony").trajectory(2.5), "whole number"),
        (lambda: offtake.matrix("whales-one-stock").moments(3), "no exact moments"),
        (lambda: offtake.matrix("small-colony").growth_rates({"fecundty": 1}), "'fecundity'"),
        (lambda: offtake.matrix("small-colony").growth_rates({"fecundity": "x"}), "numbers"),
        (lambda: offtake.matrix("small-colony").growth_rates({"adult_survival": [1.2]}), "1.2"),
        (lambda: model_of([[0.5]], [[0.5]]).uncertainty(), r"\[uncertainty\]"),
    ],
)
def test_refusals(call, said):
    with pytest.raises(offtake.InputError, match=said):
        call()


def invoke(line, *more):
    return CliRunner().invoke(app, [*line.split(), *map(str, more)])


def test_the_json_has_the_promised_keys():
    document = json.loads(invoke("matrix small-colony --years 1 --set fecundity=0.5 --json").stdout)
    assert (document["lambda"], document["R0"]) == pytest.approx((1.0388, 1.2), abs=1e-4)
    assert document["generation_time"] == pytest.approx(np.log(1.2) / np.log(document["lambda"]))
    assert list(document["stable_distribution"]) == list(document["reproductive_value"])
    assert document["elasticities"]["fecundity"] > 0
    assert [len(document[key]) for key in ("mean", "variance", "extinction")] == [2, 2, 2]
    whales = json.loads(invoke("matrix whales-one-stock --years 2 --json").stdout)
    assert len(whales["mean"]) == 3 and whales["variance"] is whales["extinction"] is None


def test_the_command_prints_and_draws(tmp_path):
    done = invoke("matrix lord-howe --years 30 --uncertainty --draws 50 --seed 3 --out", tmp_path)
    assert done.exit_code == 0
    assert all(words in done.stdout for words in ("0.9124", "95% interval", "seed 3", "extinction"))
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "elasticities.png",
        "life-cycle.png",
    ]
    assert invoke("matrix lord-howe --draws 5").exit_code == 2


def test_the_command_explains_what_is_undefined(tmp_path):
    path = tmp_path / "doomed.toml"
    path.write_text(from_entries([[0, 0], [0.5, 0]], [[0, 0], [0, 0]]).text, encoding="utf-8")
    done = invoke("matrix --years 3 --out", tmp_path, path)
    assert done.exit_code == 0 and "λ is 0" in done.stdout
    assert json.loads(invoke("matrix --json", path).stdout)["stable_distribution"] is None


def test_the_figures_show_the_entries_and_the_elasticities():
    model = model_of([[0, 0], [0.6, 0.75]], [[0, 0.46], [0, 0]])
    texts = {text.get_text() for text in life_cycle_graph(model).axes[0].texts}
    assert texts == {"a", "b", "0.6", "0.75", "0.46"}
    bars = elasticity_chart(model).axes[0].patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(1)
    many = model_of(0.9 * np.eye(20, k=-1), np.eye(20, k=19))
    assert np.allclose(life_cycle_graph(many).axes[0].images[0].get_array().filled(0), many.A)
