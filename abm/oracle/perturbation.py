"""The sensitivity of λ to named parameters: ∂λ/∂θ = Σ (∂λ/∂a_ij)(∂a_ij/∂θ) (Caswell, section 9.1).

Formulas are the user's own, so ∂A/∂θ comes from differences on each side of θ. Where the two sides
disagree, as at a switch or a corner, there is no derivative.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.errors import ModelError
from abm.formulas.expressions import Expression
from abm.formulas.parameters import Parameters, Scope
from abm.life_cycle.calibration import calibrate
from abm.life_cycle.projection import projected
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent
from abm.oracle.eigen import Spectrum
from abm.oracle.year import growth_rates, independent_steps, rows_at_once

_NUDGES = np.array([-2.0, -1.0, 1.0, 2.0])
_STEP = 2e-5


def parameter_sensitivities(
    cycle: LifeCycle,
    parameters: Parameters,
    census: Mapping[str, Any],
    values: Mapping[str, float],
    spectrum: Spectrum,
) -> dict[str, float]:
    """∂λ/∂θ for the parameters in `values`, or NaN. Those that are derived from θ follow it."""
    draws = independent_steps(cycle)
    start = calibrate(cycle, Scope(parameters.formulas, census))
    unnudged = {step: step.probabilities(start) for step in draws}
    growth = _local_growth(cycle, spectrum)
    reads = {step: names_read(step, parameters) for step in draws}
    used = frozenset().union(*reads.values())
    names = [name for name in values if name in used]
    steps = _STEP * np.array([abs(values[name]) or 1.0 for name in names])

    def evaluate(which: np.ndarray, nudges: np.ndarray) -> np.ndarray:
        """λ, with one parameter nudged in each row."""
        formulas = dict(parameters.formulas)
        for number in np.unique(which):
            shift = np.where(which == number, nudges * steps[number], 0)[:, None]
            formulas[names[number]] = _shifted(formulas[names[number]], shift)
        shares = np.array(["." in names[number] for number in which])

        def nudged(step: Independent, scope: Scope) -> np.ndarray:
            probabilities, held = unnudged[step]
            if step.share is None and reads[step].isdisjoint(names[number] for number in which):
                return probabilities
            if held:
                return step.probabilities(scope)[0]
            return as_written(step, scope, probabilities, shares)

        try:
            scope = calibrate(cycle, Scope(formulas, census), probabilities=nudged)
            return np.broadcast_to(growth([nudged(step, scope) for step in draws]), len(which))
        except ModelError:  # some row has left the formulas' domain
            if len(which) == 1:
                return np.array([np.nan])
            halves = zip(np.array_split(which, 2), np.array_split(nudges, 2), strict=True)
            return np.concatenate([evaluate(*half) for half in halves])

    found = dict.fromkeys(values, 0.0)
    if names:
        which = np.append(np.repeat(np.arange(len(names)), len(_NUDGES)), 0)
        nudges = np.append(np.tile(_NUDGES, len(names)), 0)
        size = min(rows_at_once(cycle), 1000)
        rows = [slice(first, first + size) for first in range(0, len(which), size)]
        rates = np.concatenate([evaluate(which[own], nudges[own]) for own in rows])
        changes = (rates[:-1] - rates[-1]).reshape(len(names), -1)
        for name, change, step in zip(names, changes, steps, strict=True):
            found[name] = _slope(change, 1e-12 * rates[-1], at_zero=values[name] == 0) / step
    return found


def names_read(step: Independent, parameters: Parameters) -> frozenset[str]:
    """All that a step's rates and selectivities rest on."""
    rates = (*step.formulas, *step.selectivity)
    return parameters.reach(name for rate in rates for name in rate.names)


def _local_growth(cycle: LifeCycle, near: Spectrum) -> Callable[[list[np.ndarray]], np.ndarray]:
    """λ for rows of the steps' probabilities whose matrices are near one, to first order."""
    if not near.is_simple:
        return lambda probabilities: growth_rates(cycle, probabilities)
    structure, value = np.zeros((2, len(cycle.states)))
    structure[cycle.at_census], value[cycle.at_census] = near.eigenvectors

    def growth(probabilities: list[np.ndarray]) -> np.ndarray:
        numbers = structure.reshape(1, len(cycle.states.sites), -1)
        for step, own in zip(independent_steps(cycle), probabilities, strict=True):
            numbers = projected(step.table, own, numbers)
        return (numbers.reshape(len(numbers), -1) * value).sum(axis=1)

    return growth


def _shifted(formula: Expression, shift: np.ndarray) -> Expression:
    return Expression(formula.text, formula.names, lambda values: formula.evaluate(values) + shift)


def as_written(
    step: Independent, scope: Scope, start: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """A step's probabilities, not clipped or scaled. `shares` marks rows that nudge a share."""
    table, sites = step.table, len(step.states.sites)
    values = scope.columns(table.distinct, sites)
    if not np.isfinite(values).all():
        raise ModelError("a rate is not a number.")
    by_formula = {formula: values[:, :, i] for i, formula in enumerate(table.formulas)}
    probabilities = np.repeat(start, len(values), axis=0)
    for fates in table.fates:
        *named, rest = fates
        for fate in named:
            probabilities[:, :, fate.column] = by_formula[fate.chance]
        left = 1 - probabilities[:, :, fates[0].column : rest.column].sum(axis=2)
        # Shares of the weight classes leave nobody over, and so one can rise while no other falls.
        alone = step.type == "grow" and len(values) > 1 and start[:, :, rest.column].max() < 1e-9
        probabilities[:, :, rest.column] = np.where(shares[:, None], 0, left) if alone else left
        for brood in (brood for fate in fates for brood in fate.broods):
            sizes = brood.litter if brood.mean is None else (brood.mean,)
            for first, formulas in ((brood.size_column, sizes), (brood.kind_column, brood.shares)):
                for column, formula in enumerate(formulas, first):
                    probabilities[:, :, column] = by_formula[formula]
            if step.states.weight_classes and brood.kinds[0].stage not in step.states.split:
                # No rate reads these newcomers' weights, so their shares are not in the matrix.
                own = probabilities[:, :, brood.kind_column : brood.kind_column + len(brood.kinds)]
                own /= own.sum(axis=2, keepdims=True)
    return probabilities


def _slope(changes: np.ndarray, noise: float, at_zero: bool) -> float:
    """The change in λ for one step, from its changes at each of `_NUDGES`."""
    sides = []
    for near, far in ([] if at_zero else [-changes[[1, 0]]]) + [changes[2:]]:
        if np.isfinite(near + far):
            smooth = abs(far - 2 * near) <= 0.05 * abs(near) + 1e3 * noise
            sides.append(2 * near - far / 2 if smooth else np.nan)
    if not sides or not abs(sides[0] - sides[-1]) <= 1e-3 * abs(sides[0]) + noise:
        return np.nan
    slope = float(np.mean(sides))
    return slope if abs(slope) > noise / 100 else 0.0
