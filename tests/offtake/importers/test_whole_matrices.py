"""Whole matrices, clones, the census, the time step and several years."""

import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import offtake
from tests.support.matrices import assert_parts, dominant, parts_of

U = np.array([[0, 0, 0], [0.7, 0.6, 0], [0, 0.25, 0.9]])
F = np.array([[0, 0.02, 0.3], [0, 0, 0], [0, 0, 0]])
C = np.array([[0, 0, 0], [0, 0.1, 0.2], [0, 0, 0]])
BEFORE = np.array([[0.55, 0.55], [0.5, 0.5]])
AFTER = np.array([[0.55, 1.1], [0.25, 0.5]])


def first_row(matrix):
    return np.asarray(matrix) * (np.arange(len(matrix)) == 0)[:, None]


def totals(scenario, **options):
    """Animals by replicate and year."""
    table = offtake.run(scenario, seed=1, engine="counts", workers=1, **options).abundance
    return table.pivot_table("count", "replicate", "year", "sum").fillna(0).to_numpy()


@pytest.mark.parametrize(
    ("whole", "births", "options"),
    [
        (U + F, F, []),
        (BEFORE, first_row(BEFORE), []),
        ([[0.4, 0, 2], [0.3, 0.5, 0], [0, 0.2, 0.9]], [[0, 0, 2], [0] * 3, [0] * 3], []),
        ([[0.3, 0.6], [0.4, 0.7]], [[0.3, 0.6], [0, 0]], ["--census", "before"]),
        ([[0.3, 0.6], [0.4, 0.7]], [[0, 0.6], [0, 0]], ["--births", "1:2"]),
        (U + F + C, F + C * [0, 0, 1], ["--births", "1, 2:3"]),
    ],
)
def test_a_whole_matrix_is_split_and_the_split_is_printed(command, whole, births, options):
    result = command(*options, matrix=whole)
    assert "Taken as births: row 1, column" in result.stdout and not result.stderr
    assert_parts(np.subtract(whole, births), births)


def test_a_first_age_that_breeds_is_taken_with_a_warning(command):
    leslie = np.array([[0.2, 1.5, 2], [0.5, 0, 0], [0, 0.6, 0]])
    assert "If it is animals that stay, add --births 1:2-3" in command(matrix=leslie).stderr
    assert_parts(leslie - first_row(leslie), first_row(leslie))


@pytest.mark.parametrize(
    ("whole", "cause"),
    [
        ([[0.3, 0.6], [0.4, 0.7]], "0.3 from 'stage1' to itself could be its young, or staying"),
        ([[0, 0.1, 2], [0.5, 0.4, 0.1], [0, 0.3, 0.8]], "young or animals that shrink"),
        ([[0, 0, 2], [0.5, 0.4, 3], [0, 0.3, 0.8]], "column 'stage3' holds more than survival"),
        ((U + F * 10).T, "add --transpose"),
        ((U + F).T, "add --transpose"),
        (U, "nothing is born"),
        ([[0, 0, 0], [0, 0, 0.1], [0, 0, 0]], "nothing is born"),
        ([[1.1, 1, 1.5], [0.03, 0.4, 0], [0.01, 0.1, 0.5]], "1.1 from 'stage1' to itself is too"),
        ([[0.8, 0.3, 0], [0, 0.8, 0.2], [0, 0, 0.9]], "transposed, as no animal grows up"),
    ],
)
def test_a_doubtful_split_is_a_refusal_that_names_the_answer(command, whole, cause):
    result = command(matrix=whole)
    assert result.exit_code == 2 and cause in result.stderr and "--births 1" in result.stderr
    assert not Path("my.toml").exists()


def test_a_terminal_is_asked_instead(command):
    assert command(matrix=[[0.3, 0.6], [0.4, 0.7]], typed="1:2\n").exit_code == 0
    assert_parts([[0.3, 0], [0.4, 0.7]], [[0, 0.6], [0, 0]])


@pytest.mark.parametrize(
    "parts", [{"survival": U}, {"fecundity": F}, {}, {"survival": U, "fecundity": F}]
)
def test_the_missing_part_is_what_is_left_of_the_whole(command, parts):
    result = command(matrix=U + F + C, clonal=C, **parts)
    assert f"λ = {dominant(U + F + C):.4f}" in result.stdout
    assert_parts(U, F + C)


def test_clones_count_in_the_matrix_model():
    scenario = offtake.new(survival=U, fecundity=F, clonal=C, initial=100)
    assert offtake.matrix(scenario).growth_rate == pytest.approx(dominant(U + F + C))
    assert scenario.parameters["clones_stage3"] == 0.2


@pytest.mark.parametrize(
    ("options", "files", "message"),
    [
        ([], {"matrix": U + F + C, "survival": U, "fecundity": F}, "row 2, column 2: the parts do"),
        ([], {"matrix": U + F, "fecundity": 2 * F}, "is 0.02, but it is 0.04 in fecundity.csv"),
        ([], {"survival": U}, "both --survival and --fecundity"),
        ([], {}, "Say what to make the scenario from"),
        (["--species", "owl"], {"matrix": U + F}, "--species does not go with --matrix"),
        (["--births", "1"], {"survival": U, "fecundity": F}, "already split"),
        (["--births", "1:4"], {"matrix": U + F}, "run from 1 to 3"),
        (["--births", "top"], {"matrix": U + F}, "not understood"),
        (["--census", "post"], {"matrix": U + F}, "'before' or 'after'"),
        (["--order", "given"], {"matrix": U + F}, "only one"),
        *((["--step", s], {"matrix": U + F}, "such as 5") for s in ("0", "1/0", "nan", "0,5")),
    ],
)
def test_options_that_cannot_hold_are_refused(command, options, files, message):
    result = command(*options, **files)
    assert result.exit_code == 2 and re.search(message, result.stderr)


