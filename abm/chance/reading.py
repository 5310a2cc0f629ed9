"""Reading a scenario's `[uncertainty]` and `[environment]`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from abm.chance import entries
from abm.chance.correlations import OWN_KEYS, Correlations
from abm.chance.distributions import RANGES, Law, hermite_terms
from abm.chance.entries import Catastrophe, Number, Settings, Uncertain, Yearly
from abm.chance.uses import Use, room_of, uses_in
from abm.chance.variation import Shock, Source, Variation, Varying
from abm.errors import ModelError, Place
from abm.formulas.expressions import ZERO, Expression, constant, variable
from abm.formulas.parameters import AGE, CENSUS_NAMES, Parameters, Scope, formula
from abm.life_cycle.census import is_census
from abm.life_cycle.rates import require
from abm.life_cycle.species import LifeCycle

MAX_VARYING = 500


@dataclass
class Context:
    """What the tables of one variant are read against."""

    cycle: LifeCycle
    parameters: Parameters
    scope: Scope  # at the first census
    check: Callable[..., Any]  # `check(model, table, place)` validates a table as a pydantic model
    written: Callable[[Place], Parameters]  # the parameters that an entry was written beside
    given: Callable[[Place], Collection[str]]  # those that have been given other values since


def read_variation(tables: Mapping[str, Any], context: Context) -> Variation:
    """Check the two tables."""
    uncertainty = _Reader("uncertainty", tables, context, ()).read()
    environment = _Reader("environment", tables, context, uncertainty.parts).read()
    sites = len(context.cycle.states.sites)
    return Variation(uncertainty, environment, context.parameters, sites)


@dataclass
class _Reader:
    section: str
    tables: Mapping[str, Any]
    context: Context
    uncertain: Collection[str]  # the parameters that are drawn before these
    doubts: list[ModelError] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.parameters, self.scope = self.context.parameters, self.context.scope
        self.table, self.yearly = self.tables[self.section], self.section == "environment"

    def read(self) -> Source:
        table, here = self.table, (self.section,)
        keys = ["correlations", *["catastrophes"] * self.yearly]
        keys += ["correlate"] * isinstance(table.get("correlate"), str)
        keys += ["sample"] * (not self.yearly and entries.is_sample(table.get("sample")))
        settings = self.context.check(Settings, {k: table[k] for k in keys if k in table}, here)
        names = [name for name in table if name not in keys and table[name] is not False]
        if len(names) > MAX_VARYING:
            raise ModelError(f"at most {MAX_VARYING} parameters can vary.", here)
        names.sort(key=lambda name: len(self.parameters.reach([name])))
        found = [(one, Yearly()) for one in self._sample(settings, names)]
        for name in names:
            place = (*here, name)
            require(name, [*self._plain, *self.parameters.shares, *keys], "parameter", place)
            if self._is_replaced(name, table[name], place):
                continue
            self.context.check(Yearly if self.yearly else Uncertain, table[name], place)
            entry = self.context.check(Yearly, table[name], place)
            read = self._shares if name in self.parameters.shares else self._single
            found += [(one, entry) for one in read(name, entry, place)]
        found = self._settled(settings, found)
        memory, shared, local, misses = self._correlations(settings, found).solved()
        shocks = [
            self._shock(one, (*here, "catastrophes", i))
            for i, one in enumerate(settings.catastrophes)
        ]
        varying = tuple(one for one, _ in found)
        return Source(varying, memory, shared, local, tuple(shocks), (*self.doubts, *misses))

    def _settled(
        self, settings: Settings, found: list[tuple[Varying, Yearly]]
    ) -> list[tuple[Varying, Yearly]]:
        """The entries with the steady ones marked, less those whose SD is 0 throughout."""
        outside = {*self.uncertain, *(n for one in settings.catastrophes for n in one.multiply)}
        moving = outside.union(*(one.parts for one, _ in found))
        linked = {name for correlation in settings.correlations for name in correlation.between}
        kept, recounts = [], any(step.type == "recount" for step in self.context.cycle.steps)
        for one, entry in found:
            name = one.parts[0]
            read = self.parameters.reach([name, *one.sd.names]) - {name}
            steady = not (one.is_joint or one.anchors or one.trend != ZERO or name in outside)
            steady &= not any(n in moving or n == "capacity" or is_census(n) for n in read)
            late = name in self.parameters.by_age or (
                recounts
                and any(is_census(n) and n != "year" for n in self.parameters.reach([name]))
            )
            late &= self.yearly and not one.is_joint and one.law.name not in RANGES
            if not steady or one.law.sd or name in linked or one.law.name == "bernoulli":
                kept.append((replace(one, steady=steady and not late, late=late), entry))
        return kept

    @cached_property
    def _plain(self) -> list[str]:
        return [n for n in self.parameters.formulas if "." not in n and n not in CENSUS_NAMES]

    @cached_property
    def _uses(self) -> list[Use]:
        uses, here = uses_in(self.context.cycle), ("environment",)
        given = self.tables["environment"].get("catastrophes", [])
        listed = self.context.check(Settings, {"catastrophes": given}, here).catastrophes
        for i, one in enumerate(listed):
            uses.append(Use(self._formula(one.probability, (*here, "catastrophes", i)), 1))
        return uses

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

    def _fixed(self, given: Number, place: Place, *bounds: float) -> float:
        """A number that is worked out once, though its formula may say otherwise."""
        reach = self.parameters.reach(self._formula(given, place).names)
        own = self.parameters.reach([str(place[1])]) if place[1] in self._plain else ()
        moving = sorted(n for n in reach if n not in own and (is_census(n) or n in self.uncertain))
        values = self.scope.value(self._formula(given, place))
        if moving or values.min() < values.max():
            what = f"'{moving[0]}'" if moving else "the site"
            cause = f"this is worked out once, as {values[0, 0]:g}, and does not follow {what}."
            self.doubts.append(ModelError(cause, place))
        return self._number(given, place, *bounds)

    def _following(self, given: Number | None, place: Place, *bounds: float) -> Expression:
        """An SD or a trend, which in the environment is worked out each year."""
        if given is None or not self.yearly:
            return constant(self._fixed(given or 0, place, *bounds))
        self._number(given, place, *bounds)
        return self._formula(given, place)

    def _value(self, rate: Expression, age: float = 1) -> float:
        """At the start. By default, age is that of the youngest at a census."""
        by_age = self.yearly and not rate.names.isdisjoint(self.parameters.by_age)
        scope = self.scope
        if by_age:
            scope = Scope({**scope.formulas, AGE: constant(float(age))}, scope.given)
        return float(scope.value(rate)[0, 0])

    def _shares(self, name: str, entry: Yearly, place: Place) -> list[Varying]:
        parts = tuple(f"{name}.{part}" for part in self.parameters.shares[name])
        keys = entry.model_fields_set & {"sd", "distribution", "low", "high", "trend"}
        if entry.distribution == "categorical" and keys == {"distribution"}:
            return [Varying(parts, Law("categorical", 0.0, 0, 1), place)]
        if keys - {"sd"}:
            cause = (
                "shares are drawn from a Dirichlet, given by its 'sd' alone, or are categorical."
            )
            raise ModelError(cause, place)
        if not keys:
            self.doubts.append(ModelError(f"'{name}' does not vary. Give it an 'sd'.", place))
        sd = self._following(entry.sd, (*place, "sd"), 0)
        law = Law("dirichlet", self._value(sd), 0, 1)
        entries.check_spread(law, max(law.widest(self._value(variable(p))) for p in parts), place)
        return [Varying(parts, law, place, sd)]

    def _single(self, name: str, entry: Yearly, place: Place) -> list[Varying]:
        self._check_constant(name, place)
        sd = self._following(entry.sd, (*place, "sd"), 0)
        trend = self._following(entry.trend, (*place, "trend"))
        low, high = (
            None if given is None else self._fixed(given, (*place, key))
            for key, given in (("low", entry.low), ("high", entry.high))
        )
        mean, kind = self._value(variable(name)), entry.distribution
        slope, spread = self._value(trend), self._value(sd)
        moves = entry.sd is not None or bool(slope)
        if name in self.parameters.by_age and kind not in ("beta", "binomial"):
            cause = 'this reads age, so say distribution = "beta" or "binomial".'
            raise ModelError(f"{cause} Or vary the parameters in its formula.", place)
        if kind == "bernoulli":
            if entry.sd is not None:
                raise ModelError("a bernoulli distribution has no 'sd' to give.", (*place, "sd"))
            law = entries.stated_law(kind, mean, 0, low, high, place)
            return [Varying((name,), law, place, trend=trend)]
        if kind in RANGES or (kind is None and not moves and None not in (low, high)):
            self._fixed(entry.trend, (*place, "trend"))
            ends = {"low": entry.low, "high": entry.high}
            law = entries.range_law(kind or "uniform", low, high, moves, place)
            return (
                [] if self._is_replaced(name, ends, place) else self._range(name, law, entry, place)
            )
        if not moves and "trend" not in entry.model_fields_set:
            raise ModelError("give an 'sd', or 'low' and 'high'.", place)
        if kind is None:
            room = room_of(name, self._uses, self.parameters, self.scope)
            law = entries.default_law(room, mean, spread, slope, low, high, place)
        else:
            law = entries.stated_law(kind, mean, spread, low, high, place)
        if name in self.parameters.by_age:
            self._check_ages(name, law, place)
        return [Varying((name,), law, place, sd, trend)]

    def _check_ages(self, name: str, law: Law, place: Place) -> None:
        """The run's account has one mean for each parameter, so it cannot cover one of each age."""
        ages = np.unique([kind.age for kind in self.context.cycle.states.kinds])
        means = np.array([self._value(variable(name), age) for age in ages])
        # A rate of 0, as before maturity, is not meant to vary.
        short = (means > law.low) & (means <= law.high) & (law.spread(means) < law.sd)
        if short.any():
            worst = np.argmin(np.where(short, law.spread(means), np.inf))
            cause = (
                f"'{name}' cannot have its 'sd' at {short.sum()} of its ages, where its mean is "
                f"too near the edge of its range. At age {ages[worst]} the mean is "
                f"{means[worst]:.3g}, and the SD {law.spread(means[worst]):.2g}."
            )
            self.doubts.append(ModelError(cause, place))

    def _is_replaced(self, name: str, entry: Any, place: Place) -> bool:
        """Whether this is a bare range, which would undo a value that has been given since."""
        if not isinstance(entry, dict) or {"sd", "trend"} & entry.keys():
            return False
        ends = [entry[key] for key in ("low", "high") if key in entry]
        if len(ends) < 2 or entry.get("distribution", "uniform") not in RANGES:
            return False
        moving = self._is_constant(name) and self._ends_follow(name, ends, place)
        return not moving and self._is_given(name, place)

    def _is_given(self, name: str, place: Place) -> bool:
        if given := name.partition(".")[0] in self.context.given(place):
            self.doubts.append(
                ModelError(
                    f"'{name}' is held at the value that it was given, and is not drawn. A variant "
                    "can give it a range of its own, or switch this off with false.",
                    place,
                )
            )
        return given

    def _ends_follow(self, name: str, ends: list[Any], place: Place) -> bool:
        read = self.parameters.reach(n for end in ends for n in self._formula(end, place).names)
        return not read.isdisjoint(self.parameters.reach([name]))

    def _is_constant(self, name: str) -> bool:
        reach = () if self.yearly else self.parameters.reach([name])
        return not any(n == "capacity" or is_census(n) for n in reach)

    def _check_constant(self, name: str, place: Place) -> None:
        if not self._is_constant(name):
            cause = "this changes during a run. Make the parameters in its formula uncertain."
            raise ModelError(cause, place)

    def _range(self, name: str, law: Law, entry: Yearly, place: Place) -> list[Varying]:
        if self._ends_follow(name, [entry.low, entry.high], place):
            return [Varying((name,), law, place, anchors=(self._value(variable(name)),))]
        anchor, span = self._anchor(name, place), f"{law.low:g} to {law.high:g}"
        middle = (law.low + law.high) / 2
        if not law.low <= anchor <= law.high:
            cause = f"'{name}' is drawn from {span}, which leaves out its value of {anchor:g}."
            self.doubts.append(ModelError(cause, place))
        elif self.yearly and law.name == "uniform" and not np.isclose(middle, anchor, rtol=0.001):
            cause = f"'{name}' is drawn from {span}, so its mean is {middle:g} and not {anchor:g}."
            self.doubts.append(ModelError(f"{cause} To keep its mean, add an 'sd'.", place))
        return [Varying((name,), law, place, anchors=(anchor,))]

    def _anchor(self, name: str, place: Place) -> float:
        """The value that a range or a sample was written about."""
        mean = self._value(variable(name))
        before = Scope(self.context.written(place).formulas, self.scope.given)
        anchor = float(before.value(variable(name))[0, 0])
        if not np.isclose(anchor, mean, rtol=1e-9, atol=0):
            cause = (
                f"the formula of '{name}' gives {mean:g}, not {anchor:g}, so its draws are moved"
            )
            remedy = "It is safer to vary the parameters in the formula."
            self.doubts.append(ModelError(f"{cause} with it. {remedy}", place))
        return anchor if np.isfinite(anchor) else mean

    def _sample(self, settings: Settings, others: Collection[str]) -> list[Varying]:
        here, anchors = (self.section, "sample"), {}
        columns = {name: values for name, values in settings.sample.items() if values is not False}
        rows = max(map(len, columns.values()), default=0)
        shares = [f"{q}.{part}" for q, parts in self.parameters.shares.items() for part in parts]
        for name, values in columns.items():
            place, whole = (*here, name), name.partition(".")[0]
            require(name, [*self._plain, *shares], "parameter", place)
            if len(values) < max(rows, 1):
                cause = f"this has {len(values):,} values. Give one for each row of the sample."
                raise ModelError(cause, place)
            if whole in others:
                cause = f"'{whole}' has an entry of its own too. Remove one, or set it to false."
                raise ModelError(cause, place)
            if name != whole:
                total = np.sum([v for n, v in columns.items() if n.startswith(f"{whole}.")], axis=0)
                if np.abs(total - 1).max() > 0.001:
                    raise ModelError(f"the shares of '{whole}' must sum to 1 in each row.", place)
            if not self._is_given(name, place):
                self._check_constant(name, place)
                anchors[name] = self._anchor(name, place)
        table = np.array([columns[name] for name in anchors]).T
        law, moved = Law("sample", 0.0, -np.inf, np.inf), tuple(anchors.values())
        return [Varying(tuple(anchors), law, here, anchors=moved, rows=table)] if anchors else []

    def _correlations(
        self, settings: Settings, found: list[tuple[Varying, Yearly]]
    ) -> Correlations:
        names = [part for one, _ in found for part in one.parts]
        single = {one.parts[0]: one for one, _ in found if not one.is_joint}
        linked = {name for correlation in settings.correlations for name in correlation.between}
        linked |= {
            one.parts[0]
            for one, entry in found
            if (entry.autocorrelation, entry.site_correlation) != (0, 1)
        }
        terms = {
            names.index(name): hermite_terms(one.law, self._value(variable(name)))
            for name, one in single.items()
            if name in linked and settings.correlate == "values"
        }
        correlations = Correlations(self.section, names, terms, np.empty((2, len(names))))
        for one, entry in found:
            first = names.index(one.parts[0])
            for i, key in enumerate(OWN_KEYS):
                wanted = self._fixed(getattr(entry, key), (*one.place, key), i - 1, 1)
                correlations.own[i, first:] = wanted
        for number, correlation in enumerate(settings.correlations):
            place = (self.section, "correlations", number)
            wanted = self._fixed(correlation.r, (*place, "r"), -1, 1)
            for name in correlation.between:
                require(name, self._plain, "single parameter", (*place, "between"))
                if name not in self.table:  # one that a variant has switched off drops out
                    cause = f"'{name}' has no entry in [{self.section}], so it is not correlated."
                    self.doubts.append(ModelError(cause, place))
            among = sorted({names.index(name) for name in correlation.between if name in single})
            pairs = [(a, b) for i, b in enumerate(among) for a in among[:i]]
            before = {correlations.pairs[p][1] for p in pairs if p in correlations.pairs}
            correlations.pairs |= dict.fromkeys(pairs, (wanted, place))
            for lost in sorted(before - {at for _, at in correlations.pairs.values()}):
                self.doubts.append(ModelError("a later correlation replaces this one.", lost))
        return correlations

    def _shock(self, catastrophe: Catastrophe, place: Place) -> Shock:
        self._number(catastrophe.probability, (*place, "probability"), 0, 1)
        factors = {}
        for name, factor in catastrophe.multiply.items():
            require(name, self._plain, "single parameter", (*place, "multiply", name))
            self._number(factor, (*place, "multiply", name), 0)
            factors[name] = self._formula(factor, place)
        return Shock(self._formula(catastrophe.probability, place), factors, catastrophe.each_site)
