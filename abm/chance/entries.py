"""The entries of `[uncertainty]` and `[environment]`, and the distribution that each one means."""

from typing import Literal

import numpy as np
from pydantic import Field

from abm.chance.distributions import RANGES, Law
from abm.chance.uses import Room
from abm.errors import ModelError, Place
from abm.life_cycle.sections import Section

_OUT_OF_REACH = np.array(5.0)  # a normal score
Number = float | str
Distribution = Literal[
    "beta", "binomial", "lognormal", "gamma", "normal", "uniform", "loguniform", "categorical"
]


class Uncertain(Section):
    """One entry of `[uncertainty]`."""

    sd: Number | None = None
    distribution: Distribution | None = None
    low: Number | None = None
    high: Number | None = None


class Yearly(Uncertain):
    """One entry of `[environment]`."""

    distribution: Distribution | Literal["bernoulli"] | None = None  # type: ignore[assignment]
    autocorrelation: Number = 0
    site_correlation: Number = 1
    trend: Number = 0


class Correlation(Section):
    between: list[str] = Field(min_length=2)
    r: Number


class Catastrophe(Section):
    probability: Number
    multiply: dict[str, Number] = Field(min_length=1)
    each_site: bool = False


class Settings(Section):
    """The keys of the two tables that name no parameter."""

    correlations: list[Correlation] = Field(default=[], max_length=10_000)
    catastrophes: list[Catastrophe] = Field(default=[], max_length=100)
    correlate: Literal["values", "scores"] = "values"
    sample: dict[str, list[float] | Literal[False]] = {}


def is_sample(entry: object) -> bool:
    """Whether what is under the key `sample` is a table of draws, and not a parameter's entry."""
    return isinstance(entry, dict) and any(
        isinstance(v, list) or v is False for v in entry.values()
    )


def range_law(name: str, low: float | None, high: float | None, more: bool, place: Place) -> Law:
    """A distribution that is given by its ends. `more` says that the entry has a spread too."""
    if low is None or high is None or more:
        raise ModelError(f"a {name} distribution has 'low' and 'high', and no more.", place)
    if name == "loguniform" and low <= 0:
        raise ModelError(f"a {name} distribution's 'low' must be more than 0.", (*place, "low"))
    return _checked(Law(name, 0.0, low, high), low, place)


def stated_law(
    name: str, mean: float, sd: float, low: float | None, high: float | None, place: Place
) -> Law:
    """The named distribution, on its own range where the entry gives none."""
    if name == "categorical":
        raise ModelError("a categorical distribution is for a set of shares.", place)
    low = (-np.inf if name == "normal" else 0) if low is None else low
    high = (1 if name in ("bernoulli", "beta", "binomial") else np.inf) if high is None else high
    return _checked(Law(name, sd, low, high), mean, place)


def default_law(
    room: Room,
    mean: float,
    sd: float,
    trend: float,
    low: float | None,
    high: float | None,
    place: Place,
) -> Law:
    """The distribution that suits the values that a parameter can take: beta if they end on both
    sides, lognormal if they end below, and otherwise normal.
    """
    if low is not None and high is not None:
        return stated_law("beta", mean, sd, low, high, place)
    signed = room.low < 0 if mean <= 0 else (room.low, room.high) == (-np.inf, np.inf)
    if mean < 0 or (signed and low is None):
        return stated_law("normal", mean, sd, low, high, place)
    tops = [room.high if high is None else high]
    if high is None and np.isfinite(room.high) and mean <= 1:
        # A factor of a probability, as in "s * (1 - u)", is most likely one itself.
        likely = room.high < 2 or room.shared
        tops = [1, max(room.high, 1)] if likely and mean < 1 and trend <= 0 else [max(*tops, 1)]
    elif mean > 1 and not trend:
        furthest = Law("lognormal", sd, low or 0, np.inf).value(mean, _OUT_OF_REACH)
        tops = [top for top in tops if top < furthest]
    for top in filter(np.isfinite, tops):
        beta = Law("beta", sd, low or 0, top)
        if sd < beta.widest(mean) or not sd or top == tops[-1] <= 1:
            return _checked(beta, mean, place)
    return stated_law("lognormal", mean, sd, low, high, place)


def check_spread(law: Law, widest: float, place: Place) -> None:
    """Refuse an SD that a beta distribution cannot have at the start."""
    if 0 < widest <= law.sd:
        raise ModelError(
            f"between {law.low:g} and {law.high:g}, the SD must be less than {widest:.3g}. "
            'If this is not a probability, add distribution = "lognormal".',
            (*place, "sd"),
        )


def _checked(law: Law, mean: float, place: Place) -> Law:
    low, high = law.low, law.high
    if low > high:
        raise ModelError(f"'low' ({low:g}) is above 'high' ({high:g}).", place)
    if law.name not in RANGES and not low <= mean <= high:
        raise ModelError(f"its value, {mean:g}, is not between {low:g} and {high:g}.", place)
    if law.name == "beta":
        check_spread(law, law.widest(mean), place)
    return law
