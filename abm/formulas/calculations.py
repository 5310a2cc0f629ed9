"""Parameters that work a formula out for other values of one name: sums, products and roots.

The name takes its value in the formula, and in every parameter that the formula reads.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import ModelError, Place
from abm.formulas.expressions import CALCULATIONS, Expression, Values

MAX_WORK = 100_000  # times that a formula is worked out for one parameter, inner ones included
MAX_DEPTH = 30
_HALVINGS = 60
_CALL = re.compile(rf"\s*({'|'.join(CALCULATIONS)})\s*\((.*)\)\s*", re.DOTALL)
_WORK = " work"  # no formula can have this name

Read = Callable[[str, Collection[str], Place], Expression]  # a text, and the names that it may use


@dataclass(frozen=True)
class Calculation:
    """`function(name, *arguments, body)`, before it is linked to the other parameters."""

    text: str
    place: Place
    function: str
    name: str
    arguments: tuple[Expression, ...]
    body: Expression

    def failure(self) -> ModelError:
        """The error for a result that is not a number."""
        if self.function != "solve":
            return ModelError("this is not a number. Check each of its terms.", self.place)
        low, high = (argument.text for argument in self.arguments)
        cause = f"no {self.name} from {low} to {high} was found to make '{self.body.text}' 0. "
        return ModelError(
            cause + "It must be above 0 at one end and below at the other.", self.place
        )


def calculation(
    value: object, place: Place, known: Collection[str], read: Read
) -> Calculation | None:
    """The calculation that a parameter's value is, if it is one."""
    call = _CALL.fullmatch(value) if isinstance(value, str) else None
    parts = call and _split(call[2])
    if not (call and parts):
        return None
    function, (name, *rest) = call[1], parts
    form = CALCULATIONS[function]
    if len(parts) != form.count(",") + 1 or not re.fullmatch(r"[^\W\d]\w*", name):
        raise ModelError(f"write this as {function}({form}).", place)
    arguments = tuple(read(part, known, place) for part in rest[:-1])
    body = read(rest[-1], [*known, name], place)
    return Calculation(call[0].strip(), place, function, name, arguments, body)


def linked(
    formulas: Mapping[str, Expression], calculations: Mapping[str, Calculation]
) -> dict[str, Expression]:
    """The formulas, and each calculation as a formula of the names that it does not set."""
    done = dict(formulas)
    reads = {name: own.names for name, own in formulas.items()}
    reads |= {name: one.body.names for name, one in calculations.items()}
    roots = {name: _reach(name, reads) for name, one in calculations.items() if one.name == name}

    def formula_of(name: str, path: tuple[str, ...]) -> Expression | None:
        if name in path:
            place = next(calculations[step].place for step in path if step in calculations)
            loop = " → ".join([*path[path.index(name) :], name])
            raise ModelError(f"it depends on itself: {loop}.", place)
        if len(path) > MAX_DEPTH:
            raise ModelError(
                f"parameters may build on one another {MAX_DEPTH} deep.", ("parameters",)
            )
        if name in calculations and name not in done:
            done[name] = link(calculations[name], (*path, name))
        return done.get(name)

    def link(one: Calculation, path: tuple[str, ...]) -> Expression:
        inner: dict[str, Expression] = {}  # the parameters that follow its name
        # A root that is found by way of this calculation cannot be found afresh within it.
        follows = {root: False for root, read in roots.items() if path[-1] in read}
        follows[one.name] = True

        def visit(name: str, path: tuple[str, ...]) -> bool:
            if name not in follows:
                own = formula_of(name, path)
                found = [visit(other, (*path, name)) for other in sorted(own.names)] if own else []
                follows[name] = any(found)
                if own and any(found):
                    inner[name] = own
            return follows[name]

        if not sum(visit(name, path) for name in sorted(one.body.names)):
            raise ModelError(f"the last formula here does not depend on '{one.name}'.", one.place)
        read = one.body.names.union(*(own.names for own in inner.values()))
        return _expression(one, inner, sorted(read - {one.name, *inner}))

    for name in calculations:
        formula_of(name, ())
    return done


def _reach(name: str, reads: Mapping[str, frozenset[str]]) -> set[str]:
    found, fresh = set[str](), {name}
    while fresh:
        fresh = {other for one in fresh for other in reads.get(one, ())} - found
        found |= fresh
    return found


class _Local(dict[str, Any]):
    """Some values, and the parameters that follow them."""

    def __init__(self, values: Mapping[str, Any], formulas: Mapping[str, Expression]) -> None:
        super().__init__(values)
        self._formulas = formulas

    def __missing__(self, name: str) -> Any:
        self[name] = value = self._formulas[name].evaluate(self)
        return value


def _expression(one: Calculation, inner: Mapping[str, Expression], outer: list[str]) -> Expression:
    remembered: dict[tuple[Any, ...], Any] = {}  # since rates are worked out afresh each year

    def evaluate(values: Values) -> Any:
        given = {name: values[name] for name in outer}
        arguments = [argument.evaluate(values) for argument in one.arguments]
        key = tuple((np.shape(x), np.asarray(x).tobytes()) for x in (*given.values(), *arguments))
        if (known := remembered.get(key)) is not None:
            return known
        work = values[_WORK] if isinstance(values, _Local) else [0]

        def body(value: Any) -> Any:
            work[0] += 1
            if work[0] > MAX_WORK:
                raise ModelError(f"this takes more than {MAX_WORK:,} terms to work out.", one.place)
            return one.body.evaluate(_Local(given | {one.name: value, _WORK: work}, inner))

        with np.errstate(all="ignore"):
            result = np.asarray(_FUNCTIONS[one.function](body, *arguments), dtype=float)[()]
        if len(remembered) > 256:
            remembered.clear()
        remembered[key] = result
        return result

    names = frozenset(outer).union(*(argument.names for argument in one.arguments))
    return Expression(one.text, names, evaluate)


def _over_whole_numbers(join: np.ufunc) -> Callable[..., Any]:
    def function(body: Callable[[Any], Any], first: Any, last: Any) -> Any:
        if not (np.isfinite(first).all() and np.isfinite(last).all()):
            return np.nan
        result = np.full(np.broadcast(first, last).shape, float(join.identity))
        for number in range(int(np.ceil(np.min(first))), int(np.floor(np.max(last))) + 1):
            within = (first <= number) & (number <= last)
            result = join(result, np.where(within, body(np.float64(number)), join.identity))
        return result

    return function


def _solve(body: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """By bisection, which does the same for each replicate. NaN unless the ends differ in sign."""
    at_low, at_high = body(low), body(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = np.sign(body(middle)) == np.sign(at_low)
        low, high = np.where(beyond, middle, low)[()], np.where(beyond, high, middle)[()]
    # Across a pole the sign changes too, but the values grow.
    found = np.abs(body(high)) <= np.maximum(np.abs(at_low), np.abs(at_high))
    return np.where(found & (np.sign(at_low) * np.sign(at_high) <= 0), high, np.nan)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sum": _over_whole_numbers(np.add),
    "product": _over_whole_numbers(np.multiply),
    "given": lambda body, value: body(value),
    "solve": _solve,
}


def _split(text: str) -> list[str] | None:
    """The arguments of a call; None if its bracket closes early, as in `sum(a) + max(b)`."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if depth < 0:
            return None
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]
