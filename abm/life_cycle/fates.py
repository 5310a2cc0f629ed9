"""The one primitive that events compile to: from each kind of animal, a list of fates.

A `Table` gives every probability and mean a numbered column. Its `probabilities` are an array of
(replicates or 1, sites, columns), which all engines and the oracle read.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from abm.errors import ModelError, Place
from abm.formulas.expressions import ZERO, Expression
from abm.formulas.parameters import ROUNDING, Columns, Scope
from abm.intrinsics import few_turns
from abm.kernels import kernel, uint64
from abm.life_cycle.states import ALL, Kind, States

MAX_BROOD = 1e7
_TINY = 1e-9  # an error this small is rounding
_LAST_IS_REST, _SHARES, _MEAN = range(3)  # the rules for a run of columns
_MENDED, _BEYOND_REPAIR = 1, 2
# The fields of `Layout.broods`. LITTER is the largest, or −1 for a Poisson number; KINDS is how
# many columns follow KIND_COLUMN; NATIVE is whether they are born, and do not immigrate.
# LIKE_NEXT is whether it and the next fate's brood need mates, and differ in their chances at most.
BROOD_FIELDS = 8
SIZE_COLUMN, LITTER, KIND_COLUMN, KINDS, NEEDS_MATE, NATIVE, FATE, LIKE_NEXT = range(BROOD_FIELDS)


@dataclass(frozen=True)
class Brood:
    """The newcomers that a fate brings. They join the parent's site when the event ends."""

    cause: str
    kinds: tuple[Kind, ...]  # what each may be, with its own weight class
    shares: tuple[Expression, ...]  # the chance of each of those
    mean: Expression | None = None  # their number is Poisson with this mean, or else
    litter: tuple[Expression, ...] = ()  # these are the chances of 1, 2, ...; the rest is 0
    needs_mate: bool = False
    place: Place = ()
    size_column: int = -1  # holds the mean, or starts the chances of 1, 2, ... and, last, of 0
    kind_column: int = -1  # starts the shares


@dataclass(frozen=True)
class Fate:
    """One thing that can happen to an animal. The last of a list takes the remaining chance."""

    kind: Kind  # what it becomes, or is when it leaves
    chance: Expression = ZERO
    site: int | None = None  # where it moves to
    cause: str | None = None  # why it moves or leaves
    broods: tuple[Brood, ...] = ()
    place: Place = ()
    column: int = -1

    @property
    def leaves(self) -> bool:
        return self.cause is not None and self.site is None


class Layout(NamedTuple):
    """A table as integer arrays, for kernels."""

    first: np.ndarray  # by kind, its first fate; and one more to end the list
    quiet: np.ndarray  # by kind, the fate in which nothing happens, or -1
    kind: np.ndarray  # by column, the kind after it; -1 for one that leaves, or a column of sizes
    site: np.ndarray  # by column, the site moved to, or -1
    weight: np.ndarray  # by column, the weight class given, or -1 to keep its own
    first_brood: np.ndarray  # by fate; and one more to end the list
    broods: np.ndarray

    @property
    def newcomers(self) -> np.ndarray:
        """The columns that count newcomers."""
        spans = self.broods[:, [KIND_COLUMN, KINDS]].tolist()
        return np.array([first + i for first, count in spans for i in range(count)], np.int64)


class _Column(NamedTuple):
    chance: Expression
    place: Place
    most: float = 1.0


