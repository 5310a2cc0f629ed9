"""Arithmetic that users write. Only what is listed here is understood, and nothing is executed."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from hashlib import blake2b
from typing import Any, Protocol

import numpy as np

from abm.errors import ModelError, suggest

MAX_LENGTH = 2000
MAX_DEPTH = 100


class Values(Protocol):
    """Names and their values: numbers, or arrays that broadcast to (replicates, sites)."""

    def __getitem__(self, name: str, /) -> Any: ...


Tree = Any  # a number, a name, or a tuple of a function and the trees of its arguments


@dataclass(frozen=True)
class Expression:
    """A formula. Two are equal when their texts are."""

    text: str
    names: frozenset[str] = field(compare=False)
    evaluate: Callable[[Values], Any] = field(compare=False, repr=False)
    tree: Tree = field(default=None, compare=False, repr=False)  # of one that was read from a text
    # If it is for one age: the formula whose value may have a first axis for age, and that age.
    of_age: tuple["Expression", int] | None = field(default=None, compare=False, repr=False)


def _where(test: Any, yes: Any, no: Any) -> Any:
    return np.asarray(np.where(test, yes, no))[()]


# A catastrophe or a sweep can bring either end of these curves to 0.
def _ricker(x: Any, at_0: Any, at_1: Any) -> Any:
    return _where(at_0 == 0, 0.0, at_0 * (at_1 / at_0) ** x)


def _beverton_holt(x: Any, at_0: Any, at_1: Any) -> Any:
    return _where((at_0 == 0) | (x == 0), at_0, at_0 / (1 + (at_0 / at_1 - 1) * x))


# name: (fewest arguments, most arguments, function)
FUNCTIONS: dict[str, tuple[int, int, Callable[..., Any]]] = {
    "exp": (1, 1, np.exp),
    "log": (1, 1, np.log),
    "sqrt": (1, 1, np.sqrt),
    "abs": (1, 1, np.abs),
    "floor": (1, 1, np.floor),
    "min": (2, 20, lambda *values: reduce(np.minimum, values)),
    "max": (2, 20, lambda *values: reduce(np.maximum, values)),
    "clip": (3, 3, lambda x, low, high: np.minimum(np.maximum(x, low), high)),
    "logistic": (1, 1, lambda x: 1 / (1 + np.exp(-x))),
    "logit": (1, 1, lambda p: np.log(p / (1 - p))),
    "where": (3, 3, _where),
    "interpolate": (3, 3, lambda x, at_0, at_1: at_0 + (at_1 - at_0) * x),
    "ricker": (3, 3, _ricker),
    "beverton_holt": (3, 3, _beverton_holt),
}

# These are a parameter's whole formula. See calculations.py.
CALCULATIONS = {
    "sum": "name, first, last, formula",
    "product": "name, first, last, formula",
    "given": "name, value, formula",
    "solve": "name, low, high, formula",
}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*")
_SIGNS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "≤": "<=", "≥": ">="})
# Python would read 1_0 as ten, and the percentage in "5% + x" as a remainder.
_FOREIGN = re.compile(r"[^-+*/%<>=!(),. 0-9_eE]|[0-9]_|% ?[-+]")
_SLIPS = (
    (r"^[^(]*\d,\d", "Write decimals with a point, as in 0.5."),
    (r"\d ?% ?($|[-+*/),])", "Write a share as a fraction: 0.05, not 5%."),
    (r"^\s*=", "Leave out the = at its start."),
    (r"\(.*;", "Put commas between a function's arguments."),
    (r"(?<![\w.])[\d.]++ ?(?![eE][-+]?\d)[^\W\d]|[\d)] ?\(", "Write * to multiply, as in 2 * x."),
)
_HELP = "Use numbers, parameter names, + - * / ^, comparisons and functions such as exp()."


def constant(value: float) -> Expression:
    """A number. NumPy's own type makes division by zero a value to check, not an exception."""
    number = np.float64(value)
    return Expression(repr(float(number)), frozenset(), lambda values: number)


def variable(name: str) -> Expression:
    """The value of one name."""
    return Expression(name, frozenset([name]), operator.itemgetter(name))


def combine(template: str, **parts: Expression) -> Expression:
    """The template's formula, with each of its names standing for one of the parts."""
    outer = parse(template)
    return Expression(
        _NAME.sub(lambda m: f"({parts[m[0]].text})" if m[0] in parts else m[0], template),
        frozenset().union(*(part.names for part in parts.values())),
        lambda values: outer.evaluate({k: part.evaluate(values) for k, part in parts.items()}),
    )


def product(*factors: Expression) -> Expression:
    """The factors multiplied together."""
    needed = [factor for factor in factors if factor != ONE] or [ONE]
    return reduce(_times, needed)


