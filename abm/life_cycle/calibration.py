"""Solving for the intensity of a selective hazard that is given by the share it should take.

The share refers to each site's stable structure, not to the animals of the day. That keeps their
fates independent, so the oracle stays exact.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from abm.errors import ModelError
from abm.formulas.expressions import Expression, Values
from abm.formulas.parameters import Scope
from abm.life_cycle.fates import out_of_range
from abm.life_cycle.projection import projected, site_structures
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Independent

_CERTAIN = 1e6  # an intensity that takes every animal it can


def calibrate(
    cycle: LifeCycle,
    scope: Scope,
    strict: bool = False,
    probabilities: Callable[[Independent, Scope], np.ndarray] = lambda step, scope: (
        step.probabilities(scope)[0]
    ),
) -> Scope:
    """The scope, with the intensity of each such hazard. With `strict`, refuse a share too high."""
    draws = at_home(cycle)
    hazards = [step for step in draws if step.share is not None]
    if not hazards:
        return scope
    formulas = {f"intensity {step.index}": _intensity(step) for step in hazards}
    even = np.ones((1, 1, len(cycle.states.kinds)))
    scope = Scope({**scope.formulas, **formulas}, scope.given)
    scope = scope.having({f"structure {step.index}": even for step in hazards})
    settled = np.array([False])  # by replicate, so that none depends on the others in its batch
    at_census = None
    for _ in range(200):
        rates = [probabilities(step, scope) for step in draws]
        structure = at_census = site_structures([step.table for step in draws], rates, at_census)
        found = {}
        for step, own in zip(draws, rates, strict=True):
            if step.share is not None:
                name = f"structure {step.index}"
                found[name] = np.where(settled[:, None, None], scope[name], structure)
            if len(found) < len(hazards):
                structure = projected(step.table, own, structure)
        before, scope = scope, scope.having(found)
        near = (np.isclose(scope[name], before[name], rtol=1e-11, atol=0) for name in formulas)
        settled = reduce(np.logical_and, near).all(axis=1)
        if settled.all():
            break
    for step in hazards if strict else ():
        _check(step, scope)
    return scope


def stable_structure(cycle: LifeCycle, scope: Scope) -> np.ndarray:
    """Each site's stable structure at the census, as (replicates or 1, sites, kinds)."""
    states, draws = cycle.states, at_home(cycle)
    if not draws:
        return np.full((1, len(states.sites), len(states.kinds)), 1 / len(states.kinds))
    return site_structures([s.table for s in draws], [s.probabilities(scope)[0] for s in draws])


def at_home(cycle: LifeCycle) -> list[Independent]:
    """The steps that shape a site's own structure, which is that with no dispersal."""
    return [s for s in cycle.steps if isinstance(s, Independent) and s.type != "disperse"]


def _exposure(step: Independent, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share to take; and by exposed kind, its share of the animals and its selectivity."""
    assert step.share is not None
    rates = [step.share, *(step.selectivity[kind] for kind in step.exposed)]
    table = np.stack(np.broadcast_arrays(*(np.atleast_2d(r.evaluate(values)) for r in rates)), -1)
    animals = values[f"structure {step.index}"][:, :, step.exposed] + 1e-300
    return table[..., 0], animals / animals.sum(axis=2, keepdims=True), table[..., 1:]


def _intensity(step: Independent) -> Expression:
    def solve(values: Values) -> Any:
        share, animals, weights = _exposure(step, values)
        weights = np.maximum(weights, 0)
        intensity = np.zeros(np.broadcast_shapes(share.shape, animals.shape[:2]))
        intensity += np.where(share >= 1, _CERTAIN, 0)  # Newton's method would only creep there
        # The share taken is concave in the intensity, so Newton's method rises to the root.
        with np.errstate(all="ignore"):
            for _ in range(100):
                taken = -np.expm1(-intensity[..., None] * weights)
                short = share - (animals * taken).sum(axis=2)
                slope = (animals * weights * (1 - taken)).sum(axis=2)
                unsolved = (short > 1e-15 * share) & (intensity < _CERTAIN)
                if not unsolved.any():
                    break
                intensity = np.minimum(intensity + np.where(unsolved, short / slope, 0), _CERTAIN)
        return intensity + 0 * share  # a share that is NaN must not pass for 0

    return Expression(f"intensity {step.index}", frozenset(), solve)


def _check(step: Independent, scope: Scope) -> None:
    assert step.share is not None
    with np.errstate(all="ignore"):
        share, animals, weights = _exposure(step, scope)
    place = (*step.place, "share")
    for value in share[~((share >= 0) & (share <= 1))]:
        raise out_of_range(step.share, value, 1, place)
    most = (animals * (weights != 0)).sum(axis=2)
    if (share > most + 1e-9).any():
        raise ModelError(
            f"this hazard cannot take {share.max():.1%} of the animals, since its selectivity "
            f"is 0 for all but {most.min():.1%}.",
            place,
        )
