"""Reading rates: numbers, formulas, and tables of them by stage, weight class, sex or site."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from abm.errors import ModelError, Place, suggest
from abm.formulas.expressions import (
    ONE,
    ZERO,
    Expression,
    by_site,
    combine,
    product,
    total,
    variable,
)
from abm.formulas.parameters import formula
from abm.life_cycle.states import ALL, Kind, States

OTHER = "other"  # in a table, whatever the table does not name
Shares = dict[str, Expression]


class Numbers(NamedTuple):
    """Numbers of animals, each shared among the kinds that its table does not tell apart."""

    by_kind: tuple[Expression, ...]
    groups: tuple[tuple[int, ...], ...]  # the kinds that share one number
    by_stage: bool  # whether every number is given under a stage
    weighed: frozenset[str]  # the stages whose numbers are given by weight class


class _Entry(NamedTuple):
    value: Any
    place: Place  # empty if a table of stages leaves the stage out
    dimensions: frozenset[str]  # of the tables that lead to it


@dataclass(frozen=True)
class Rates:
    """Turns what a scenario says into the formula that holds for one kind of animal."""

    states: States
    known: Collection[str]  # the names that formulas may use
    shares: Mapping[str, tuple[str, ...]]  # parameters that are sets of shares
    birth_weights: Shares
    birth_sexes: Shares
    applies: dict[Place, bool] = field(default_factory=dict)  # whether entries reach any animal

    def stages(self, names: str | Sequence[str] | None, place: Place) -> Sequence[str]:
        """The named stages, which must exist; all of them if none is named."""
        if names is None:
            return self.states.stages
        chosen = [names] if isinstance(names, str) else names
        for name in chosen:
            require(name, self.states.stages, "stage", place)
        return chosen

    def rate(self, given: Any, kind: Kind, place: Place, absent: Expression = ZERO) -> Expression:
        """The rate for a kind. It is `absent` where a table of stages leaves the stage out."""
        return by_site([self._formula(e, absent) for e in self._entries(given, kind, place)])

    def numbers(self, given: Any, stages: Collection[str], place: Place) -> Numbers:
        """So many of each of the stages. Classes and sexes that are not named share as at birth."""
        by_kind, by_stage, weighed = [], True, set()
        groups: dict[Kind, list[int]] = {}
        for number, kind in enumerate(self.states.kinds):
            entries = self._entries(given, kind, place) if kind.stage in stages else []
            by_kind.append(by_site([self._share_of(entry, kind) for entry in entries] or [ZERO]))
            by_stage &= all("stage" in entry.dimensions for entry in entries)
            named = {dimension for entry in entries for dimension in entry.dimensions}
            if "weight class" in named:
                weighed.add(kind.stage)
            weight_class = kind.weight_class if "weight class" in named else ALL
            group = Kind(kind.stage, weight_class, kind.sex if "sex" in named else ALL)
            groups.setdefault(group, []).append(number)
        shared = tuple(tuple(kinds) for kinds in groups.values() if len(kinds) > 1)
        return Numbers(tuple(by_kind), shared, by_stage, frozenset(weighed))

    def source(self, given: Any, kind: Kind, place: Place) -> tuple[Place, ...]:
        """Which entries of a table hold for a kind. Kinds with the same ones share a number."""
        return tuple(entry.place for entry in self._entries(given, kind, place))

    def note(self, place: Place, applies: bool) -> None:
        """Record whether the entry at a place applies to the kind of animal at hand."""
        self.applies[place] = applies or self.applies.get(place, False)

    def choice(
        self, given: Any, kind: Kind, options: Sequence[str], what: str, place: Place
    ) -> Shares | None:
        """The chance of each option for a kind, or None if a table leaves its stage out."""

        def is_leaf(value: Any) -> bool:
            return not isinstance(value, Mapping) or not any(
                isinstance(part, Mapping) or (isinstance(part, str) and part in self.shares)
                for part in value.values()
            )

        entries = self._entries(given, kind, place, is_leaf)
        if not any(entry.place for entry in entries):
            return None
        found = [self.split(value, options, what, at) if at else {} for value, at, _ in entries]
        return {
            option: by_site([shares.get(option, ZERO) for shares in found])
            for option in options
            if any(option in shares for shares in found)
        }

    def split(self, given: Any, options: Sequence[str], what: str, place: Place) -> Shares:
        """Shares of the options, from a table of them or the name of a set of shares."""
        if isinstance(given, str):
            require(given, self.shares, "set of shares", place)
            for part in self.shares[given]:
                require(part, options, what, place)
            return {part: variable(f"{given}.{part}") for part in self.shares[given]}
        if not isinstance(given, Mapping) or not given:
            raise ModelError(f"give the share of each {what}, or name a set of shares.", place)
        choices = dict.fromkeys(options)
        for option in given:
            require(option, choices, what, (*place, option))
        return {key: formula(value, self.known, (*place, key)) for key, value in given.items()}

    def newcomers(self, stage: str, weights: Shares | None = None) -> dict[Kind, Expression]:
        """The chance that an animal arriving in a stage is of each weight class and sex."""
        return {
            Kind(stage, weight_class, sex): product(by_weight, by_sex)
            for weight_class, by_weight in (weights or self.birth_weights or {ALL: ONE}).items()
            for sex, by_sex in (self.birth_sexes or {ALL: ONE}).items()
        }

    def _formula(self, entry: _Entry, absent: Expression = ZERO) -> Expression:
        return formula(entry.value, self.known, entry.place) if entry.place else absent

    def _share_of(self, entry: _Entry, kind: Kind) -> Expression:
        factors = [self._formula(entry)]
        if kind.weight_class != ALL and "weight class" not in entry.dimensions:
            factors.append(_part(self.birth_weights, kind.weight_class))
        if kind.sex != ALL and "sex" not in entry.dimensions:
            factors.append(_part(self.birth_sexes, kind.sex))
        return ZERO if factors[0] == ZERO else product(*factors)

    def _entries(
        self,
        given: Any,
        kind: Kind,
        place: Place,
        is_leaf: Callable[[Any], bool] = lambda value: not isinstance(value, Mapping),
    ) -> list[_Entry]:
        """The entry that holds at each site, or the one that holds at all."""
        sites = self.states.sites
        first = self._descend(given, kind, sites[0], place, is_leaf)
        if "site" not in first.dimensions:
            return [first]
        return [self._descend(given, kind, site, place, is_leaf) for site in sites]

    def _descend(
        self, given: Any, kind: Kind, site: str, place: Place, is_leaf: Callable[[Any], bool]
    ) -> _Entry:
        dimensions: frozenset[str] = frozenset()
        keys = {"stage": kind.stage, "weight class": kind.weight_class, "sex": kind.sex}
        keys["site"] = site
        while not is_leaf(given):
            what = self._dimension(given, place)
            dimensions |= {what}
            key = keys[what]
            if key == ALL:  # the stage is not split, since all its weight classes fare alike
                key = self.states.weight_classes[0]
            for name in given if what == "stage" else ():
                self.note((*place, name), name in (key, OTHER))
            if key not in given:
                if OTHER not in given and what == "stage":
                    return _Entry(None, (), dimensions)
                if OTHER not in given:
                    raise ModelError(f"the {what} '{key}' is missing. Add it, or 'other'.", place)
                key = OTHER
            given, place = given[key], (*place, key)
        return _Entry(given, place, dimensions)

    def _dimension(self, table: Mapping[str, Any], place: Place) -> str:
        """What a table's keys are, as they must all be the same thing."""
        states = self.states
        dimensions = {
            "stage": states.stages,
            "weight class": states.weight_classes,
            "sex": states.sexes,
            "site": states.sites,
        }
        keys = [key for key in table if key != OTHER]
        what = next((d for key in keys for d, names in dimensions.items() if key in names), None)
        if what is None and keys:
            names = [name for names in dimensions.values() for name in names]
            require(keys[0], names, "stage, weight class, sex or site", (*place, keys[0]))
        what = what or "stage"
        choices = dict.fromkeys(dimensions[what])
        for key in keys:
            require(key, choices, what, (*place, key))
        return what


def _part(shares: Shares, option: str) -> Expression:
    """One share, of a sum that rounding may have left short of 1."""
    return combine("a / b", a=shares.get(option, ZERO), b=total(list(shares.values()), 0))


def require(name: str, choices: Collection[str], what: str, place: Place) -> None:
    """Refuse a name that is not among the choices, and offer the nearest."""
    if name not in choices:
        raise ModelError(f"there is no {what} '{name}'. {suggest(name, choices)}", place)
