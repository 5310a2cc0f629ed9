"""Where a life cycle reads its parameters, and so what values each of them can take."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.errors import Place
from abm.formulas.expressions import Expression, variable
from abm.formulas.parameters import Columns, Parameters, Scope, formula
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Collective, Independent, Step

_EDGE = 1e-12
_DISTANCES = 2.0 ** np.arange(-10, 20.5, 0.5)


class Entry(NamedTuple):
    """A stated rate's column in a step's probabilities."""

    rate: Expression
    place: Place
    most: float  # 1 for a probability, and otherwise infinity
    column: int
    kind: int
    is_share: bool = False  # of newcomers, whose sum may miss 1 by rounding


class Use(NamedTuple):
    """A formula that must lie from 0 to `most`."""

    rate: Expression
    most: float


class Room(NamedTuple):
    """What the rates allow a parameter to be, with all others at their starting values."""

    low: float
    high: float
    shared: bool = False  # whether other parameters share the probability that bounds it


def entries(step: Step) -> Iterator[Entry]:
    """Every column of a step but those that take the remaining chance."""
    if isinstance(step, Collective):
        kinds = len(step.states.kinds)
        for row, (key, most, rates) in enumerate(step.rows):
            top = 1 if most == 1 else np.inf
            for kind, rate in enumerate(rates):
                yield Entry(rate, (*step.place, key), top, row * kinds + kind, kind)
        return
    assert isinstance(step, Independent)
    for kind, fates in enumerate(step.table.fates):
        for fate in fates[:-1]:
            yield Entry(fate.chance, fate.place, 1, fate.column, kind)
        for brood in (brood for fate in fates for brood in fate.broods):
            if brood.mean is not None:
                yield Entry(brood.mean, brood.place, np.inf, brood.size_column, kind)
            for column, chance in enumerate(brood.litter, brood.size_column):
                yield Entry(chance, brood.place, 1, column, kind)
            for column, share in enumerate(brood.shares, brood.kind_column):
                yield Entry(share, brood.place[:-1], 1, column, kind, True)


def uses_in(cycle: LifeCycle) -> list[Use]:
    """The formulas of a life cycle's events and sites."""
    found = [use for step in cycle.steps for use in _uses_of(step)]
    for site in cycle.species.sites.values():
        for given, most in ((site.capacity, np.inf), (site.initial, np.inf), (site.depleted_to, 1)):
            if isinstance(given, str):
                found.append(Use(formula(given, cycle.rates.known), most))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=256)
def _uses_of(step: Step) -> list[Use]:
    found, own = [], entries(step)
    if isinstance(step, Independent):
        found = [Use(factor, np.inf) for factor, _ in step.factors]
        # The chance of a hazard only stands for its intensity, or for the share that it takes.
        if step.share is not None:
            return [*found, Use(step.share, 1)]
        own = (entry for entry in own if entry.place[-1:] != ("intensity",))
    found += [Use(entry.rate, entry.most) for entry in own]
    return [use for use in dict.fromkeys(found) if use.rate.names]


def room_of(name: str, uses: Sequence[Use], parameters: Parameters, scope: Scope) -> Room:
    """Found by trial: the values about its own at which every rate that reads it is in range."""
    value = float(scope.value(variable(name))[0, 0])
    own = [use for use in uses if name in parameters.reach(use.rate.names)]
    if Use(variable(name), 1) in own:
        return Room(0, 1)
    if all(use.rate.text == name for use in own):
        return Room(0 if value >= 0 else -np.inf, np.inf)

    def rates(values: Sequence[float] | np.ndarray) -> np.ndarray:
        """As (values, sites, uses)."""
        tried = scope.having({name: np.reshape(values, (-1, 1)).astype(float)})
        table = tried.columns(Columns([use.rate for use in own]), scope["abundance"].shape[1])
        return np.broadcast_to(table, (len(values), *table.shape[1:]))

    most = np.array([use.most for use in own])
    start = rates([value])[0]
    within = (start > _EDGE) & (start < most - _EDGE)

    def limit(direction: int) -> float:
        near, values = value, value + direction * (abs(value) or 1) * _DISTANCES
        for _ in range(5):
            found = rates(values)
            # A rate that a formula holds at the edge, by `clip` or `max`, has reached it too.
            stuck = within & ((found == 0) | (found == most))
            out = (stuck | ~((found >= -_EDGE) & (found <= most + _EDGE))).any(axis=(1, 2))
            if not out.any():
                return direction * np.inf
            first = int(out.argmax())
            near, far = values[first - 1] if first else near, values[first]
            values = np.linspace(near, far, 65)[1:]
        before = rates([value + 0.9 * (near - value)])[0]
        if (within & (np.minimum(before, most - before) < 1e-9)).any():
            return direction * np.inf  # a curve that only tends to the edge, such as a logistic
        return 0.0 if abs(near) < 1e-6 * (abs(value) or 1) else float(f"{near:.6g}")

    low, high = min(limit(-1), value), max(limit(1), value)
    size = abs(value) or 1
    below, further, above = rates([-size / 2, -size, value + size])
    if value >= 0 and np.array_equal(below, further):
        low = max(low, 0)
        # One that is idle at the start, as in "h * (year > 5)", is taken for what it is part of.
        if np.array_equal(above, start) and value <= 1 and (most == 1).any():
            high = 1
    others = {n for use in own if use.most == 1 for n in parameters.reach(use.rate.names)}
    return Room(low, high, bool((others & parameters.numbers.keys()) - parameters.reach([name])))
