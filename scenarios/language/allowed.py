"""Holding parameters to the values that `[about]` allows them."""

import math
from typing import cast

import numpy as np

from abm.errors import ModelError, Place
from abm.formulas.parameters import Parameters, Scope, formula
from abm.life_cycle.species import LifeCycle
from scenarios.language.schema import About, Document


def check_allowed(cycle: LifeCycle, parameters: Parameters) -> None:
    """Refuse a parameter whose stated value, in the first year, is not one that it may have."""
    fixed = {"year": np.float64(cycle.first_year)}
    if cycle.species.max_age and "max_age" not in parameters.formulas:
        fixed["max_age"] = np.float64(cycle.species.max_age)
    scope = Scope(parameters.formulas, fixed)

    def value_of(given: float | str, place: Place) -> float:
        expression = formula(given, [*cycle.rates.known, *fixed], place)
        if parameters.reach(expression.names) - {*parameters.formulas, *fixed}:
            return math.nan  # it rests on the animals, so there is no one value to check
        return float(scope.value(expression)[0, 0])

    for name, about in cast(Document, cycle.species).about.items():
        if about.low is None and about.high is None and not about.whole:
            continue
        if name not in parameters.formulas:
            raise ModelError("only a single number can have limits.", ("about", name))
        value = value_of(name, ("about", name))
        low, high = (
            default if given is None else value_of(given, ("about", name, key))
            for key, given, default in (
                ("low", about.low, -math.inf),
                ("high", about.high, math.inf),
            )
        )
        if not (value < low or value > high or (about.whole and value % 1 > 0)):
            continue
        cause = f"this must be {_wanted(about, low, high)}, not {value:.12g}."
        broken = about.low if value < low else about.high if value > high else None
        if isinstance(broken, str):  # the fault may lie in what the limit reads
            cause += f" That limit is {broken}."
        elif high == 1 and 1 < value <= 100:
            cause += f" If that is a percentage, write {value / 100:g}."
        raise ModelError(cause, ("parameters", *name.split(".")))


def _wanted(about: About, low: float, high: float) -> str:
    words = {
        (True, True): f"from {low:.12g} to {high:.12g}",
        (True, False): f"at least {low:.12g}",
        (False, True): f"at most {high:.12g}",
    }.get((math.isfinite(low), math.isfinite(high)), "")
    return ", ".join(filter(None, ["a whole number" * about.whole, words]))
