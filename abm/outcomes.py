"""The one primitive that events compile to: from each kind of animal, a list of outcomes.

A `Table` gives every probability and mean a numbered slot. Its `odds` are an array of
(replicates or 1, sites, slots), which all engines and the oracle read.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import njit

from abm.errors import ModelError, Place
from abm.expressions import ZERO, Expression
from abm.parameters import ROUNDING, Scope
from abm.states import ALL, Kind, States

MAX_BROOD = 1e7
_TINY = 1e-9  # an error this small is rounding
_LAST_IS_REST, _SHARES, _MEAN = range(3)  # the rules for a run of slots
_MENDED, _BEYOND_REPAIR = 1, 2


@dataclass(frozen=True)
class Brood:
    """The newcomers that an outcome brings. They join the parent's site when the event ends."""

    cause: str
    kinds: tuple[Kind, ...]  # what each may be, with its own weight class
    shares: tuple[Expression, ...]  # the chance of each of those
    mean: Expression | None = None  # their number is Poisson with this mean, or else
    litter: tuple[Expression, ...] = ()  # these are the chances of 1, 2, ...; the rest is 0
    needs_mate: bool = False
    place: Place = ()
    size_slot: int = -1  # holds the mean, or starts the chances of 1, 2, ... and, last, of 0
    kind_slot: int = -1  # starts the shares


@dataclass(frozen=True)
class Outcome:
    """One thing that can happen to an animal. The last of a list takes the remaining chance."""

    kind: Kind  # what it becomes, or is when it leaves
    chance: Expression = ZERO
    site: int | None = None  # where it moves to
    cause: str | None = None  # why it moves or leaves
    broods: tuple[Brood, ...] = ()
    place: Place = ()
    slot: int = -1

    @property
    def leaves(self) -> bool:
        return self.cause is not None and self.site is None


class Slots(NamedTuple):
    """A table as integer arrays, for kernels."""

    first: np.ndarray  # by kind, its first outcome; and one more to end the list
    quiet: np.ndarray  # by kind, the outcome in which nothing happens, or -1
    kind: np.ndarray  # by slot, the kind after it; -1 for one that leaves, or a slot of sizes
    site: np.ndarray  # by slot, the site moved to, or -1
    weight: np.ndarray  # by slot, the weight class given, or -1 to keep its own
    first_brood: np.ndarray  # by outcome; and one more to end the list
    broods: np.ndarray  # rows: size slot, largest litter (-1: Poisson), kind slot, kinds, mated


class _Slot(NamedTuple):
    chance: Expression
    place: Place
    most: float = 1.0


