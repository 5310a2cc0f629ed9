"""Named parameters, and the scope in which formulas find their values."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from abm.errors import ModelError, Place, located, suggest
from abm.formulas.calculations import Calculation, calculation, linked
from abm.formulas.expressions import ZERO, Expression, by_site, constant, parse
from abm.formulas.series import Series

ROUNDING = 0.001  # how far printed shares may miss a sum of 1
CENSUS_NAMES = ("year", "density", "capacity", "abundance", "total_abundance")
AGE = "age"  # an animal's, if the scenario has `max_age`; otherwise a name like any other
NO_AGES = "animals have an 'age' only if the scenario has 'max_age'. Add it, at the top."
AGELESS = "only the rates of animals can read 'age', or a parameter that rests on it."


def formula(value: object, known: Collection[str], place: Place = ()) -> Expression:
    """A number or a text from a scenario, as a formula whose names all exist."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ModelError("this must be a number, or a formula in quotes.", place)
    if not isinstance(value, str):
        if not abs(value) < 1e300:
            raise ModelError("this must be a finite number.", place)
        return constant(value)
    with located(place):
        expression = parse(value)
    for name in sorted(expression.names):
        if name == AGE and name not in known:
            raise ModelError(NO_AGES, place)
        if name not in known:
            raise ModelError(f"there is no parameter '{name}'. {suggest(name, known)}", place)
    return expression


@dataclass(frozen=True)
class Parameters:
    """Each parameter's formula. A set of shares `q` has one for each part, as in `q.small`."""

    formulas: Mapping[str, Expression]
    shares: Mapping[str, tuple[str, ...]]
    sources: Mapping[str, frozenset[str]]  # all the names that each one rests on
    notes: tuple[str, ...] = ()
    series: Mapping[str, Series] = field(default_factory=dict)

    @property
    def numbers(self) -> dict[str, float]:
        """The parameters that rest on no others."""
        own = {k: f for k, f in self.formulas.items() if not f.names and k not in CENSUS_NAMES}
        with np.errstate(all="ignore"):
            return {name: float(f.evaluate({})) for name, f in own.items()}

    @cached_property
    def by_age(self) -> frozenset[str]:
        """The parameters that rest on an animal's age."""
        aged = (name for name, names in self.sources.items() if AGE in names)
        return frozenset(() if AGE in self.formulas else aged)

    def reach(self, names: Iterable[str]) -> frozenset[str]:
        """The names, and all that they rest on."""
        direct = frozenset(names)
        return direct.union(*(self.sources.get(name, ()) for name in direct))


def define(
    table: Mapping[str, Any],
    variables: Collection[str],
    capacities: Mapping[str, Any],
    series: Mapping[str, Series],
) -> Parameters:
    """Read a scenario's parameters, series and capacities. All may use the given variables."""
    for name in series:
        _check_name(name, ("series", name))
        if name in table or name in CENSUS_NAMES or name in variables:
            raise ModelError(f"'{name}' already has a meaning in formulas.", ("series", name))
    flat: dict[str, tuple[Any, Place]] = {}
    shares, rescaled = {}, []
    for name, value in table.items():
        _check_name(name, ("parameters", name))
        if name in CENSUS_NAMES or name in variables:
            cause = f"'{name}' already has a meaning in formulas. Rename it."
            raise ModelError(cause, ("parameters", name))
        if not isinstance(value, Mapping):
            flat[name] = value, ("parameters", name)
            continue
        with located(("parameters", name)):
            total = _total_of_shares(value)
        if abs(total - 1) > 1e-9:
            rescaled.append(f"'{name}' ({total:.6g})")
        shares[name] = tuple(value)
        for part in value:
            flat[f"{name}.{part}"] = value[part] / total, ("parameters", name, part)
    known = dict.fromkeys([*flat, *series, *variables])
    formulas: dict[str, Expression] = {}
    calculations: dict[str, Calculation] = {}
    for name, (value, place) in flat.items():
        if found := calculation(value, place, known, formula):
            calculations[name] = found
        else:
            formulas[name] = formula(value, known, place)
    for name, one in series.items():
        formulas[name] = one.formula(("series", name), lambda given, at: formula(given, known, at))
    formulas["capacity"] = by_site(
        [
            constant(np.nan) if k is None else formula(k, known, ("sites", site, "capacity"))
            for site, k in capacities.items()
        ]
    )
    formulas["density"] = parse("abundance / max(capacity, 1e-9)")
    formulas = dict.fromkeys(flat, ZERO) | linked(formulas, calculations)  # in the file's order
    sources: dict[str, frozenset[str]] = {}
    depth: dict[str, int] = {}
    try:
        order = list(TopologicalSorter({k: f.names for k, f in formulas.items()}).static_order())
    except CycleError as error:
        loop = error.args[1]
        place = next((flat[name][1] for name in loop if name in flat), ("sites",))
        raise ModelError(f"it depends on itself: {' → '.join(loop)}.", place) from None
    for name in order:
        if name in formulas:
            direct = formulas[name].names
            sources[name] = direct.union(*(sources.get(other, ()) for other in direct))
            depth[name] = 1 + max((depth.get(other, 0) for other in direct), default=0)
            if depth[name] > 30:
                raise ModelError("parameters may build on one another 30 deep.", ("parameters",))
    scope = Scope(formulas, {})
    for name in (name for name in order if name in calculations):
        if sources[name] <= formulas.keys() and np.isnan(scope.value(formulas[name])).any():
            raise calculations[name].failure()
    note = f"The shares {', '.join(rescaled)} do not quite sum to 1, and were rescaled."
    return Parameters(formulas, shares, sources, (note,) if rescaled else (), series)


