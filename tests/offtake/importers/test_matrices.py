"""`offtake new` and `offtake.from_matrices`, against matrix algebra done here with NumPy."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import offtake
from offtake.cli import app
from scenarios.language.scenario import parse
from tests.support.paths import ROOT

EXAMPLES = ROOT / "docs" / "examples"
U = np.array([[0.1, 0, 0], [0.5, 0.3, 0.05], [0, 0.6, 0.9]])
F = np.array([[0, 0.2, 0.8], [0, 0, 0.1], [0, 0, 0]])
LESLIE_U = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.8, 0]])
LESLIE_F = np.array([[0, 1, 2], [0, 0, 0], [0, 0, 0]])


def next_year(scenario, stages, **options):
    """The expected numbers by stage after one year."""
    options = {"years": 1, "replicates": 1, "seed": 1, "chance": {"demographic": False}} | options
    table = offtake.run(scenario, workers=1, **options).abundance
    return table[table.year == 1].set_index("stage")["count"][list(stages)].to_numpy()


@pytest.fixture
def new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*extra, u=U, f=F, initial="5,3,2"):
        for name, matrix in (("U.csv", u), ("F.csv", f)):
            if isinstance(matrix, bytes):
                Path(name).write_bytes(matrix)
            else:
                np.savetxt(name, matrix, delimiter=",", fmt="%g")
        files = ["--survival", "U.csv", "--fecundity", "F.csv", "--out", "my.toml"]
        return CliRunner().invoke(app, ["new", *files, "--initial", initial, *extra])

    return invoke


@pytest.mark.parametrize("seed", range(4))
def test_each_column_of_the_scenario_is_that_of_u_plus_f(seed):
    random = np.random.default_rng(seed)
    size = seed + 1
    u = random.dirichlet(np.ones(size + 1), size).T[:size]
    f = random.exponential(size=(size, size)) * (random.random((size, size)) < 0.6)
    stages = list("abcd"[:size])
    for column, start in enumerate(np.eye(size)):
        scenario = offtake.from_matrices(u, f, start, stages=stages)
        assert next_year(scenario, stages) == pytest.approx((u + f)[:, column], rel=1e-12)


def test_young_are_poisson_and_independent_of_their_mothers_fate():
    scenario = offtake.from_matrices([[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]], [0, 1])
    table = offtake.run(scenario, years=1, replicates=4000, seed=1, engine="counts").abundance
    counts = table[table.year == 1].pivot(index="replicate", columns="stage", values="count")
    for lived in (0, 1):
        young = counts.stage1[counts.stage2 == lived]
        assert young.mean() == pytest.approx(2, abs=4 * np.sqrt(2 / len(young)))
        assert young.var() == pytest.approx(2, abs=4 * np.sqrt(10 / len(young)))


def test_a_total_starts_in_the_stable_structure():
    values, vectors = np.linalg.eig(U + F)
    stable = vectors[:, values.real.argmax()].real
    expected = values.real.max() * 1e6 * stable / stable.sum()
    scenario = offtake.from_matrices(U, F, 10**6, stages=["a", "b", "c"])
    assert next_year(scenario, "abc") == pytest.approx(expected, abs=2)


def test_entries_and_harvests_are_parameters():
    scenario = offtake.from_matrices(U, F, {"b": 100, "c": 10}, stages=["a", "b", "c"])
    changes = {"b_to_c": 0.2, "fecundity_c_to_a": 3, "harvest": 0.1, "harvest_c": 0.5}
    changed = U + F
    changed[2, 1], changed[0, 2] = 0.2, 3
    expected = [0.9, 0.9, 0.5] * (changed @ [0, 100, 10])
    assert next_year(scenario, "abc", parameters=changes) == pytest.approx(expected)


def switched_on(*starts):
    """The scenario with the # taken off the settings that follow some of its comments."""
    text = offtake.from_matrices(U, F, [500, 300, 200]).text
    for start in starts:
        block = re.compile(rf"^# {start}.*\n(#.*\n)+", re.MULTILINE)
        text, found = block.subn(lambda match: re.sub(r"(?m)^#(?! )", "", match[0]), text)
        assert found
    return offtake.run(parse(text), years=20, replicates=4, seed=1, engine="counts", workers=1)


