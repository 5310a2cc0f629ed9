"""From what a scenario says to the formula or the number that holds for one kind of animal."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from abm.errors import ModelError, Place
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
from abm.formulas.parameters import AGELESS, NO_AGES, formula
from abm.life_cycle.ages import CENSUS, Ages
from abm.life_cycle.rates.tables import Entry, IsLeaf, Tables, is_plain, require
from abm.life_cycle.states import ALL, NO_AGE, Kind, States

Shares = dict[str, Expression]
T = TypeVar("T")


class Numbers(NamedTuple):
    """Numbers of animals, each shared among the kinds that its table does not tell apart."""

    by_kind: tuple[Expression, ...]
    groups: tuple[tuple[int, ...], ...]  # the kinds that share one number
    by_stage: bool  # whether every number is given under a stage
    weighed: frozenset[str]  # the stages whose numbers are given by weight class
    spans: dict[int, list[int]]  # for a kind whose number covers several ages, the kinds of those


@dataclass(frozen=True)
class Rates:
    """Turns what a scenario says into the formula that holds for one kind of animal."""

    states: States
    known: Collection[str]  # the names that formulas may use
    shares: Mapping[str, tuple[str, ...]]  # parameters that are sets of shares
    birth_weights: Shares
    birth_sexes: Shares
    applies: dict[Place, bool] = field(default_factory=dict)  # whether entries reach any animal
    ages: Ages | None = None
    moment: int = CENSUS  # or the index of the step that is being compiled
    _done: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """What a function gives, worked out for the first of the many kinds that ask for it."""
        if (key := (work.__name__, *arguments)) not in self._done:
            self._done[key] = work(*arguments)
        return self._done[key]  # type: ignore[no-any-return]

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
        kind, entries = self._for_rate(given, kind, place)
        rate = by_site([self._formula(entry, kind, absent) for entry in entries])
        self._tell_ages_apart(place, kind, (rate, *map(_is_missing, entries)))
        return rate

    def numbers(
        self, given: Any, stages: Collection[str], place: Place, age: int | None = None
    ) -> Numbers:
        """So many of each of the stages. Classes and sexes that are not named share as at birth.

        A number that covers several ages is put at the youngest, or at `age`.
        """
        by_kind, by_stage, weighed, spans = [], True, set(), {}
        groups: dict[tuple[Any, ...], list[int]] = {}
        for number, kind in enumerate(self.states.kinds):
            entries = self._tables.entries(given, kind, place) if kind.stage in stages else []
            shares = [self._share_of(entry, kind) for entry in entries]
            covered = [self._ages_of(entry, kind) for entry in entries]
            if self.ages and entries:
                self.ages.note(None, place, kind, tuple(covered))
                for i, ages in enumerate(covered):
                    if shares[i] != ZERO and not self._arrives_as(kind, ages, age, entries[i]):
                        shares[i] = ZERO
                if shares[0] != ZERO and len(set(covered)) == 1:
                    assert self.states.ages
                    span = [a for a in self.states.ages[kind.stage] if a in (covered[0] or [a])]
                    spans[number] = [number + a - kind.age for a in span]
            by_kind.append(by_site(shares or [ZERO]))
            by_stage &= all("stage" in entry.dimensions for entry in entries)
            named = {dimension for entry in entries for dimension in entry.dimensions}
            if "weight class" in named:
                weighed.add(kind.stage)
            weight_class = kind.weight_class if "weight class" in named else ALL
            group = kind.stage, weight_class, kind.sex if "sex" in named else ALL, *covered
            groups.setdefault(group, []).append(number)
        shared = tuple(tuple(kinds) for kinds in groups.values() if len(kinds) > 1)
        return Numbers(tuple(by_kind), shared, by_stage, frozenset(weighed), spans)

    def age_on_arrival(self, stage: str, age: int | None, place: Place) -> int:
        """The age that is stated, or else the youngest that the stage has at this moment."""
        if self.ages is None:
            if age is not None:
                raise ModelError(NO_AGES, place)
            return NO_AGE
        oldest = self.ages.oldest
        allowed = range(oldest + 1) if age is None else [min(age, oldest)]
        return self.ages.on_arrival(self.moment, stage, allowed)

    def source(self, given: Any, kind: Kind, place: Place) -> tuple[Place, ...]:
        """Which entries of a table hold for a kind. Kinds with the same ones share a number."""
        kind, entries = self._for_rate(given, kind, place)
        places = tuple((*e.place, kind.age) if self._reads_age(e) else e.place for e in entries)
        self._tell_ages_apart((*place, "entries"), kind, places)
        return places

    def note(self, place: Place, applies: bool) -> None:
        """Record whether the entry at a place applies to the kind of animal at hand."""
        self.applies[place] = applies or self.applies.get(place, False)

    def choice(
        self, given: Any, kind: Kind, options: Sequence[str], what: str, place: Place
    ) -> Shares | None:
        """The chance of each option for a kind, or None if a table leaves its stage out."""

        def is_leaf(value: Any) -> bool:
            return not isinstance(value, Mapping) or not any(
                isinstance(part, dict) or (isinstance(part, str) and part in self.shares)
                for part in value.values()
            )

        kind, entries = self._for_rate(given, kind, place, is_leaf)
        places = tuple(entry.place for entry in entries)
        if places not in self._done:  # a table of sites by sites is long, and most kinds share it
            found = [
                self.split(e.value, options, what, e.place) if e.place else {} for e in entries
            ]
            named = [option for option in options if any(option in shares for shares in found)]
            parts = {option: [shares.get(option, ZERO) for shares in found] for option in named}
            self._done[places] = {option: (by_site(own), own) for option, own in parts.items()}
        chances = {
            option: by_site([self._at_age(part, kind) for part in own])
            if self.ages and self.ages.formulas.read_by(chance)
            else chance
            for option, (chance, own) in self._done[places].items()
        }
        self._tell_ages_apart(place, kind, (*chances.items(), *map(_is_missing, entries)))
        return chances if any(entry.place for entry in entries) else None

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

    def newcomers(
        self, stage: str, age: int, weights: Shares | None = None
    ) -> dict[Kind, Expression]:
        """The chance that an animal arriving in a stage is of each weight class and sex."""
        age = age if self.ages else NO_AGE
        return {
            Kind(stage, weight_class, sex, age): product(by_weight, by_sex)
            for weight_class, by_weight in (weights or self.birth_weights or {ALL: ONE}).items()
            for sex, by_sex in (self.birth_sexes or {ALL: ONE}).items()
        }

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self.states, self.ages.oldest if self.ages else None, self.note)

    def _formula(self, entry: Entry, kind: Kind, absent: Expression = ZERO) -> Expression:
        if not entry.place:
            return absent
        rate = formula(entry.value, self.known, entry.place)
        if kind.age == NO_AGE and self._reads_age(entry):
            raise ModelError(AGELESS, entry.place)
        return self._at_age(rate, kind)

    def _at_age(self, rate: Expression, kind: Kind) -> Expression:
        return self.ages.formulas.at(rate, kind.age) if self.ages else rate

    def _reads_age(self, entry: Entry) -> bool:
        if not (self.ages and entry.place):
            return False
        return self.ages.formulas.read_by(formula(entry.value, self.known, entry.place))

    def _tell_ages_apart(self, place: Place, kind: Kind, rate: Hashable) -> None:
        if self.ages and kind.age != NO_AGE:
            self.ages.note(self.moment, place, kind, rate)

    def _ages_of(self, entry: Entry, kind: Kind) -> tuple[int, ...] | None:
        """The ages that share an entry's number, if it names any. A formula of age is for each."""
        if self._reads_age(entry):
            return (kind.age,) if self._formula(entry, kind) != ZERO else None
        return entry.ages

    def _arrives_as(
        self, kind: Kind, ages: tuple[int, ...] | None, stated: int | None, entry: Entry
    ) -> bool:
        """Whether animals that are given for some ages, or for none, arrive as this kind."""
        assert self.ages
        if stated is not None:
            if ages:
                raise ModelError("this is by age already, so leave out 'age'.", entry.place)
            ages = (min(stated, self.ages.oldest),)
        allowed = [a for a in ages or range(self.ages.oldest + 1) if a or self.moment != CENSUS]
        if not allowed and not self._reads_age(entry):
            cause = "age is 0 only in the year of birth, so the youngest at a census are aged 1."
            raise ModelError(cause, entry.place)
        if not allowed:
            return False
        age = self.ages.on_arrival(self.moment, kind.stage, allowed)
        return self.states.holding(kind._replace(age=age)) == kind

    def _share_of(self, entry: Entry, kind: Kind) -> Expression:
        weight_class = ALL if "weight class" in entry.dimensions else kind.weight_class
        sex = ALL if "sex" in entry.dimensions else kind.sex
        number = self._formula(entry, kind)
        return ZERO if number == ZERO else self.once(self._as_at_birth, number, weight_class, sex)

    def _as_at_birth(self, number: Expression, weight_class: str, sex: str) -> Expression:
        shares = (self.birth_weights, weight_class), (self.birth_sexes, sex)
        return product(number, *(_part(own, name) for own, name in shares if name != ALL))

    def _for_rate(
        self, given: Any, kind: Kind, place: Place, is_leaf: IsLeaf = is_plain
    ) -> tuple[Kind, list[Entry]]:
        """The kind whose rate holds, and its entries. No age that animals have may be left out."""
        found = self.ages.nearest(self.moment, kind) if self.ages and kind.age != NO_AGE else None
        return found or kind, self._tables.entries(
            given, found or kind, place, is_leaf, bool(found)
        )


def _is_missing(entry: Entry) -> bool:
    return not entry.place


def _part(shares: Shares, option: str) -> Expression:
    """One share, of a sum that rounding may have left short of 1."""
    return combine("a / b", a=shares.get(option, ZERO), b=total(list(shares.values()), 0))