class Table:
    """What one event can do to each kind of animal."""

    def __init__(self, states: States, fates: Sequence[Sequence[Fate]]) -> None:
        self.states = states
        self._columns: list[_Column] = []
        self._groups: list[tuple[int, int, int]] = []  # runs of columns: start, end and rule
        starts = [self._add([_Column(o.chance, o.place) for o in row]) for row in fates]
        self.fates: tuple[tuple[Fate, ...], ...] = tuple(
            tuple(
                replace(o, column=start + i, broods=tuple(map(self._add_brood, o.broods)))
                for i, o in enumerate(row)
            )
            for start, row in zip(starts, fates, strict=True)
        )
        self.size = len(self._columns)
        distinct: dict[Expression, int] = {}
        self._formula_of = np.array(
            [distinct.setdefault(s.chance, len(distinct)) for s in self._columns]
        )
        self.formulas = tuple(distinct)
        self.distinct = Columns(self.formulas)
        self._most = np.array([column.most for column in self._columns])
        self._runs = np.array(self._groups)
        self.layout = self._flatten()

    def probabilities(
        self, scope: Scope, strict: bool = False
    ) -> tuple[np.ndarray, ModelError | None]:
        """Every column's value, brought within its range, and what was wrong if one was not.

        With `strict`, that complaint is raised.
        """
        values = scope.columns(self.distinct, len(self.states.sites))
        probabilities, fault, complaint = self._settled(values)
        if fault == _BEYOND_REPAIR and not strict:
            probabilities, fault, worse = self._settled(scope.excusing_empty_sites(values))
            complaint = worse if fault == _BEYOND_REPAIR else complaint
        if complaint and (strict or fault == _BEYOND_REPAIR):
            raise complaint
        return probabilities, complaint

    @property
    def mothers(self) -> list[bool]:
        """By kind, whether any of its fates brings births."""
        return [any(b.cause == "birth" for o in row for b in o.broods) for row in self.fates]

    def is_idle(self, probabilities: np.ndarray) -> bool:
        """Whether nothing can happen to anyone."""
        quiet = self.layout.quiet
        return bool((quiet >= 0).all() and (probabilities[:, :, quiet] == 1).all())

    def _settled(self, values: np.ndarray) -> tuple[np.ndarray, int, ModelError | None]:
        probabilities = np.empty((*values.shape[:2], self.size))
        fault, row, site, run = _settle(
            values, self._formula_of, self._most, self._runs, probabilities
        )
        return (
            probabilities,
            fault,
            self._complain(values[row, site, self._formula_of], run) if fault else None,
        )

    def _add(self, run: list[_Column], rule: int = _LAST_IS_REST) -> int:
        start = len(self._columns)
        self._columns += run
        self._groups.append((start, len(self._columns), rule))
        return start

    def _add_brood(self, brood: Brood) -> Brood:
        if brood.mean is None:
            size_column = self._add(
                [_Column(chance, brood.place) for chance in (*brood.litter, ZERO)]
            )
        else:
            size_column = self._add([_Column(brood.mean, brood.place, MAX_BROOD)], _MEAN)
        shares = [_Column(share, brood.place[:-1]) for share in brood.shares]
        return replace(brood, size_column=size_column, kind_column=self._add(shares, _SHARES))

    def _flatten(self) -> Layout:
        states = self.states
        weights = {name: i for i, name in enumerate(states.weight_classes)} | {ALL: -1}
        kind, site, weight = np.full((3, self.size), -1)
        quiet, first_brood, broods = np.full(len(states.kinds), -1), [0], []
        shapes = {o.column: _shape(o) for row in self.fates for o in row}
        for number, row in enumerate(self.fates):
            before = states.kinds[number]
            for o in row:
                kind[o.column] = -1 if o.leaves else states.kind_number(o.kind)
                site[o.column] = -1 if o.site is None else o.site
                if o.kind.weight_class != before.weight_class:
                    weight[o.column] = weights[o.kind.weight_class]
                if o.kind == before and o.cause is None and not o.broods and quiet[number] < 0:
                    quiet[number] = o.column
                for b in o.broods:
                    litter = len(b.litter) if b.mean is None else -1
                    columns = b.size_column, litter, b.kind_column, len(b.kinds)
                    like_next = b.needs_mate and shapes[o.column] == shapes.get(o.column + 1)
                    broods.append((*columns, b.needs_mate, b.cause == "birth", o.column, like_next))
                    for column, young in enumerate(b.kinds, b.kind_column):
                        kind[column] = states.kind_number(young)
                        weight[column] = weights[young.weight_class]
                first_brood.append(len(broods))
        first = np.cumsum([0, *map(len, self.fates)])
        rows = np.array(broods, dtype=np.int64).reshape(-1, BROOD_FIELDS)
        return Layout(first, quiet, kind, site, weight, np.array(first_brood), rows)

    def _complain(self, raw: np.ndarray, group: int) -> ModelError:
        start, end, rule = self._groups[group]
        run = self._columns[start:end]
        for column, value in zip(run, raw[start:end], strict=True):
            if not -_TINY < value < column.most + _TINY:
                return out_of_range(column.chance, value, column.most, column.place)
        places = [column.place for column in run if column.place]
        common = [keys[0] for keys in zip(*places, strict=False) if len(set(keys)) == 1]
        total = raw[start:end].sum()
        if rule == _SHARES:
            cause = f"the newcomers' shares must sum to 1, but they sum to {total:.6g}."
        else:
            cause = f"these chances sum to {total:.6g}. Lower them, so that they sum to 1 or less."
        return ModelError(cause, tuple(common))