def test_after_breeding_only_survivors_have_young():
    """The chance of leaving no line, by the branching process's own recursion."""
    lives, q = np.array([0.25, 0.5]), np.zeros(2)
    for _ in range(20):
        q = 1 - lives + lives * q[1] * np.exp(2.2 * (q[0] - 1))
    exact = q[0] ** 22 * q[1] ** 10
    assert exact == pytest.approx(0.141302, abs=1e-6)
    scenario = offtake.new(matrix=AFTER, census="after", initial=[22, 10])
    extinct = totals(scenario, years=20, replicates=2000)[:, -1] == 0
    assert extinct.mean() == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 2000))
    assert offtake.matrix(scenario).growth_rate == pytest.approx(1.05)


def test_of_a_long_stage_only_those_that_mature_have_young():
    whole = np.array([[0, 0.25 * 3, 0.9 * 3], *U[1:]])
    scenario = offtake.new(matrix=whole, census="after", initial=100)
    assert 'mean = "litter_stage2", becoming = ["stage3"]' in scenario.text
    assert scenario.parameters["litter_stage2"] == scenario.parameters["litter_stage3"] == 3


def test_mothers_that_never_survive_keep_their_young_with_a_warning():
    leslie = [[0, 1, 2], [0.5, 0, 0], [0, 0.8, 0]]
    with pytest.warns(UserWarning, match="'stage3' has young but does not survive"):
        scenario = offtake.new(matrix=leslie, census="after", initial=100)
    assert offtake.matrix(scenario).growth_rate == pytest.approx(dominant(leslie))


@pytest.mark.parametrize(
    ("whole", "names"), [(AFTER, "a,b"), (U + F, "Newborn,b,c"), (U + F, "age 0,b,c")]
)
def test_a_matrix_that_looks_post_breeding_is_doubted_until_the_user_says(command, whole, names):
    result = command("--stages", names, matrix=whole)
    assert result.exit_code == 0 and "looks post-breeding" in result.stderr
    for census in ("before", "after"):
        assert not command("--stages", names, "--census", census, matrix=whole).stderr


@pytest.mark.parametrize(("step", "years"), [("5", 5), ("1/12", 1 / 12)])
def test_another_step_is_never_called_a_year(command, step, years):
    growth = dominant(U + F)
    said = f"λ = {growth:.4f} a step of {years:.4g} years, or {growth ** (1 / years):.5g} a year"
    assert said in command("--step", step, matrix=U + F).stdout
    assert offtake.load("my.toml").document.time_step == years


@pytest.mark.parametrize("census", ["before", "after"])
def test_matrices_in_order_are_used_in_turn(census):
    years = [U + F, U * 0.5 + F * 3, U * 0.9]
    scenario = offtake.new(matrix=years, order="given", census=census, initial=[50, 30, 20])
    numbers, expected = np.array([50, 30, 20]), [100]
    for year in range(7):
        numbers = years[year % 3] @ numbers
        expected.append(numbers.sum())
    found = totals(scenario, years=7, replicates=1, chance={"demographic": False})
    assert found[0] == pytest.approx(expected)


def test_the_growth_of_a_round_is_printed(command):
    np.savetxt("other.csv", U * 0.5 + F * 9, delimiter=",")
    result = command("--matrix", "other.csv", "--order", "given", matrix=U + F)
    growth = dominant((U + F) @ (U * 0.5 + F * 9)) ** 0.5
    assert f"over and over, for λ = {growth:.4f} a year" in result.stdout


def test_matrices_at_random_are_drawn_whole_and_equally_often():
    scenario = offtake.new(
        survival=[[[0.5]], [[0.8]], [[0.9]]], fecundity=[[[0.1]], [[0.3]], [[0.4]]], initial=1000
    )
    sizes = totals(scenario, years=10, replicates=150, chance={"demographic": False})
    growths, times = np.unique((sizes[:, 1:] / sizes[:, :-1]).round(4), return_counts=True)
    assert growths.tolist() == [0.6, 1.1, 1.3]
    assert times == pytest.approx([500] * 3, abs=4 * np.sqrt(1500 * 2 / 9))
    assert offtake.matrix(scenario).growth_rate == pytest.approx(1)


def test_the_most_matrices_fit_in_a_scenario():
    years = np.random.default_rng(1).uniform(0.5, 1, (51, 3, 3)) * (U + F / 1000)
    scenario = offtake.new(matrix=years[:50], census="after", initial=100)
    assert offtake.matrix(scenario).growth_rate == pytest.approx(dominant(years[:50].mean(axis=0)))
    with pytest.raises(offtake.InputError, match="limit of 50"):
        offtake.new(matrix=years, initial=100)


ENTRIES = st.sampled_from([0, 0, 0, 1, 0.3, 0.7, 2.5, 1e-300, 1e7, -1e-17]) | st.floats(0, 0.6)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(1, 4).flatmap(lambda n: arrays(float, (n, n), elements=ENTRIES)),
    st.sampled_from([None, "1", "none", "1-2:2"]),
    st.booleans(),
)
def test_any_matrix_is_kept_whole_or_refused(whole, births, transpose):
    with suppress(offtake.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        scenario = offtake.new(matrix=whole, births=births, transpose=transpose, initial=10)
        u, f = parts_of(scenario)
        np.testing.assert_allclose(u + f, whole.T if transpose else whole, rtol=0.01, atol=1e-9)
        assert (u.sum(axis=0) <= 1 + 1e-9).all()
