"""Whether yearly variation averages out, so that the deterministic run is the exact mean.

If years are independent, the mean follows the mean of the yearly matrices (Tuljapurkar 1990). That
is the matrix of the mean parameters if those are independent, and it is linear in each of them.
"""

import numpy as np

from abm.chance.variation import Source
from abm.errors import ModelError
from abm.life_cycle.projection import projected
from abm.life_cycle.steps import Collective, Independent
from scenarios.simulation import burn_in
from scenarios.simulation.variant import Variant

_SCORES = np.array([-6.0, 0.0, 6.0])  # a year beyond these comes once in 500 million
_CORNERS = 4  # the settings of the other parameters at which each one is tried
_MOST_NUMBERS = 2e6
_KEEP_THEIR_MEAN = ("beta", "gamma", "lognormal", "normal")


def averages_out(variant: Variant, years: int) -> bool:
    """Whether the mean over so many years is exact. What cannot be shown counts as not."""
    chance, variation, steps = variant.chance, variant.variation, variant.cycle.steps
    if (
        variant.manager
        or variant.parameters.series  # which are read one year at a time
        or variant.census_names - {"year"}
        or (chance.uncertainty and variation.uncertainty.varying)
        or any(isinstance(s, Collective) and s.type not in ("remove", "recount") for s in steps)
        or any(isinstance(s, Independent) and s.share is not None for s in steps)
    ):
        return False
    try:
        if not chance.environmental:
            return _is_linear(variant, {}, years)
        if burn_in.years_of(variant) or not _is_independent(variation.environment):
            return False
        points, scope = {}, variant.scope()
        for one in variation.environment.varying:
            mean = scope[one.parts[0]]
            points[one.parts[0]] = one.law.uncut(mean, _SCORES)
            if (one.law.value(mean, _SCORES) != points[one.parts[0]]).any():
                return False
        return _is_linear(variant, points, years)
    except ModelError:
        return False


def _is_independent(source: Source) -> bool:
    plain = all(one.steady and one.law.name in _KEEP_THEIR_MEAN for one in source.varying)
    return plain and not (source.shocks or source.is_joint or np.any(source.memory))


def _is_linear(variant: Variant, points: dict[str, np.ndarray], years: int) -> bool:
    """Whether a year removes no set number, and is linear in each parameter through its points."""
    cycle, count, rng = variant.cycle, max(len(points), 1), np.random.default_rng(0)
    shape = years if "year" in variant.census_names else 1, count, _CORNERS, len(_SCORES)
    if np.prod(shape) * len(cycle.states) > _MOST_NUMBERS:
        return False
    by_row = {"year": cycle.first_year + np.arange(shape[0], dtype=float)[:, None, None, None]}
    for i, (name, own) in enumerate(points.items()):
        ends = own[[0, -1, *rng.choice([0, -1], _CORNERS - 2)]]
        by_row[name] = np.where(np.arange(count)[:, None, None] == i, own, ends[:, None])
    scope = variant.scope({n: np.broadcast_to(x, shape).reshape(-1, 1) for n, x in by_row.items()})
    numbers = rng.uniform(1, 2, (len(cycle.states.sites), len(cycle.states.kinds)))
    numbers = numbers * cycle.at_census.reshape(numbers.shape) * np.ones((np.prod(shape), 1, 1))
    for step in cycle.steps:
        rates = step.probabilities(scope)[0]
        if isinstance(step, Independent):
            rates = np.broadcast_to(rates, (len(numbers), *rates.shape[1:]))
            numbers = projected(step.table, rates, numbers)
        elif isinstance(step, Collective) and step.type == "remove" and step.split(rates)[1].any():
            return False
    for i, (low, middle, high) in enumerate(points.values()):
        first, second, third = np.moveaxis(numbers.reshape(*shape, -1)[:, i], 2, 0)
        line = first * (high - middle) + third * (middle - low)
        if not np.allclose(second * (high - low), line, rtol=1e-9, atol=1e-12):
            return False
    return True
