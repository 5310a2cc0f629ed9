"""A life table response experiment: what each change between two matrices does to λ.

Sensitivity × change (Caswell, section 10.1) is only a first-order term, and has no meaning at a
switch. So the changes are made one at a time, and each one's effect is averaged over the orders in
which they can be made: Shapley's value. The effects then add up to the whole difference.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy.special import comb

from abm.errors import ModelError
from abm.formulas.expressions import Expression
from abm.formulas.parameters import Scope
from abm.life_cycle.calibration import calibrate
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent
from abm.oracle.perturbation import as_written
from abm.oracle.year import growth_rates, independent_steps, rows_at_once, transitions

_MOST_MIXES, _FEWEST_MIXES, _MOST_WORK = 4096, 32, 2_000_000


class Side(NamedTuple):
    """One of the two matrices: its parameters' formulas, its census variables and its λ."""

    formulas: Mapping[str, Expression]
    census: Mapping[str, Any]
    growth_rate: float


def contributions(
    cycle: LifeCycle, before: Side, after: Side, changes: Sequence[Collection[str]]
) -> tuple[np.ndarray, int | None]:
    """Each change's effect on λ; and how many orders were taken, if there were too many for all.

    A change names the formulas or census variables that pass from one side to the other together.
    """
    count, growth = len(changes), _growth_of_mixes(cycle, before, after, changes)
    affordable = int(np.clip(_MOST_WORK // transitions(cycle), _FEWEST_MIXES, _MOST_MIXES))
    if 2**count <= affordable:
        mixes, bits = np.arange(2**count)[:, None], 2 ** np.arange(count)
        made = mixes & bits > 0
        rates = growth(made)
        gains = rates[mixes | bits] - rates[mixes]  # 0 where the change is made already
        orders = count * np.maximum(comb(count - 1, made.sum(axis=1, keepdims=True)), 1)
        return (gains / orders).sum(axis=0), None
    # With each order goes its reverse, which shares the joint effect of any two changes evenly.
    random = np.random.default_rng(0)
    turns = np.array([random.permutation(count) for _ in range(max(affordable // count // 2, 1))])
    turns = np.vstack([turns, count - 1 - turns])
    made = turns[:, None, :] < np.arange(count + 1)[:, None]
    gains = np.diff(growth(made.reshape(-1, count)).reshape(len(turns), -1))
    return np.take_along_axis(gains, turns, axis=1).mean(axis=0), len(turns)


def _growth_of_mixes(
    cycle: LifeCycle, before: Side, after: Side, changes: Sequence[Collection[str]]
) -> Callable[[np.ndarray], np.ndarray]:
    """λ for each row of a mask, which says which changes are made."""
    draws = independent_steps(cycle)
    ends = [calibrate(cycle, Scope(side.formulas, side.census)) for side in (before, after)]
    settled = {step: [step.probabilities(scope) for scope in ends] for step in draws}

    def probabilities(step: Independent, scope: Scope) -> np.ndarray:
        (start, held), (_, held_after) = settled[step]
        if held or held_after:
            return step.probabilities(scope)[0]
        # Two chances that trade places sum to more than 1 on the way, and must not be scaled.
        return np.maximum(as_written(step, scope, start, np.array([False])), 0)

    def some(made: np.ndarray) -> np.ndarray:
        formulas, census = dict(before.formulas), dict(before.census)
        for names, column in zip(changes, made.T[:, :, None], strict=True):
            for name in names:
                if name in census:
                    census[name] = np.where(column, after.census[name], census[name])
                else:
                    formulas[name] = _either(column, after.formulas[name], formulas[name])
        _refuse_loops(formulas)
        scope = calibrate(cycle, Scope(formulas, census), probabilities=probabilities)
        found = growth_rates(cycle, [probabilities(step, scope) for step in draws])
        return np.broadcast_to(found, len(made))

    def growth(made: np.ndarray) -> np.ndarray:
        size = rows_at_once(cycle)
        rates = np.where(made.all(axis=1), after.growth_rate, before.growth_rate)
        mixed = np.flatnonzero(made.any(axis=1) & ~made.all(axis=1))
        for first in range(0, len(mixed), size):
            rates[mixed[first : first + size]] = some(made[mixed[first : first + size]])
        return rates

    return growth


def _either(made: np.ndarray, new: Expression, old: Expression) -> Expression:
    return Expression(
        f"{new.text} or {old.text}",
        new.names | old.names,
        lambda values: np.where(made, new.evaluate(values), old.evaluate(values)),
    )


def _refuse_loops(formulas: Mapping[str, Expression]) -> None:
    try:
        TopologicalSorter({name: formula.names for name, formula in formulas.items()}).prepare()
    except CycleError as error:
        loop = " → ".join(error.args[1])
        raise ModelError(f"together, their formulas go round in a circle: {loop}.") from None
