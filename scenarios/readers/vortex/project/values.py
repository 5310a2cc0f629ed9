"""A scenario's numbers and functions, as formulas of what is known where each is used."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from abm.errors import ModelError
from abm.formulas.expressions import parse
from scenarios.readers.vortex.project.coverage import Use
from scenarios.readers.vortex.project.elements import Node
from scenarios.readers.vortex.project.functions import Term, UnknownFunction, number, translate

SEXES = ("female", "male")
COUNTS = {
    "F": "adult_females",
    "M": "adult_males",
    "X": "females",
    "W": "males",
    "J": "first_years",
    "U": "subadults",
}
AFTER_AGEING = "_after_ageing"
THIS_YEAR = "(year + 1)"  # as Vortex counts
_STAND_INS = {
    "I": ("genetic-variables", "0"),
    "G": ("genetic-variables", "100"),
    "R": ("run-number", "1"),
    "RAND": ("individual-draws", "0.5"),
    "NRAND": ("individual-draws", "0"),
}
_STATES = (("GS", "Global"), ("IS", "Individual"))


@dataclass(frozen=True)
class Values:
    """Reads elements. Whatever they use that is not covered is added to `uses`."""

    commas: bool
    scenario: Node
    uses: list[Use]
    draws: Counter[str] = field(default_factory=Counter)  # yearly ones so far, by distribution
    population: Node | None = None
    order: int = 1  # the population's
    start: dict[str, str] = field(default_factory=dict)  # variables' values in the first year
    reads: str = ""  # the variables that may change here
    sex: str | None = None  # if this is a rate of animals
    aged: bool = False  # whether it comes after the year's ageing

    def yearly(self, aged: bool = False) -> "Values":
        """For what is worked out once a year in each population."""
        return replace(self, reads="Y N K F M X W J U RAND NRAND", aged=aged)

    def of_animals(self, sex: str) -> "Values":
        return replace(self, reads="Y N K F M X W J U A", sex=sex)

    def formula(
        self, node: Node, default: float | None = None, high: float = np.inf, low: float = 0
    ) -> str:
        """A number, which must be in the range; or a formula, which is held to it."""
        term = self.term(node, default)
        if (value := value_of(term.text)) is None:
            if term.is_test:
                return term.text
            if np.isfinite(high):
                return f"clip({term.text}, {low:g}, {high:g})"
            return (
                f"max({term.text}, {low:g})"
                if "-" in term.text or "log" in term.text
                else term.text
            )
        if not (low <= value <= high and abs(value) < 1e12):
            span = f"from {low:g} to {min(high, 1e12):g}"
            raise node.error(f"this must be {span}, not {value:g}.")
        return number(value)

    def number(
        self, node: Node, default: float | None = None, high: float = np.inf, low: float = 0
    ) -> float:
        return float(replace(self, reads="").formula(node, default, high, low))

    def whole(self, node: Node, default: int | None = None, high: float = 1e9, low: int = 0) -> int:
        if not (value := self.number(node, default, high, low)).is_integer():
            raise node.error(f"this must be a whole number, not {value:g}.")
        return int(value)

    def term(self, node: Node, default: float | None = None, through: tuple[str, ...] = ()) -> Term:
        if not node.text:
            if default is None:
                raise node.error("this is empty." if node else "this is missing.")
            return Term(number(default))
        try:
            term = translate(node.text, self.commas, lambda n: self._variable(n, node, through))
            parse(term.text)
        except UnknownFunction as error:
            raise node.error(
                f"{error} is not covered. Replace it in the project, or leave the scenario out "
                "with 'offtake new --vortex FILE --without NAME'."
            ) from None
        except ModelError as error:
            raise node.error(str(error)) from None
        return term

    def _variable(self, name: str, node: Node, through: tuple[str, ...]) -> Term:
        if state := self._state_variable(name):
            return self._held(name, *state, node, through)
        if name == "P":
            return Term(str(self.order))
        if name == "S" and self.sex:
            return Term(str(SEXES.index(self.sex)), is_test=True)
        if name in self.reads.split():
            return self._changing(name)
        feature, value = _STAND_INS.get(name, ("varying-constants", self.start.get(name, "")))
        if not value:
            known = name in ("N", "K", "A", "S", *COUNTS)
            raise UnknownFunction(f"the variable {name[:40]}{', in this place,' * known}")
        self.uses.append((feature, node))
        return Term(value)

    def _changing(self, name: str) -> Term:
        if name in COUNTS:
            return Term(
                f"abundance.{COUNTS[name]}{AFTER_AGEING * (self.aged and name not in 'XW')}"
            )
        if name.endswith("RAND"):
            self.draws[law := "normal" if name == "NRAND" else "uniform"] += 1
            return Term(f"{law}_{self.draws[law]}")
        return Term({"Y": THIS_YEAR, "N": "abundance", "K": "capacity", "A": "age"}[name])

    def _state_variable(self, name: str) -> tuple[Node, set[str]] | None:
        """The one of this name or label, with both of those."""
        states = self.scenario / "StateVariables"
        lists = [(own, states / f"{word}StateVariables") for own, word in _STATES]
        if self.population:
            lists.append(("PS", self.population / "PopStateVariables"))
        for prefix, parent in lists:
            for order, node in enumerate(parent.all(f"{prefix}Var"), 1):
                names = {f"{prefix}{order}", (node / "Label").text.upper()}
                # A label that is also one of Vortex's own letters is taken for that letter.
                if name in names and not re.fullmatch("[NKYPRASIFMXWJUG]", name):
                    return node.called(f"{prefix}Var {order}"), names
        return None

    def _held(
        self, name: str, state: Node, names: set[str], node: Node, through: tuple[str, ...]
    ) -> Term:
        """A state variable's first value, which is all there is to one that never changes."""
        if name in through or len(through) > 2:
            raise ModelError(f"the state variable {name} rests on itself, or on too many others.")
        first, later, born = (
            re.sub(r"^=|\s", "", (state / tag).text.upper())
            for tag in ("InitState", "TransState", "BirthState")
        )
        used: list[Use] = []
        term = replace(self, reads="", uses=used).term(state / "InitState", 0, (*through, name))
        if used or later not in (first, *names) or born not in (first, ""):
            self.uses.append(("state-variables", node))
        return term


def value_of(formula: str) -> float | None:
    """None if it is not a constant."""
    expression = parse(formula)
    with np.errstate(all="ignore"):
        return None if expression.names else float(expression.evaluate({}))
