"""Vortex's functions mean what they meant there."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.errors import ModelError
from abm.formulas.expressions import parse
from scenarios.readers.vortex.project.functions import Term, translate


def value(function, commas=False):
    formula = translate(function, commas, lambda name: Term(name.lower())).text
    with np.errstate(all="ignore"):
        return parse(formula).evaluate({"n": np.float64(30), "k": np.float64(60)})


@pytest.mark.parametrize(
    ("function", "wanted"),
    [
        ("=2^3^2", 64),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("1||0&&0", 0),
        ("0 and 0 or 5", 1),
        ("=LOG(10)", math.log(10)),
        ("log10(1000)", 3),
        ("ROUND(2.5) + 10 * ROUND(3.5) + 100 * ROUND(-1.5)", -158),
        ("2 * ROUND(2.6)", 6),
        ("CEIL(1.2)^2 - FLOOR(1.8)", 3),
        ("{[N]/(k)}", 0.5),
        ("IF(N>=30;1;2) + if(N#30;10;20) + (N=30) + (N!=30)", 22),
        ("3>2>1", 0),
        ("!0 + !5", 1),
        ("7%3 + 10 * ((N-37)%3)", -9),
        ("1-(2-3)", 2),
        ("8/(4/2)", 4),
        ("POW(-2;2)", 4),
        ("'E'^2", math.e**2),
        ("MIN(N;K;1e1)", 10),
        ("--3", 3),
    ],
)
def test_functions(function, wanted):
    assert value(function) == pytest.approx(wanted)


def test_decimal_commas():
    assert value("=MIN(66,5;80,5-(0,75*N))", commas=True) == 58


@pytest.mark.parametrize(
    ("function", "commas", "said"),
    [
        ("44,5", False, "decimal commas"),
        ("1.000", True, "ambiguous"),
        ("1 000", False, "space within"),
        ("(N", False, "at its end"),
        ("SIN(N)", False, "function SIN"),
        ("IF(1;2)", False, "cannot take 2"),
        ("(" * 100 + "1" + ")" * 100, False, "nest"),
        ("ROUND(" * 30 + "N" + ")" * 30, False, "too long"),
    ],
)
def test_refusals(function, commas, said):
    with pytest.raises(ModelError, match=said):
        value(function, commas)


PIECES = [*"()[];+-*/^%<>=#!,. NK", "&&", "||", "1", "2.5", "1e9", "MIN", "ROUND", "IF", "'E'", "²"]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.booleans())
def test_any_text_is_refused_or_gives_a_formula(text, commas):
    try:
        formula = translate(text, commas, lambda name: Term("x")).text
    except ModelError:
        return
    assert parse(formula).names <= {"x"}
