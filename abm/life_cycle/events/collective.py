"""Events that act on a site's animals together, so that their fates are tied."""

from typing import Annotated, Any, Literal

from pydantic import Field

from abm.errors import ModelError
from abm.formulas.expressions import ONE, ZERO, combine, constant
from abm.formulas.parameters import AGE, NO_AGES
from abm.life_cycle.census import is_census
from abm.life_cycle.events.independent import MAX_COUNT, Event
from abm.life_cycle.rates import Rates, require
from abm.life_cycle.sections import Age, Cause, Rate
from abm.life_cycle.states import Kind
from abm.life_cycle.steps import Collective, Mating, Step


class Catch(Event):
    """The manager's limit is taken: `port_bias` of it nearest port first, the rest at random."""

    type: Literal["catch"]
    cause: Cause = "harvest"
    selectivity: Rate = 1
    port_bias: float | str = 1
    portion: float | str = 1

    def compile(self, rates: Rates, **position: Any) -> Step:
        at, kinds = position["place"], rates.states.kinds
        weights = self._by_kind(self.selectivity, rates, at, "selectivity")
        rows = [("selectivity", MAX_COUNT, weights)] + [
            (key, 1.0, (rates.rate(getattr(self, key), Kind(""), (*at, key)),) * len(kinds))
            for key in ("port_bias", "portion")
        ]
        stages = rates.stages(self.stages, (*at, "stages"))
        exposed = tuple(i for i, kind in enumerate(kinds) if kind.stage in stages)
        return Collective(rows=tuple(rows), cause=self.cause, exposed=exposed, **position)


class Ceiling(Event):
    """Where a site holds more than the limit, the excess is removed at random.

    With `thin`, each animal there stays with chance limit / number instead.
    """

    type: Literal["ceiling"]
    limit: Rate = "capacity"
    cause: Cause = "crowding"
    thin: bool = False

    def compile(self, rates: Rates, **position: Any) -> Step:
        at = position["place"]
        counted = self._by_kind(1, rates, at, "stages")
        limits = self._by_kind(self.limit, rates, at, "limit")
        distinct = {limit for limit, one in zip(limits, counted, strict=True) if one == ONE}
        if len(distinct) != 1:
            raise ModelError("the limit can differ by site only.", (*at, "limit"))
        rows = (("stages", 1.0, counted), ("limit", MAX_COUNT, (*distinct,) * len(limits)))
        return Collective(rows=rows, thin=self.thin, cause=self.cause, **position)


class Release(Event):
    """A set number of animals is added to each of the stages, at each site."""

    type: Literal["release"]
    number: Rate
    cause: Cause = "release"
    age: Age | None = None

    def compile(self, rates: Rates, **position: Any) -> Step:
        at = position["place"]
        stages = rates.stages(self.stages, (*at, "stages"))
        if self.age is not None and not rates.ages:
            raise ModelError(NO_AGES, (*at, "age"))
        numbers = rates.numbers(self.number, stages, (*at, "number"), self.age)
        if self.stages is None and not numbers.by_stage:
            raise ModelError("say which 'stages' are released.", at)
        rows = (("number", MAX_COUNT, numbers.by_kind),)
        return Collective(rows=rows, groups=numbers.groups, cause=self.cause, **position)


class Remove(Event):
    """A set number of animals is taken at each site, at random but weighted by `selectivity`.

    Each entry of a table of numbers is taken from the animals that it names.
    """

    type: Literal["remove"]
    number: Rate
    cause: Cause = "harvest"
    selectivity: Rate = 1
    pooled: bool = False  # whether the number is for all sites together

    def compile(self, rates: Rates, **position: Any) -> Step:
        at, kinds = position["place"], rates.states.kinds
        numbers = self._by_kind(self.number, rates, at, "number")
        weights = self._by_kind(self.selectivity, rates, at, "selectivity")
        exposed = tuple(i for i in range(len(kinds)) if ZERO not in (numbers[i], weights[i]))
        sharing: dict[object, list[int]] = {}
        for i in exposed:
            entries = rates.source(self.number, kinds[i], (*at, "number"))
            if self.pooled and len(entries) > 1:
                raise ModelError("a pooled number cannot differ by site.", (*at, "number"))
            sharing.setdefault((entries, numbers[i]), []).append(i)
        group = {i: constant(n) for n, own in enumerate(sharing.values()) for i in own}
        rows = (
            ("selectivity", MAX_COUNT, weights),
            ("number", MAX_COUNT, numbers),
            ("number", MAX_COUNT, tuple(group.get(i, ZERO) for i in range(len(kinds)))),
        )
        return Collective(
            rows=rows,
            groups=tuple(map(tuple, sharing.values())),
            pooled=self.pooled,
            cause=self.cause,
            exposed=exposed,
            **position,
        )


