"""Parameters that are sums, products and roots."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from abm.errors import ModelError
from abm.formulas.parameters import Scope, define


def parameters(**table):
    return define(table, ["year", "abundance"], {"home": 1}, {})


def value(name="x", **table):
    return Scope(parameters(**table).formulas, {})[name]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(k, 1, n, k^2)", 385),
        ("sum(k, 1, 0, k)", 0),
        ("sum(k, 0.5, 2.5, max(k, 1, 2))", 4),
        ("product(k, 1, n, k)", math.factorial(10)),
        ("given(n, 3, 2 * n)", 6),
        ("solve(x, 0, n, x^2 - 2)", math.sqrt(2)),
        ("solve(k, n, 0, 3 - k)", 3),
        ("solve(k, 0, n, k)", 0),
    ],
)
def test_closed_forms(text, expected):
    assert value(x=text, n=10) == pytest.approx(expected, abs=1e-12)


LOTKA = {
    "a": 0,
    "s": 0.8,
    "growth": "solve(growth, 0.5, 2, discounted - 1)",
    "discounted": "sum(a, 3, 12, 0.6 * reaching / growth^a)",
    "reaching": "product(a, 0, a - 1, survival)",
    "survival": "where(a == 0, 0.5, s)",
}


def lotka(s):
    return brentq(lambda g: sum(0.3 * s ** (a - 1) / g**a for a in range(3, 13)) - 1, 0.5, 2)


def test_a_name_takes_its_value_in_the_parameters_that_are_read():
    assert value("growth", **LOTKA) == pytest.approx(lotka(0.8))
    assert value("discounted", **LOTKA) == pytest.approx(1)
    assert "a" not in parameters(**LOTKA).sources["growth"]


def test_each_replicate_has_its_own_root():
    formulas, drawn = parameters(**LOTKA).formulas, np.array([[0.7], [0.9]])
    together = Scope(formulas, {"s": drawn})["growth"]
    assert together.ravel() == pytest.approx([lotka(0.7), lotka(0.9)])
    assert Scope(formulas, {"s": drawn[1:]})["growth"] == together[1:]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"x": "1 + sum(k, 1, 2, k)"}, "whole of a parameter's formula"),
        ({"x": "sum(k, 1, 2, k) + max(1, 2)"}, "whole of a parameter's formula"),
        ({"x": "sum(1, 2)"}, r"write this as sum\(name, first, last, formula\)"),
        ({"x": "sum(k, 1, 2, j)"}, "no parameter 'j'"),
        ({"x": "sum(k, 1, 2, 5)"}, "does not depend on 'k'"),
        ({"x": "sum(k, 1, 1e9, k)"}, "more than 100,000 terms"),
        ({"x": "sum(k, 1, 2, log(-k))"}, "not a number"),
        ({"x": "sum(k, 1, 2, k * y)", "y": "x"}, "depends on itself: x → y → x"),
        ({"x": "sum(k, 1, x, k)"}, "depends on itself"),
        ({"x": "solve(k, 2, 3, k - 1)"}, "no k from 2 to 3"),
        ({"x": "solve(k, 0, 3, 1 / (k - 1.1))"}, "no k from 0 to 3"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(table, message):
    with pytest.raises(ModelError, match=message) as caught:
        parameters(**table)
    assert caught.value.place[0] == "parameters"
