"""From Vortex's functions to formulas. They are read, never run.

Unlike in a formula, powers group from the left, `&&` and `||` rank alike, a remainder has the sign
of what is divided, and a half is rounded to the even number.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from abm.errors import ModelError
from abm.formulas.expressions import MAX_LENGTH

MAX_DEPTH = 40
_TEST, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_CLOSES = {"(": ")", "[": "]", "{": "}"}
_SAME = {"=": "==", "#": "!=", "<>": "!=", "AND": "&&", "OR": "||"}
_BINARY = (("&&", "||"), ("<", ">", "<=", ">=", "==", "!="), ("+", "-"), ("*", "/", "%"))
_NAMED = {"ABS": "abs", "SQRT": "sqrt", "EXP": "exp", "LN": "log", "LOG": "log", "FLOOR": "floor"}


class Term(NamedTuple):
    """A formula, and how tightly it holds together."""

    text: str
    rank: int = _ATOM
    is_test: bool = False  # whether it is always 0 or 1

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    @property
    def truth(self) -> str:
        return self.within(_ATOM) if self.is_test else f"({self.within(_SUM)} != 0)"


class UnknownFunction(ModelError):
    """One that Vortex may well have, but that has no translation."""


def number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def translate(function: str, commas: bool, variable: Callable[[str], Term]) -> Term:
    """The formula. `commas` says that they mark decimals, and `variable` translates a name."""
    if len(function) > MAX_LENGTH:
        raise ModelError(f"a function may have {MAX_LENGTH:,} characters.")
    if commas and (found := re.search(r"(?<![\d,.])[1-9]\d{0,2}\.\d{3}(?!\d)", function)):
        raise ModelError(f"the project has decimal commas, so {found[0]} is ambiguous.")
    text = (function.replace(",", ".") if commas else function).upper().strip().removeprefix("=")
    if re.search(r"[\d.]\s+[\d.]", text):
        raise ModelError(f"'{function[:80]}' has a space within a number.")
    pattern = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+]?[0-9]+)?|'E'|\w+|[<>=!]\s*=|<>|&&|\|\||\S"
    tokens = [_SAME.get(token, "".join(token.split())) for token in re.findall(pattern, text)]
    reader = _Reader(function, tokens, variable)
    term = reader.binary(0, 0)
    if reader.next:
        raise reader.unreadable()
    return term


class _Reader:
    def __init__(self, function: str, tokens: list[str], variable: Callable[[str], Term]) -> None:
        self.function, self.tokens, self.variable = function, tokens[::-1], variable

    @property
    def next(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def unreadable(self) -> ModelError:
        at = f"at '{self.next[:20]}'" if self.next else "at its end"
        hint = " The project does not say that it has decimal commas." * (self.next == ",")
        return ModelError(f"'{self.function[:80]}' cannot be read {at}.{hint}")

    def binary(self, level: int, depth: int) -> Term:
        if level == len(_BINARY):
            return self.signed(depth, self.power)
        term = self.binary(level + 1, depth)
        while self.next in _BINARY[level]:
            term = _bounded(_operation(term, self.tokens.pop(), self.binary(level + 1, depth)))
        return term

    def signed(self, depth: int, rest: Callable[[int], Term]) -> Term:
        if depth > MAX_DEPTH:
            raise ModelError(f"a function may nest {MAX_DEPTH} deep.")
        if self.next not in ("-", "+", "!"):
            return rest(depth)
        sign, term = self.tokens.pop(), self.signed(depth + 1, rest)
        if sign == "!":
            return Term(f"{term.within(_SUM)} == 0", _TEST, True)
        return term if sign == "+" else Term(f"-{term.within(_POWER)}", _SIGN)

    def power(self, depth: int) -> Term:
        term = self.atom(depth)
        while self.next == "^":
            term = _bounded(_operation(term, self.tokens.pop(), self.signed(depth, self.atom)))
        return term

    def atom(self, depth: int) -> Term:
        if self.next in _CLOSES:
            return self.bracketed(depth, ())[0]
        if re.match(r"\.?[0-9]", self.next):
            if not abs(value := float(self.tokens.pop())) < 1e100:
                raise ModelError(f"'{self.function[:80]}' has a number that is too large.")
            return Term(number(value), is_test=value in (0, 1))
        if not re.match(r"\w|'E'", self.next):
            raise self.unreadable()
        name = self.tokens.pop()
        if self.next in _CLOSES:
            return _bounded(_call(name, self.bracketed(depth, (";", ","))))
        return Term("exp(1)") if name == "'E'" else self.variable(name)

    def bracketed(self, depth: int, separators: tuple[str, ...]) -> list[Term]:
        self.tokens.pop()
        terms = [self.binary(0, depth + 1)]
        while self.next in separators:
            self.tokens.pop()
            terms.append(self.binary(0, depth + 1))
        if self.next not in _CLOSES.values():
            raise self.unreadable()
        self.tokens.pop()
        return terms


def _operation(a: Term, sign: str, b: Term) -> Term:
    if sign == "&&":
        return Term(f"{a.truth} * {b.truth}", _PRODUCT, True)
    if sign == "||":
        return Term(f"max({a.truth}, {b.truth})", _ATOM, True)
    if sign == "^":
        return Term(f"{a.within(_ATOM)} ^ {b.within(_ATOM)}", _POWER)
    if sign == "%":
        rest = f"abs({a.text}) % abs({b.text})"
        if "-" in a.text + b.text or "log" in a.text + b.text or "normal" in a.text + b.text:
            return Term(f"{rest} * where({a.within(_SUM)} < 0, -1, 1)", _PRODUCT)
        return Term(f"{a.within(_PRODUCT)} % {b.within(_ATOM)}", _PRODUCT)
    rank = _PRODUCT if sign in "*/" else _SUM if sign in "+-" else _TEST
    is_test = rank == _TEST or (sign == "*" and a.is_test and b.is_test)
    return Term(f"{a.within(max(rank, _SUM))} {sign} {b.within(rank + 1)}", rank, is_test)


def _call(name: str, arguments: list[Term]) -> Term:
    x, listed = arguments[0], ", ".join(term.text for term in arguments)
    match name, len(arguments):
        case _, 1 if name in _NAMED:
            return Term(f"{_NAMED[name]}({listed})")
        case "MIN" | "MAX", count if 2 <= count <= 20:
            return Term(f"{name.lower()}({listed})")
        case "IF", 3:
            return Term(f"where({listed})", is_test=arguments[1].is_test and arguments[2].is_test)
        case "POW", 2:
            return _operation(x, "^", arguments[1])
        case "LOG10", 1:
            return Term(f"log({listed}) / log(10)", _PRODUCT)
        case "CEIL", 1:
            return Term(f"-floor(-{x.within(_ATOM)})", _SIGN)
        case "ROUND", 1:
            return Term(f"floor({x.within(_SUM)} + 0.5) - ({x.within(_ATOM)} % 2 == 0.5)", _SUM)
    if name in (*_NAMED, "MIN", "MAX", "IF", "POW", "LOG10", "CEIL", "ROUND"):
        raise ModelError(f"{name} cannot take {len(arguments)} argument(s).")
    raise UnknownFunction(f"the function {name[:40]}")


def _bounded(term: Term) -> Term:
    if len(term.text) > MAX_LENGTH - 200:
        raise ModelError("this function is too long to translate.")
    return term