class Recount(Event):
    """The rates of the year's later events see the numbers of this moment, not of the census.

    The parameters that it names in `keep` stay as they were.
    """

    type: Literal["recount"]
    keep: Annotated[list[str], Field(max_length=10_000)] = []

    def compile(self, rates: Rates, **position: Any) -> Step:
        if self.stages is not None:
            raise ModelError("a recount is of all stages.", (*position["place"], "stages"))
        place = (*position["place"], "keep")
        parameters = [name for name in rates.known if not is_census(name)]
        for name in self.keep:
            require(name, parameters, "parameter", place)
            if rates.ages and name in rates.ages.formulas.names:
                raise ModelError(f"'{name}' differs by age. Keep a parameter that it reads.", place)
        return Collective(rows=(), kept=tuple(self.keep), **position)


class Inbreeding(Event):
    """Inbred animals die, or have no young for the rest of the year, with chance 1 − exp(−bF).

    Lethal equivalents are 2b. The recessive share of them are lethal alleles, which can be purged.
    """

    type: Literal["inbreeding"]
    lethal_equivalents: Rate
    recessive: Rate = 0
    on: Literal["survival", "breeding"] = "survival"
    cause: Cause = "inbreeding"

    def compile(self, rates: Rates, **position: Any) -> Step:
        rows = tuple(
            (key, most, self._by_kind(getattr(self, key), rates, position["place"], key))
            for key, most in (("lethal_equivalents", MAX_COUNT), ("recessive", 1.0))
        )
        return Collective(rows=rows, cause=self.cause * (self.on == "survival"), **position)


class Pair(Event):
    """Unpaired animals seek a mate with a probability, and the seekers at a site pair at random."""

    type: Literal["pair"]
    probability: Rate = 1
    widowed: Rate = None
    max_mates: Annotated[float, Field(ge=1, allow_inf_nan=True)] | str = 1  # of one male
    lifelong: bool | str | None = None  # by default, unless a male can have several mates
    oldest_first: bool = False
    at_least_one: bool = False

    def compile(self, rates: Rates, **position: Any) -> Step:
        at = position["place"]
        if not rates.states.sexes:
            cause = "pairs need two sexes. Add sexes = { female = 0.5, male = 0.5 } at the top."
            raise ModelError(cause, at)
        single = self._by_kind(self.probability, rates, at, "probability")
        widowed = single
        if self.widowed is not None:
            widowed = self._by_kind(self.widowed, rates, at, "widowed")
        if self.oldest_first and not rates.ages:
            raise ModelError(NO_AGES, (*at, "oldest_first"))
        if rates.ages and (self.oldest_first or self.at_least_one):
            self._by_kind(AGE, rates, at, "oldest_first")  # so that no ages are merged
        given = (
            self.max_mates if isinstance(self.max_mates, str) else min(self.max_mates, MAX_COUNT)
        )
        if self.lifelong is True and not isinstance(given, str) and given >= 2:
            cause = "a male with several mates keeps them for one season, so leave this out."
            raise ModelError(cause, (*at, "lifelong"))
        most = rates.rate(given, Kind(""), (*at, "max_mates"))
        lasting = (
            self.lifelong if isinstance(self.lifelong, str) else int(self.lifelong is not False)
        )
        lifelong = rates.rate(lasting, Kind(""), (*at, "lifelong"))
        renewed = combine("max(lifelong == 0, most >= 2)", lifelong=lifelong, most=most)
        renewed = renewed if renewed.names else constant(float(renewed.evaluate({})))
        among = self._by_kind(1, rates, at, "stages")
        rows = (
            ("probability", 1.0, single),
            ("widowed", 1.0, widowed),
            ("max_mates", MAX_COUNT, (most,) * len(among)),
            ("lifelong", 1.0, tuple(renewed if one == ONE else ZERO for one in among)),
        )
        return Mating(
            rows=rows,
            among=tuple(one == ONE for one in among),
            oldest_first=self.oldest_first,
            at_least_one=self.at_least_one,
            **position,
        )


CollectiveEvent = Catch | Ceiling | Release | Remove | Recount | Pair | Inbreeding
