"""Whatever a scenario file or a formula holds, it gives a result or a clean refusal."""

import ast
import copy
import tomllib
from contextlib import suppress

import numpy as np
import pytest
import tomlkit
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import offtake
from abm.errors import ModelError
from abm.formulas import expressions
from scenarios.errors import InputError
from scenarios.language.scenario import parse
from scenarios.language.shipped import shipped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::SyntaxWarning")

TEXTS = {name: path.read_text(encoding="utf-8") for name, path in sorted(shipped().items())}
SMALL = """format = 1
stages = ["young", "adult"]
[parameters]
s = 0.9
[sites.island]
initial = 10
[[seasons]]
name = "year"
events = [{ type = "survive", probability = "s" }]
"""


def fuzz(examples):
    return settings(
        derandomize=True,
        deadline=None,
        max_examples=examples,
        suppress_health_check=list(HealthCheck),
    )


TOKENS = [*"()+-*/^%<>=,.[]{}:;'\"\\#@~_ xé²٣０", "1", "0", "1e308", "9" * 400, "0x1", "1j", "**"]
TOKENS += ["x.y", "if", "lambda", "True", "1if", "1_0", "_0", *expressions.FUNCTIONS]
FORMULAS = st.recursive(
    st.sampled_from(["x", "0", "1", "-1", "1e299", "0.5"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from([*"+-*/^%<", "=="]), part)
        | st.builds(
            lambda name, parts: f"{name}({', '.join(parts)})",
            st.sampled_from(list(expressions.FUNCTIONS)),
            st.lists(part, min_size=1, max_size=3),
        )
    ),
    max_leaves=8,
)


@fuzz(500)
@given(
    st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=10).map("".join) | FORMULAS
)
def test_any_formula_gives_a_real_number_or_a_refusal(text):
    with suppress(ModelError), np.errstate(all="ignore"):
        formula = expressions.parse(text)
        value = formula.evaluate(dict.fromkeys(formula.names, np.float64(2)))
        assert np.asarray(value).dtype == float


@pytest.mark.parametrize(
    "code",
    [
        "open('made', 'w')",
        "__import__('pathlib').Path('made').touch()",
        "s.__class__",
        "(s).real",
        "(lambda: 1)()",
        "[s for s in (1,)][0]",
        "(s := 1)",
        "f'{s}'",
        "exp(x=1)",
        "max(*s, 1)",
        "eval(1)",
    ],
)
def test_a_scenario_cannot_run_code(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="line 9"):
        parse(SMALL.replace('"s"', f'"{code}"'))
    assert not list(tmp_path.iterdir())


def test_the_evaluator_never_calls_eval():
    with open(expressions.__file__, encoding="utf-8") as file:  # noqa: PTH123
        names = {node.id for node in ast.walk(ast.parse(file.read())) if isinstance(node, ast.Name)}
    assert not names & {"eval", "exec", "compile", "getattr", "__import__"}


HUGE = {
    "nested lists": "x = " + "[" * 100_000,
    "nested tables": "x = " + "{a=" * 100_000,
    "nested keys": "a" + ".a" * 200_000 + " = 1",
    "nested headers": "[a" + ".a" * 200_000 + "]",
    "nested rate": SMALL.replace('"s"', "{other=" * 200 + "1" + "}" * 200),
    "nested variant": SMALL + "[variants.v.manager" + ".a" * 900 + "]",
    "long number": SMALL.replace("0.9", "9" * 100_000),
    "long hexadecimal": SMALL + "[run]\nyears = 0x" + "f" * 10_000,
    "brackets": SMALL.replace("0.9", '"' + "(" * 900 + "1" + ")" * 900 + '"'),
    "signs": SMALL.replace("0.9", '"' + "-" * 1900 + '1"'),
    "tower of powers": SMALL.replace("0.9", '"9^9^9^9^9"'),
    "long name": SMALL + "x" * 500_000 + " = 1",
    "long line": SMALL + " " * 500_000 + "\n[run]\nyears = 0",
}


@pytest.mark.parametrize("text", HUGE.values(), ids=HUGE)
def test_huge_or_deeply_nested_input_gets_a_short_refusal(text):
    with pytest.raises(InputError) as refusal:
        parse(text)
    assert len(str(refusal.value)) < 500


@fuzz(100)
@given(st.binary(max_size=60) | st.text(max_size=60).map(lambda t: f"format = 1\n{t}".encode()))
def test_any_file_is_refused_cleanly(tmp_path, data):
    (tmp_path / "a.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.toml"):
        offtake.load(tmp_path / "a.toml")


@fuzz(100)
@given(st.text(max_size=20) | st.sampled_from(["", ".", " ", "a" * 5000, "a\0b", "**", "a/**b"]))
def test_any_name_is_refused_cleanly(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        offtake.load(name.lstrip("/\\"))


@fuzz(150)
@given(st.sampled_from(list(TEXTS)), st.data())
def test_a_slip_of_the_keyboard_gives_a_scenario_or_a_refusal(name, data):
    text = TEXTS[name]
    at = data.draw(st.integers(0, len(text)))
    typed = data.draw(st.sampled_from(["", "\n", "“", "\u00a0", *TOKENS]))
    with suppress(InputError):
        assert parse(text[:at] + typed + text[at + data.draw(st.integers(0, 3)) :]).variants


def places(node, place=()):
    children = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in children:
        yield *place, key
        if isinstance(child, dict | list):
            yield from places(child, (*place, key))


def at(table, place):
    for key in place:
        table = table[key]
    return table


ODD_VALUES = [0, -1, 1, 2, 0.5, 1e-300, 1e11, 1e299, 2**63 - 1, float("nan"), float("inf"), True]
ODD_VALUES += ["", "x", "other", "all", "0/0", "1/0", "year", "density", "capacity", "-abundance"]
ODD_VALUES += [[], [[]], [0], ["x"], [{}], {}, {"other": 1}, {"x": {}}, {"": 1}]


def mutate(table, pick):
    """Remove, rename or replace something. `pick` chooses from a list."""
    everywhere = list(places(table))
    *path, key = pick(everywhere)
    parent, other = at(table, path), pick(everywhere)
    action = pick(["remove", "rename", "odd value", "odd value", "borrowed value"])
    if action == "remove":
        del parent[key]
    elif action == "rename" and isinstance(parent, dict):
        parent[pick([str(other[-1]), f"{key}s", "other", "", "a.b"])] = parent.pop(key)
    else:
        value = pick(ODD_VALUES) if action == "odd value" else at(table, other)
        parent[key] = copy.deepcopy(value)


def load_and_run(table):
    with suppress(InputError):
        scenario = parse(tomlkit.dumps(table))
        first = next(iter(scenario.variants))
        options = {"years": 2, "replicates": 1, "seed": 1, "engine": "counts", "workers": 1}
        counts = offtake.run(scenario, variants=first, **options).abundance["count"]
        assert np.isfinite(counts).all() and (counts >= 0).all()


@pytest.mark.parametrize("examples", [8, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TEXTS)
def test_a_changed_scenario_runs_or_is_refused(name, examples):
    @fuzz(examples)
    @given(st.randoms(use_true_random=True), st.integers(1, 2))
    def check(random, changes):
        table = tomllib.loads(TEXTS[name])
        for _ in range(changes):
            mutate(table, random.choice)
        load_and_run(table)

    check()
