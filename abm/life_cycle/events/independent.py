"""Events in which each animal draws its own fate. Each compiles itself to a step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from abm.errors import ModelError, Place
from abm.formulas.expressions import (
    ONE,
    ZERO,
    Expression,
    by_site,
    combine,
    constant,
    product,
    total,
    variable,
)
from abm.life_cycle.events import litters
from abm.life_cycle.fates import Brood, Fate, Table
from abm.life_cycle.rates import Rates, require
from abm.life_cycle.sections import Age, Cause, Name, Rate, Section, Stages
from abm.life_cycle.states import MALE, Kind
from abm.life_cycle.steps import Independent, Step

MAX_COUNT = 1e12  # counts are floats, and the samplers stay exact up to about here


class Event(Section):
    """Something that happens once a year. `stages` narrows it to those stages."""

    stages: Stages | None = None

    def compile(self, rates: Rates, **position: Any) -> Step:
        """The step, given its `index`, `season`, `type`, `place` and `states`."""
        return Independent(table=self._table(rates, position["place"]), **position)

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        """What can happen to one kind of animal. The last fate takes the remaining chance."""
        raise NotImplementedError

    def _table(self, rates: Rates, at: Place) -> Table:
        stages = rates.stages(self.stages, (*at, "stages"))
        rows = [
            self.fates_of(kind, rates, at) if kind.stage in stages else [Fate(kind)]
            for kind in rates.states.kinds
        ]
        return Table(rates.states, rows)

    def _by_kind(self, given: Rate, rates: Rates, at: Place, key: str) -> tuple[Expression, ...]:
        stages = rates.stages(self.stages, (*at, "stages"))
        return tuple(
            rates.rate(given, kind, (*at, key)) if kind.stage in stages else ZERO
            for kind in rates.states.kinds
        )


def _removal(kind: Kind, chance: Expression, cause: str, at: Place) -> list[Fate]:
    taken = [Fate(kind, chance, cause=cause, place=at)] if chance != ZERO else []
    return [*taken, Fate(kind)]


class Survive(Event):
    """Each animal lives on with a probability."""

    type: Literal["survive"]
    probability: Rate
    cause: Cause = "death"

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        chance = rates.rate(self.probability, kind, (*at, "probability"), absent=ONE)
        if chance == ONE:
            return [Fate(kind)]
        place = (*at, "probability")
        return [Fate(kind, chance, place=place), Fate(kind, cause=self.cause)]


class Young(Section):
    """How many young a mother has, and what they are."""

    young: Name
    probability: Rate = None
    litter: Annotated[list[Rate], Field(min_length=1, max_length=100)] | None = None
    mean: Rate = None
    weights: Rate = None

    def broods_of(self, mother: Kind, rates: Rates, at: Place, mated: bool) -> tuple[Brood, ...]:
        states = rates.states
        require(self.young, states.stages, "stage", (*at, "young"))
        laws = [key for key in ("probability", "litter", "mean") if getattr(self, key) is not None]
        if len(laws) != 1:
            raise ModelError("give exactly one of 'probability', 'litter' and 'mean'.", at)
        place = (*at, laws[0])
        given = self.litter or [getattr(self, laws[0])]
        sizes = tuple(rates.rate(size, mother, place) for size in given)
        sizes, poisson = self._in_all(sizes, mother, rates, at)
        if mother.sex == MALE or all(size == ZERO for size in sizes):
            return ()
        weights = None
        if self.weights is not None:
            classes = states.weight_classes
            weights = rates.choice(self.weights, mother, classes, "weight class", (*at, "weights"))
        kinds = rates.newcomers(self.young, 0, weights)
        mean, litter = (sizes[0], ()) if poisson else (None, sizes)
        return (Brood("birth", tuple(kinds), tuple(kinds.values()), mean, litter, mated, place),)

    def _in_all(
        self, sizes: litters.Chances, mother: Kind, rates: Rates, at: Place
    ) -> tuple[litters.Chances, bool]:
        """The law of all her young in the event, and whether it is a Poisson mean."""
        return sizes, self.mean is not None


class Birth(Young):
    """Young that come with a transition. Without `becoming`, even a mother that dies has them."""

    parent: Stages
    becoming: Stages | None = None


class Transition(Event):
    """Each animal moves to a stage with its probability, and otherwise dies."""

    type: Literal["transition"]
    fates: dict[str, dict[str, Rate]]
    births: list[Birth] = Field(default=[], max_length=2000)

    def compile(self, rates: Rates, **position: Any) -> Step:
        at = position["place"]
        stages = rates.stages(self.stages, (*at, "stages"))
        for stage in self.fates:
            require(stage, rates.states.stages, "stage", (*at, "fates", stage))
            rates.note((*at, "fates", stage), stage in stages)
        return super().compile(rates, **position)

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        if kind.stage not in self.fates:
            return [Fate(kind, broods=self._broods(kind, kind.stage, rates, at))]
        fates = []
        for stage, given in self.fates[kind.stage].items():
            place = (*at, "fates", kind.stage, stage)
            require(stage, rates.states.stages, "stage", place)
            chance, broods = rates.rate(given, kind, place), self._broods(kind, stage, rates, at)
            fates.append(Fate(kind._replace(stage=stage), chance, broods=broods, place=place))
        return [*fates, Fate(kind, cause="death", broods=self._broods(kind, None, rates, at))]

    def _broods(self, kind: Kind, stage: str | None, rates: Rates, at: Place) -> tuple[Brood, ...]:
        broods: tuple[Brood, ...] = ()
        for number, birth in enumerate(self.births):
            place = (*at, "births", number)
            applies = kind.stage in rates.stages(birth.parent, (*place, "parent")) and (
                birth.becoming is None
                or stage in rates.stages(birth.becoming, (*place, "becoming"))
            )
            rates.note(place, applies)
            if applies:
                broods += birth.broods_of(kind, rates, place, mated=False)
        return broods


class Reproduce(Event, Young):
    """Each female has young. With `needs_mate`, only if her mate is alive."""

    type: Literal["reproduce"]
    needs_mate: bool = False
    broods: Annotated[list[Rate], Field(min_length=1, max_length=100)] | None = None
    sd: Rate = None  # of a normal brood size about `mean`
    largest: Annotated[int, Field(ge=1)] | None = None

    def compile(self, rates: Rates, **position: Any) -> Step:
        at, given = position["place"], [self.mean, self.sd, self.largest]
        if None in given and (given[1:] != [None, None] or (self.broods and given[0] is not None)):
            raise ModelError("a normal brood size has all of 'mean', 'sd' and 'largest'.", at)
        most = len(self.broods or [1]) * (self.largest or len(self.litter or [1]))
        if most > litters.MAX_YOUNG:
            cause = f"a mother could have {most:,} young, and the limit is {litters.MAX_YOUNG:,}."
            raise ModelError(cause, at)
        step = super().compile(rates, **position)
        assert isinstance(step, Independent)
        return replace(step, factors=(*step.factors, *self._bounds(rates, at)))

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        return [Fate(kind, broods=self.broods_of(kind, rates, at, self.needs_mate))]

    def _in_all(
        self, sizes: litters.Chances, mother: Kind, rates: Rates, at: Place
    ) -> tuple[litters.Chances, bool]:
        if self.largest and sizes != (ZERO,):
            sd = rates.rate(self.sd, mother, (*at, "sd"))
            sizes = rates.once(litters.normal_litter, sizes[0], sd, self.largest)
        if self.broods:
            broods = tuple(rates.rate(chance, mother, (*at, "broods")) for chance in self.broods)
            barren = {ZERO} in ({*broods}, {*sizes})
            sizes = () if barren else rates.once(litters.over_broods, broods, sizes)
        return sizes, self.mean is not None and not self.largest

    def _bounds(self, rates: Rates, at: Place) -> list[tuple[Expression, Place]]:
        """What must be 0 or more, though the chances of the total might not show it."""
        found: list[tuple[Expression, str]] = []
        lists = {"broods": self.broods, "litter": self.litter, "probability": [self.probability]}
        for key, given in lists.items() if self.broods else ():
            rows = [self._by_kind(one, rates, at, key) for one in given or () if one is not None]
            for own in dict.fromkeys(zip(*rows, strict=True)):
                rest = combine("1 + 1e-9 - sum", sum=total(own, 0))
                rest = replace(rest, text="1 less their sum")
                found += [(chance, key) for chance in (*own, rest)]
        if self.largest:
            rows = [self._by_kind(getattr(self, key), rates, at, key) for key in ("mean", "sd")]
            for mean, sd in dict.fromkeys(zip(*rows, strict=True)):
                room = combine(f"{self.largest} - min(2 * m, m + 5 * s)", m=mean, s=sd)
                found += [(mean, "mean"), (sd, "sd"), (room, "largest")]
        return [(rate, (*at, key)) for rate, key in found]


class Grow(Event):
    """Each animal moves to a weight class with its probability, and otherwise keeps its own."""

    type: Literal["grow"]
    weights: Rate

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        classes, place = rates.states.weight_classes, (*at, "weights")
        shares = rates.choice(self.weights, kind, classes, "weight class", place) or {}
        moves = [
            Fate(kind._replace(weight_class=name), chance, place=place)
            for name, chance in shares.items()
        ]
        return [*moves, Fate(kind)]


class Disperse(Event):
    """Each animal leaves with a probability, for another site chosen by the weights in `to`."""

    type: Literal["disperse"]
    probability: Rate
    to: Rate = None
    survival: Rate = 1  # on the way

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        sites, place = rates.states.sites, (*at, "probability")
        chance = rates.rate(self.probability, kind, place)
        pull = dict.fromkeys(sites, ONE)
        if self.to is not None:
            pull = rates.choice(self.to, kind, sites, "site", (*at, "to")) or {}
        if chance == ZERO or len(sites) == 1:
            return [Fate(kind)]
        at = place if self.to is None else at  # either key may be the one out of range
        away = rates.once(_away, tuple(pull.items()), sites)
        survival = rates.rate(self.survival, kind, (*place[:-1], "survival"), absent=ONE)
        moves = rates.once(_moves, product(chance, survival), *away)
        fates = [Fate(kind, own, to, "dispersal", place=at) for to, own in moves]
        if survival != ONE:
            lost = combine("p * (1 - s) * (w > 1e-299)", p=chance, s=survival, w=away[1])
            fates.append(Fate(kind, lost, cause="transit", place=place[:-1]))
        return [*fates, Fate(kind)]


Pull = tuple[tuple[str, Expression], ...]  # the weight of each site that may be moved to
Moves = tuple[tuple[int, Expression], ...]  # a formula for each of those, by its number


def _moves(chance: Expression, away: Moves, whole: Expression) -> Moves:
    """The chance of moving to each site."""
    return tuple(
        (to, combine("chance * weight / total", chance=chance, weight=weight, total=whole))
        for to, weight in away
    )


def _away(pull: Pull, sites: tuple[str, ...]) -> tuple[Moves, Expression]:
    """Each site's weight for the animals that are elsewhere, and the sum of those."""
    away = {
        sites.index(to): product(weight, by_site([ZERO if site == to else ONE for site in sites]))
        for to, weight in pull
    }
    if all(weight == ONE for _, weight in pull) and len(pull) == len(sites):
        return tuple(away.items()), constant(len(sites) - 1)
    # Weights that are all negative must not pass for positive ones.
    whole = total([combine("abs(weight)", weight=weight) for weight in away.values()], 1e-300)
    return tuple(away.items()), whole


