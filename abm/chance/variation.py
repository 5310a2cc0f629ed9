"""Reading a scenario's `[uncertainty]` and `[environment]`. `abm.draws` draws from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from abm.chance.distributions import Law, hermite_terms, score_correlation
from abm.errors import ModelError, Place
from abm.formulas.expressions import Expression
from abm.formulas.parameters import CENSUS_NAMES, Parameters, Scope, formula
from abm.life_cycle.census import is_census
from abm.life_cycle.rates import require
from abm.life_cycle.sections import Section

Number = float | str
MAX_VARYING = 500


class Uncertain(Section):
    """One entry of `[uncertainty]`."""

    sd: Number | None = None
    distribution: Literal["beta", "lognormal", "gamma", "normal", "uniform"] | None = None
    low: Number | None = None
    high: Number | None = None


class Yearly(Uncertain):
    """One entry of `[environment]`."""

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


class Lists(Section):
    correlations: list[Correlation] = Field(default=[], max_length=10_000)
    catastrophes: list[Catastrophe] = Field(default=[], max_length=100)


@dataclass(frozen=True)
class Varying:
    """A parameter, or a set of shares, with one score for each of its `parts`."""

    parts: tuple[str, ...]
    law: Law
    is_shares: bool
    trend: float
    scores: slice


@dataclass(frozen=True)
class Shock:
    """A catastrophe."""

    probability: Expression
    factors: Mapping[str, Expression]
    each_site: bool


@dataclass(frozen=True)
class Source:
    """One table, with its scores' covariances factored: (first year, later years) of each."""

    varying: tuple[Varying, ...]  # each after those that it rests on
    memory: np.ndarray  # each score's autocorrelation
    shared: tuple[np.ndarray, np.ndarray]  # the part that is the same at all sites
    local: tuple[np.ndarray, np.ndarray]
    shocks: tuple[Shock, ...]


@dataclass(frozen=True)
class Variation:
    """A variant's two tables, checked."""

    uncertainty: Source
    environment: Source
    parameters: Parameters
    sites: int


def read_variation(
    tables: Mapping[str, Any],
    parameters: Parameters,
    first_census: Scope,
    check: Callable[..., Any],
) -> Variation:
    """Check the two tables. `check(model, table, place)` validates a table as a pydantic model."""
    uncertainty, environment = (
        _Reader(name, parameters, first_census, check).read(tables[name])
        for name in ("uncertainty", "environment")
    )
    return Variation(uncertainty, environment, parameters, first_census["abundance"].shape[1])