def totals(result):
    return result.abundance.groupby(["variant", "replicate", "year"], observed=True)["count"].sum()


def test_the_carrying_capacity_works_when_switched_on():
    assert totals(switched_on()).max() > 2000
    assert totals(switched_on("A carrying capacity")).max() == 2000


def test_the_manager_works_when_switched_on():
    books = switched_on("A manager").management.dropna(subset="estimate")
    assert len(books) == 4 * 4
    assert books["limit"].to_numpy() == pytest.approx(0.02 * books["estimate"], abs=1)
    assert books["catch"].to_numpy() == pytest.approx(books["limit"], abs=1)


def test_all_parts_work_together_and_the_run_can_be_repeated():
    result = switched_on("A carrying capacity", "A manager", "Variants")
    taken = result.flows.query("cause == 'harvest'").groupby("variant")["count"].sum()
    assert taken["more-harvest"] != taken["as-written"] < 0
    again = offtake.run(parse(result.scenario.text), workers=1)
    pd.testing.assert_frame_equal(again.abundance, result.abundance)


@pytest.mark.parametrize("rule", ["pbr", "cla"])
def test_the_rules_that_need_no_table_can_be_swapped_in(rule):
    text = re.sub(r"(?m)^#(?! )", "", offtake.from_matrices(U, F, 1000).text)
    assert parse(text.replace('"constant_rate"', f'"{rule}"')).variant().manager.rule == rule


NAMES = (
    st.text(min_size=1, max_size=8).map(str.strip).filter(lambda n: n not in ("", "all", "other"))
)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(NAMES, min_size=3, max_size=3, unique=True), st.text(max_size=8))
def test_any_stage_names_stay_intact(names, title):
    scenario = offtake.from_matrices(U, F, [5, 3, 2], stages=names, title=title)
    assert (scenario.document.stages, scenario.document.title) == (names, title)
    assert sorted(scenario.parameters.values()) == sorted([0, *U[U > 0], *F[F > 0]])


@pytest.mark.parametrize(
    "names",
    [
        ['5" chick', "tītī's 2nd year", "a\\b.c {{x}}"],
        ["0", "1", "2+"],
        ["a b", "a-b", "A_B"],
        ["population", "harvest", "year"],
    ],
)
def test_odd_names_pass_from_files_to_results(new, names):
    u, f = (pd.DataFrame(m, index=names, columns=names).to_csv().encode() for m in (U, F))
    assert new(u=u, f=f).exit_code == 0
    assert next_year("my.toml", names) == pytest.approx((U + F) @ [5, 3, 2])


def test_the_two_files_may_list_their_stages_in_different_orders():
    u, f = (pd.DataFrame(m, index=list("abc"), columns=list("abc")) for m in (U, F))
    scenario = offtake.from_matrices(u, f.loc[list("cab"), list("bca")], [5, 3, 2])
    assert next_year(scenario, "abc") == pytest.approx((U + F) @ [5, 3, 2])


def test_the_command_prints_the_growth_rate(new):
    result = new()
    assert f"λ = {max(np.linalg.eigvals(U + F).real):.4f}" in result.stdout
    assert not result.stderr


def test_transposed_matrices_are_refused_and_can_be_turned(new):
    result = new(u=U.T, f=F.T)
    assert result.exit_code == 2 and "U.csv: the matrix looks transposed" in result.stderr
    assert not Path("my.toml").exists()
    assert new("--transpose", "--stages", "a,b,c", u=U.T, f=F.T).exit_code == 0
    assert next_year("my.toml", "abc") == pytest.approx((U + F) @ [5, 3, 2])