def _times(a: Expression, b: Expression) -> Expression:
    first, second, text = a.evaluate, b.evaluate, f"({a.text}) * ({b.text})"
    of_age = None
    if a.of_age and not b.of_age:
        of_age = _times(a.of_age[0], b), a.of_age[1]
    return Expression(
        text, a.names | b.names, lambda values: first(values) * second(values), of_age=of_age
    )


def total(parts: Sequence[Expression], start: float) -> Expression:
    """A long sum that many formulas share. It has a short text, and a scope works it out once."""
    digest = blake2b(" + ".join(part.text for part in parts).encode(), digest_size=8).hexdigest()
    text = f"{start} + sum {digest}"

    def evaluate(values: Any) -> Any:
        if text not in values:
            values[text] = sum((part.evaluate(values) for part in parts), np.float64(start))
        return values[text]

    return Expression(text, frozenset().union(*(part.names for part in parts)), evaluate)


def by_site(parts: Sequence[Expression]) -> Expression:
    """A formula that is a different one at each site."""
    distinct = {part.text: part for part in parts}
    if len(distinct) == 1:
        return parts[0]
    texts = np.array([[part.text for part in parts]], dtype=object)
    changing = [(texts == text, part) for text, part in distinct.items() if part.names]
    with np.errstate(all="ignore"):
        numbers = np.array([[0.0 if p.names else p.evaluate({}) for p in parts]])

    def evaluate(values: Values) -> Any:
        result = numbers
        for mask, part in changing:
            result = np.where(mask, part.evaluate(values), result)
        return result

    names = frozenset().union(*(part.names for part in distinct.values()))
    return Expression(f"[{'; '.join(part.text for part in parts)}]", names, evaluate)


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The formula in a text, or a `ModelError` that says what is wrong with it."""
    if len(text) > MAX_LENGTH:
        raise ModelError(f"a formula may have {MAX_LENGTH} characters. Name its parts instead.")
    # Names are set aside first, so that `lambda` and `q.small` are names like any other.
    words: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        words.append(match[0])
        return f"_{len(words) - 1}"

    source = _NAME.sub(set_aside, " ".join(text.split())).translate(_SIGNS)
    try:
        if _FOREIGN.search(source):
            raise SyntaxError
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(text) from None
    names: set[str] = set()

    def word(node: ast.Name) -> str:
        if not re.fullmatch(r"_[0-9]+", node.id) or int(node.id[1:]) >= len(words):
            raise _unreadable(text)
        return words[int(node.id[1:])]

    def build(node: ast.expr, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise ModelError(f"a formula may nest {MAX_DEPTH} deep. Name its parts instead.")
        function: Callable[..., Any]
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                return np.float64(value)
            case ast.Name():
                names.add(word(node))
                return word(node)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [operand]
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                function, operands = _comparison(ops), [left, *others]
            case ast.Call(ast.Name() as name, arguments, []):
                function, operands = _function(word(name), len(arguments)), arguments
            case _:
                raise _unreadable(text)
        return function, *(build(operand, depth + 1) for operand in operands)

    built = build(tree, 0)
    return Expression(text.strip(), frozenset(names), _evaluator(built), built)


def _evaluator(tree: Tree) -> Callable[[Values], Any]:
    if not isinstance(tree, tuple):
        return operator.itemgetter(tree) if isinstance(tree, str) else lambda values: tree
    function, parts = tree[0], [_evaluator(part) for part in tree[1:]]
    if len(parts) == 2:
        first, second = parts
        return lambda values: function(first(values), second(values))
    return lambda values: function(*[part(values) for part in parts])


def _comparison(ops: list[ast.cmpop]) -> Callable[..., Any]:
    """A chain such as `5 <= year < 10`, worth 1 where it holds and 0 elsewhere."""
    tests = [_OPERATORS[type(op)] for op in ops]
    if len(tests) == 1:
        return lambda left, right: np.float64(1) * tests[0](left, right)
    return lambda *sides: reduce(
        operator.mul, (test(*sides[i : i + 2]) for i, test in enumerate(tests)), np.float64(1)
    )


def _function(name: str, given: int) -> Callable[..., Any]:
    if name in CALCULATIONS:
        raise ModelError(
            f"{name}({CALCULATIONS[name]}) must be the whole of a parameter's formula."
        )
    if name not in FUNCTIONS:
        raise ModelError(f"there is no function '{name}'. {suggest(name, FUNCTIONS)}")
    fewest, most, function = FUNCTIONS[name]
    if not fewest <= given <= most:
        wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
        raise ModelError(f"{name}() takes {wanted} argument(s), not {given}.")
    return function


def _unreadable(text: str) -> ModelError:
    hint = next((advice for pattern, advice in _SLIPS if re.search(pattern, text)), _HELP)
    if text.count("(") != text.count(")"):
        hint = "Its brackets do not pair up."
    return ModelError(f"'{text[:80]}' is not a formula. {hint}")


ZERO, ONE = constant(0), constant(1)