@dataclass
class _Reader:
    section: str
    parameters: Parameters
    scope: Scope
    check: Callable[..., Any]

    def read(self, table: Mapping[str, Any]) -> Source:
        yearly, here = self.section == "environment", (self.section,)
        keys = ["correlations", *["catastrophes"] * yearly]
        lists = self.check(Lists, {key: table[key] for key in keys if key in table}, here)
        names = [name for name in table if name not in keys and table[name] is not False]
        if len(names) > MAX_VARYING:
            raise ModelError(f"at most {MAX_VARYING} parameters can vary.", here)
        names.sort(key=lambda name: len(self.parameters.reach([name])))
        varying: list[Varying] = []
        memory: list[float] = []
        shared: list[float] = []
        for name in names:
            place = (*here, name)
            require(name, [*self._plain, *self.parameters.shares, *keys], "parameter", place)
            entry = self.check(Yearly if yearly else Uncertain, table[name], place)
            varying.append(one := self._varying(name, entry, len(memory), place))
            pair = [0.0, 1.0]
            for i, key in enumerate(("autocorrelation", "site_correlation") * yearly):
                wanted = self._number(getattr(entry, key), (*place, key), i - 1, 1)
                pair[i] = self._of_scores(one, one, wanted, (*place, key))
            memory += pair[:1] * len(one.parts)
            shared += pair[1:] * len(one.parts)
        whole = self._correlations(lists.correlations, varying, len(memory))
        common = whole * np.sqrt(np.outer(shared, shared))
        fresh = 1 - np.outer(memory, memory)
        return Source(
            tuple(varying),
            np.array(memory),
            (self._factor(common), self._factor(common * fresh)),
            (self._factor(whole - common), self._factor((whole - common) * fresh)),
            tuple(
                self._shock(c, (*here, "catastrophes", i)) for i, c in enumerate(lists.catastrophes)
            ),
        )

    @property
    def _plain(self) -> list[str]:
        return [n for n in self.parameters.formulas if "." not in n and n not in CENSUS_NAMES]

    def _formula(self, given: Number, place: Place) -> Expression:
        return formula(given, [*self.parameters.formulas, *self.scope.given], place)

    def _number(
        self, given: Number, place: Place, low: float = -1e300, high: float = 1e300
    ) -> float:
        value = float(self.scope.value(self._formula(given, place))[0, 0])
        if not low <= value <= high:
            bounds = f"from {low:g} to {high:g}" if high < 1e300 else f"{low:g} or more"
            raise ModelError(
                f"this must be {bounds if low > -1e300 else 'finite'}, not {value:g}.", place
            )
        return value

    def _mean(self, name: str) -> float:
        return float(self.scope.value(self.parameters.formulas[name])[0, 0])

    def _varying(self, name: str, entry: Uncertain, first: int, place: Place) -> Varying:
        sd = 0.0 if entry.sd is None else self._number(entry.sd, (*place, "sd"), 0)
        trend = self._number(getattr(entry, "trend", 0), (*place, "trend"))
        if name in self.parameters.shares:
            if entry.model_fields_set & {"distribution", "low", "high", "trend"}:
                raise ModelError(
                    "shares are drawn from a Dirichlet, given by its 'sd' alone.", place
                )
            parts = tuple(f"{name}.{part}" for part in self.parameters.shares[name])
            law = Law("beta", sd, 0, 1)
            widest = max(law.widest(self._mean(part)) for part in parts)
        else:
            if self.section == "uncertainty" and any(
                n == "capacity" or is_census(n) for n in self.parameters.reach([name])
            ):
                cause = "this changes during a run. Make the parameters in its formula uncertain."
                raise ModelError(cause, place)
            parts, law = (name,), self._law(self._mean(name), sd, trend, entry, place)
            widest = law.widest(self._mean(name)) if law.name == "beta" else 0
        if 0 < widest <= sd:
            raise ModelError(
                f"between {law.low:g} and {law.high:g}, the SD must be less than {widest:.3g}. "
                'If this is not a probability, add distribution = "lognormal".',
                (*place, "sd"),
            )
        is_shares = name in self.parameters.shares
        return Varying(parts, law, is_shares, trend, slice(first, first + len(parts)))

    def _law(self, mean: float, sd: float, trend: float, entry: Uncertain, place: Place) -> Law:
        bounded = entry.low is not None and entry.high is not None
        name = entry.distribution
        if name is None and bounded:
            name = "uniform" if entry.sd is None and not trend else "beta"
        elif name is None:
            name = "beta" if 0 <= mean <= 1 else "lognormal" if mean > 1 else "normal"
        if name == "uniform" and (not bounded or entry.sd is not None or trend):
            raise ModelError("a uniform distribution has 'low' and 'high', and no more.", place)
        if name != "uniform" and entry.sd is None and not trend:
            raise ModelError("give an 'sd', or 'low' and 'high'.", place)
        low, high = -np.inf if name == "normal" else 0, 1 if name == "beta" else np.inf
        low = low if entry.low is None else self._number(entry.low, (*place, "low"))
        high = high if entry.high is None else self._number(entry.high, (*place, "high"))
        if low > high:
            raise ModelError(f"'low' ({low:g}) is above 'high' ({high:g}).", place)
        if name != "uniform" and not low <= mean <= high:
            raise ModelError(f"its value, {mean:g}, is not between {low:g} and {high:g}.", place)
        return Law(name, sd, low, high)

    def _of_scores(self, one: Varying, other: Varying, wanted: float, place: Place) -> float:
        if wanted in (0, 1) or one.is_shares:
            return wanted
        terms = (hermite_terms(v.law, self._mean(v.parts[0])) for v in (one, other))
        found = score_correlation(next(terms), next(terms), wanted)
        if found is None:
            raise ModelError(
                f"distributions so skewed cannot have a correlation of {wanted:g}.", place
            )
        return found

    def _correlations(
        self, given: list[Correlation], varying: list[Varying], size: int
    ) -> np.ndarray:
        single = {v.parts[0]: v for v in varying if not v.is_shares}
        matrix = np.eye(size)
        for number, correlation in enumerate(given):
            place = (self.section, "correlations", number)
            wanted = self._number(correlation.r, (*place, "r"), -1, 1)
            for name in correlation.between:
                require(name, self._plain, "single parameter", (*place, "between"))
            # One that a variant has switched off drops out.
            among = [single[name] for name in dict.fromkeys(correlation.between) if name in single]
            for i, one in enumerate(among):
                for other in among[:i]:
                    a, b = one.scores.start, other.scores.start
                    matrix[a, b] = matrix[b, a] = self._of_scores(one, other, wanted, place)
        return matrix

    def _factor(self, covariance: np.ndarray) -> np.ndarray:
        """The symmetric square root, which leaves uncorrelated scores as they are."""
        if np.count_nonzero(covariance) == np.count_nonzero(covariance.diagonal()):
            return np.sqrt(np.abs(covariance))
        values, vectors = np.linalg.eigh(covariance)
        if values.min() < -1e-3:
            raise ModelError(
                "these correlations cannot all hold at once. Weaken them, or give correlated "
                "parameters more alike autocorrelations and site correlations.",
                (self.section, "correlations"),
            )
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    def _shock(self, catastrophe: Catastrophe, place: Place) -> Shock:
        self._number(catastrophe.probability, (*place, "probability"), 0, 1)
        factors = {}
        for name, factor in catastrophe.multiply.items():
            require(name, self._plain, "single parameter", (*place, "multiply", name))
            self._number(factor, (*place, "multiply", name), 0)
            factors[name] = self._formula(factor, place)
        return Shock(self._formula(catastrophe.probability, place), factors, catastrophe.each_site)