class Table:
    """What one event can do to each kind of animal."""

    def __init__(self, states: States, outcomes: Sequence[Sequence[Outcome]]) -> None:
        self.states = states
        self._slots: list[_Slot] = []
        self._groups: list[tuple[int, int, int]] = []  # runs of slots: start, end and rule
        starts = [self._add([_Slot(o.chance, o.place) for o in row]) for row in outcomes]
        self.outcomes: tuple[tuple[Outcome, ...], ...] = tuple(
            tuple(
                replace(o, slot=start + i, broods=tuple(map(self._add_brood, o.broods)))
                for i, o in enumerate(row)
            )
            for start, row in zip(starts, outcomes, strict=True)
        )
        self.size = len(self._slots)
        columns: dict[Expression, int] = {}
        self._column = np.array([columns.setdefault(s.chance, len(columns)) for s in self._slots])
        self.formulas = tuple(columns)
        self._most = np.array([slot.most for slot in self._slots])
        self._runs = np.array(self._groups)
        self.slots = self._flatten()

    def odds(self, scope: Scope, strict: bool = False) -> tuple[np.ndarray, ModelError | None]:
        """Every slot's value, brought within its range, and what was wrong if one was not.

        With `strict`, that complaint is raised.
        """
        values = scope.columns(self.formulas, len(self.states.sites))
        odds, fault, complaint = self._settled(values)
        if fault == _BEYOND_REPAIR and not strict:
            odds, fault, worse = self._settled(scope.excusing_empty_sites(values))
            complaint = worse if fault == _BEYOND_REPAIR else complaint
        if complaint and (strict or fault == _BEYOND_REPAIR):
            raise complaint
        return odds, complaint

    def is_idle(self, odds: np.ndarray) -> bool:
        """Whether nothing can happen to anyone."""
        quiet = self.slots.quiet
        return bool((quiet >= 0).all() and (odds[:, :, quiet] == 1).all())

    def _settled(self, values: np.ndarray) -> tuple[np.ndarray, int, ModelError | None]:
        odds = np.empty((*values.shape[:2], self.size))
        fault, row, site, run = _settle(values, self._column, self._most, self._runs, odds)
        return odds, fault, self._complain(values[row, site, self._column], run) if fault else None

    def _add(self, slots: list[_Slot], rule: int = _LAST_IS_REST) -> int:
        start = len(self._slots)
        self._slots += slots
        self._groups.append((start, len(self._slots), rule))
        return start

    def _add_brood(self, brood: Brood) -> Brood:
        if brood.mean is None:
            size_slot = self._add([_Slot(chance, brood.place) for chance in (*brood.litter, ZERO)])
        else:
            size_slot = self._add([_Slot(brood.mean, brood.place, MAX_BROOD)], _MEAN)
        shares = [_Slot(share, brood.place[:-1]) for share in brood.shares]
        return replace(brood, size_slot=size_slot, kind_slot=self._add(shares, _SHARES))

    def _flatten(self) -> Slots:
        states = self.states
        weights = {name: i for i, name in enumerate(states.weight_classes)} | {ALL: -1}
        kind, site, weight = np.full((3, self.size), -1)
        quiet, first_brood, broods = np.full(len(states.kinds), -1), [0], []
        for number, row in enumerate(self.outcomes):
            before = states.kinds[number]
            for o in row:
                kind[o.slot] = -1 if o.leaves else states.kind_number(o.kind)
                site[o.slot] = -1 if o.site is None else o.site
                if o.kind.weight_class != before.weight_class:
                    weight[o.slot] = weights[o.kind.weight_class]
                if o.kind == before and o.cause is None and not o.broods and quiet[number] < 0:
                    quiet[number] = o.slot
                for b in o.broods:
                    litter = len(b.litter) if b.mean is None else -1
                    broods.append((b.size_slot, litter, b.kind_slot, len(b.kinds), b.needs_mate))
                    for slot, young in enumerate(b.kinds, b.kind_slot):
                        kind[slot] = states.kind_number(young)
                        weight[slot] = weights[young.weight_class]
                first_brood.append(len(broods))
        first = np.cumsum([0, *map(len, self.outcomes)])
        rows = np.array(broods, dtype=np.int64).reshape(-1, 5)
        return Slots(first, quiet, kind, site, weight, np.array(first_brood), rows)

    def _complain(self, raw: np.ndarray, group: int) -> ModelError:
        start, end, rule = self._groups[group]
        slots = self._slots[start:end]
        for slot, value in zip(slots, raw[start:end], strict=True):
            if not -_TINY < value < slot.most + _TINY:
                return out_of_range(slot.chance, value, slot.most, slot.place)
        places = [slot.place for slot in slots if slot.place]
        common = [keys[0] for keys in zip(*places, strict=False) if len(set(keys)) == 1]
        total = raw[start:end].sum()
        if rule == _SHARES:
            cause = f"the newcomers' shares must sum to 1, but they sum to {total:.6g}."
        else:
            cause = f"these chances sum to {total:.6g}. Lower them, so that they sum to 1 or less."
        return ModelError(cause, tuple(common))


@njit(cache=True, nogil=True)
def _settle(
    values: np.ndarray, column: np.ndarray, most: np.ndarray, runs: np.ndarray, odds: np.ndarray
) -> tuple[int, int, int, int]:
    """Fill in the odds, each within its range and each run of chances summing to 1.

    Return the first of the worst faults (0 for none), with its row, site and run.
    """
    worst = 0, 0, 0, 0
    for row in range(len(values)):
        for site in range(values.shape[1]):
            for run in range(len(runs)):
                start, end, rule, total, fault = runs[run, 0], runs[run, 1], runs[run, 2], 0.0, 0
                for slot in range(start, end):
                    value = values[row, site, column[slot]]
                    odds[row, site, slot] = held = min(max(value, 0.0), most[slot])
                    total += held
                    if not abs(held - value) < _TINY:
                        fault = max(fault, _BEYOND_REPAIR if np.isnan(value) else _MENDED)
                if rule == _LAST_IS_REST and total <= 1:
                    odds[row, site, end - 1] = 1 - total
                elif rule != _MEAN and total != 1:
                    if abs(total - 1) > _TINY + ROUNDING * (rule == _SHARES):
                        fault = max(fault, _MENDED if total > _TINY else _BEYOND_REPAIR)
                    for slot in range(start, end):
                        odds[row, site, slot] /= max(total, _TINY)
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