def _shape(fate: Fate) -> object:
    """All of a fate's one brood but its chances. With none or several, a fate is like no other."""
    if len(fate.broods) != 1:
        return fate.column
    (brood,) = fate.broods
    return brood.cause, brood.kinds, brood.mean is None, len(brood.litter), brood.needs_mate


@kernel
def _settle(
    values: np.ndarray,
    formula_of: np.ndarray,
    most: np.ndarray,
    runs: np.ndarray,
    probabilities: np.ndarray,
) -> tuple[int, int, int, int]:
    """Fill in the probabilities, each within its range and each run of chances summing to 1.

    Return the first of the worst faults (0 for none), with its row, site and run.
    """
    worst = 0, 0, 0, 0
    for row in range(len(values)):
        for site in range(values.shape[1]):
            given, own = values[row, site], probabilities[row, site]
            for run in range(len(runs)):
                start, end, rule = uint64(runs[run, 0]), uint64(runs[run, 1]), runs[run, 2]
                total, fault = 0.0, 0
                for column in range(start, end):
                    few_turns()
                    own[column] = value = given[uint64(formula_of[column])]
                    if not 0 <= value <= most[column]:
                        own[column] = min(max(value, 0.0), most[column])
                        if not abs(own[column] - value) < _TINY:
                            fault = max(fault, _BEYOND_REPAIR if np.isnan(value) else _MENDED)
                    total += own[column]
                if rule == _LAST_IS_REST and total <= 1:
                    own[end - uint64(1)] = 1 - total
                elif rule != _MEAN and total != 1:
                    if abs(total - 1) > _TINY + ROUNDING * (rule == _SHARES):
                        fault = max(fault, _MENDED if total > _TINY else _BEYOND_REPAIR)
                    for column in range(start, end):
                        own[column] /= max(total, _TINY)
                if fault > worst[0]:
                    worst = fault, row, site, run
    return worst


def out_of_range(rate: Expression, value: float, most: float, place: Place) -> ModelError:
    """The complaint about a rate that is not between 0 and `most`."""
    said = f"'{rate.text[:80]}'" if rate.names else "it"
    if np.isnan(value):
        hint = "Look for 0/0, as at an empty site, or a root or log of x < 0."
        return ModelError(f"{said} is not a number. {hint}", place)
    if most != 1:
        bound = "0 or more" if value < 0 else f"at most {most:,.0f}"
        return ModelError(f"this must be {bound}, but {said} is {value:.6g}.", place)
    hint = f" If that is a percentage, write {value / 100:.6g}." if 2 <= value <= 100 else ""
    hint = hint or (" Lower it to 1 or less." if value > 1 else " Raise it to 0 or more.")
    return ModelError(f"a probability must be from 0 to 1, but {said} is {value:.6g}.{hint}", place)