class Immigrate(Event):
    """Each resident is joined by a Poisson number from outside, of its own stage or of `into`.

    Unless `age` is given, those of its own stage are of its own age too.
    """

    type: Literal["immigrate"]
    per_resident: Rate
    into: Name | None = None
    age: Age | None = None

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        place = (*at, "per_resident")
        mean = rates.rate(self.per_resident, kind, place)
        stage, age = rates.stages(self.into or kind.stage, (*at, "into"))[0], kind.age
        if mean != ZERO and (self.into or self.age is not None):
            age = rates.age_on_arrival(stage, self.age, (*at, "age"))
        kinds = rates.newcomers(stage, age)
        brood = Brood("immigration", tuple(kinds), tuple(kinds.values()), mean, place=place)
        return [Fate(kind, broods=() if mean == ZERO else (brood,))]


class Emigrate(Event):
    """Each animal leaves for good with a probability."""

    type: Literal["emigrate"]
    probability: Rate

    def fates_of(self, kind: Kind, rates: Rates, at: Place) -> Sequence[Fate]:
        place = (*at, "probability")
        return _removal(kind, rates.rate(self.probability, kind, place), "emigration", place)


class Hazard(Event):
    """Each animal is taken with probability 1 − exp(−intensity × selectivity).

    Given a `share` instead, the intensity is the one that takes that share of the exposed animals.
    """

    type: Literal["hazard"]
    cause: Cause = "harvest"
    intensity: Rate = None
    share: Rate = None
    selectivity: Rate = None

    def compile(self, rates: Rates, **position: Any) -> Step:
        at, kinds = position["place"], rates.states.kinds
        if (self.intensity is None) == (self.share is None):
            raise ModelError("give exactly one of 'intensity' and 'share'.", at)
        key = "intensity" if self.share is None else "share"
        levels = self._by_kind(getattr(self, key), rates, at, key)
        selective = self.selectivity is not None
        weights = self._by_kind(self.selectivity if selective else 1, rates, at, "selectivity")
        factors = [(weight, (*at, "selectivity")) for weight in dict.fromkeys(weights)]
        if self.share is None:
            factors += [(level, (*at, key)) for level in dict.fromkeys(levels)]
        named = {
            k.stage for k, a, b in zip(kinds, levels, weights, strict=True) if ZERO not in (a, b)
        }
        exposed = tuple(i for i, k in enumerate(kinds) if k.stage in named)
        share = None
        if self.share is not None and selective and exposed:
            share = levels[exposed[0]]
            if any(levels[kind] != share for kind in exposed):
                cause = "with a selectivity, the share can differ by site only."
                raise ModelError(cause, (*at, "share"))
            levels = (variable(f"intensity {position['index']}"),) * len(kinds)
        rows = []
        for number, kind in enumerate(kinds):
            chance = levels[number] if number in exposed else ZERO
            if chance != ZERO and (self.share is None or selective):
                chance = _chance_of_hazard(chance, weights[number])
            rows.append(_removal(kind, chance, self.cause, (*at, key)))
        table = Table(rates.states, rows)
        return Independent(
            table=table,
            cause=self.cause,
            exposed=exposed,
            share=share,
            selectivity=weights,
            factors=tuple(factors),
            **position,
        )


def _chance_of_hazard(intensity: Expression, selectivity: Expression) -> Expression:
    if intensity.names and selectivity.names:  # both might turn negative during a run
        return combine("1 - exp(-where(max(h, w) < 0, h, h * w))", h=intensity, w=selectivity)
    return combine("1 - exp(-h * w)", h=intensity, w=selectivity)


IndependentEvent = (
    Survive | Transition | Reproduce | Grow | Disperse | Immigrate | Emigrate | Hazard
)