def _check_name(name: str, place: Place) -> None:
    if not re.fullmatch(r"[^\W\d]\w{0,99}", name):
        cause = "a parameter's name has letters, digits and _ only, and starts with a letter."
        raise ModelError(cause, place)


def with_shares(shares: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, float]:
    """A set of shares with some changed. The others divide the rest in their old proportions."""
    others = {part: value for part, value in shares.items() if part not in changes}
    rest, before = max(1 - _sum_of_shares(changes), 0), _sum_of_shares(others)
    scaled = {part: rest * (value / before) for part, value in others.items() if value}
    return {**shares, **scaled, **changes}


def _sum_of_shares(parts: Mapping[str, Any]) -> float:
    for part, value in parts.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
            raise ModelError("a share must be a number from 0 to 1.", (part,))
    return math.fsum(parts.values())


def _total_of_shares(parts: Mapping[str, Any]) -> float:
    total = _sum_of_shares(parts)
    if abs(total - 1) > ROUNDING + 1e-9:
        raise ModelError(f"shares must sum to 1, but these sum to {total:.6g}.")
    return total


class Columns:
    """Formulas to be worked out side by side. Those that differ only in age are done at once."""

    def __init__(self, formulas: Sequence[Expression]) -> None:
        self.count = len(formulas)
        self.groups: list[tuple[Expression, Any, Any]] = []  # a formula, its columns, their ages
        by_age: dict[Expression, list[tuple[int, int]]] = {}
        for column, one in enumerate(formulas):
            if one.of_age:
                by_age.setdefault(one.of_age[0], []).append((column, one.of_age[1]))
            else:
                self.groups.append((one, column, None))
        for whole, own in by_age.items():
            columns, ages = map(np.array, zip(*own, strict=True))
            self.groups.append((whole, columns, ages))


class Scope(dict[str, Any]):
    """Values by name: those given, and the rest worked out from their formulas when first used.

    A value is a NumPy number, or an array that broadcasts to (replicates, sites).
    """

    def __init__(self, formulas: Mapping[str, Expression], given: Mapping[str, Any]) -> None:
        super().__init__(given)
        self.formulas, self.given = formulas, given

    def __missing__(self, name: str) -> Any:
        if name == AGE and name not in self.formulas:
            raise ModelError(AGELESS)
        if AGE in self.formulas[name].names and AGE not in self.formulas:
            raise ModelError(f"'{name}' reads 'age', and {AGELESS} Use or vary another parameter.")
        self[name] = value = self.formulas[name].evaluate(self)
        return value

    def having(self, values: Mapping[str, Any]) -> "Scope":
        """A scope in which these values replace their formulas, and the others follow."""
        return Scope(self.formulas, {**self.given, **values})

    def value(self, expression: Expression) -> np.ndarray:
        """The formula's value, with axes for replicates and sites (each may have length 1)."""
        with np.errstate(all="ignore"):
            return np.atleast_2d(np.asarray(expression.evaluate(self), dtype=float))

    def columns(self, columns: Columns, sites: int) -> np.ndarray:
        """Several formulas' values, as (replicates or 1, sites, formulas)."""
        with np.errstate(all="ignore"):
            values = [formula.evaluate(self) for formula, _, _ in columns.groups]
        rows = max([value.shape[-2] for value in values if value.ndim > 1], default=1)
        table = np.empty((columns.count, rows, sites))
        for value, (_, places, ages) in zip(values, columns.groups, strict=True):
            table[places] = value[ages] if value.ndim == 3 else value
        return np.ascontiguousarray(table.transpose(1, 2, 0))

    def excusing_empty_sites(self, table: np.ndarray) -> np.ndarray:
        """`columns` with 0 for NaN where the census found nobody, as 0/0 comes with extinction."""
        empty = np.atleast_2d(self.get("abundance", 1)) == 0
        return np.where(np.isnan(table) & empty[:, :, None], 0.0, table)