@pytest.mark.parametrize(
    ("u", "f", "name"), [(LESLIE_U.T, LESLIE_F, "U.csv"), (LESLIE_U, LESLIE_F.T, "F.csv")]
)
def test_a_possible_matrix_that_looks_transposed_gets_a_warning(new, u, f, name):
    result = new(u=u, f=f)
    assert result.exit_code == 0 and f"{name} looks transposed" in result.stderr
    with pytest.warns(UserWarning, match="looks transposed"):
        offtake.from_matrices(u, f, [5, 3, 2])


def test_a_guessed_code_page_is_reported(new):
    result = new(u="bébé,âgé\n0,0\n0.5,0.9\n".encode("cp1252"), f=[[0, 1], [0, 0]], initial="9")
    assert "bébé, âgé" in result.stdout and "read as cp1252" in result.stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"u": U * 100}, "U.csv, row 3, column 3: .* percentages"),
        ({"u": LESLIE_F, "f": LESLIE_U}, "swapped"),
        ({"u": LESLIE_U + LESLIE_F}, "whole projection matrix"),
        ({"u": U * [1, 1.15, 1]}, "from 'stage2' sum to 1.035.*rounding.*--rescale"),
        ({"u": U * [1, 1.5, 1]}, "from 'stage2' sum to 1.35.*births, fission or an error"),
        ({"f": -F}, "F.csv, row 1, column 2: -0.2 is negative"),
        ({"f": F[:2, :2]}, "U.csv has 3 stages, but F.csv has 2"),
        ({"u": b"a,b\n0,0\n1,0\n", "f": b"a,c\n0,1\n0,0\n"}, "F.csv: there is no stage 'b'"),
        ({"initial": "5,3"}, "2 numbers for 3 stages"),
        ({"initial": "5,-3,2"}, "not a whole number of animals"),
        ({"initial": "5,x,2"}, "'x' is not a number"),
        ({"initial": "1,000,20"}, "thousands separator"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(new, change, message):
    result = new(**change)
    assert result.exit_code == 2 and re.search(message, result.stderr)
    assert not Path("my.toml").exists()


def test_a_file_is_replaced_only_when_told(new):
    Path("my.toml").write_text("mine", encoding="utf-8")
    assert new().exit_code == 2
    assert new("--overwrite", initial="x").exit_code == 2
    assert Path("my.toml").read_text(encoding="utf-8") == "mine"
    assert new("--overwrite", "--out", "U.csv").exit_code == 2
    assert new("--overwrite").exit_code == 0
    assert offtake.load("my.toml").title == "my"
    assert sorted(path.name for path in Path().iterdir()) == ["F.csv", "U.csv", "my.toml"]


def test_the_killer_whale_has_its_published_figures():
    files = EXAMPLES / "orca-survival.csv", EXAMPLES / "orca-fecundity.csv"
    model = offtake.matrix(offtake.from_matrices(*files, 250))
    # Brault & Caswell's λ, and the generation time in the manual of the matpopmod library.
    assert model.growth_rate == pytest.approx(1.0254, abs=5e-5)
    assert model.generation_time == pytest.approx(27.850790932634087)


def test_lambda_and_the_entries_elasticities_are_those_of_numpy():
    values, right = np.linalg.eig(U + F)
    first = values.real.argmax()
    sensitivity = np.outer(np.linalg.inv(right)[first], right[:, first]).real
    model = offtake.matrix(offtake.from_matrices(U, F, [5, 3, 2], stages=["a", "b", "c"]))
    assert model.growth_rate == pytest.approx(values[first].real, rel=1e-12)
    for name, matrix, entry in [("b_to_c", U, (2, 1)), ("fecundity_c_to_b", F, (1, 2))]:
        expected = (sensitivity * matrix)[entry] / values[first].real
        assert model.elasticities[name] == pytest.approx(expected, rel=1e-5)
