"""One replicate's register of animals, and its line in the ledger and the biographies."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from random import Random
from typing import TYPE_CHECKING

from mesa import Agent

from abm.engines.engine import Engine
from abm.engines.ledger import ARRIVE, DEPART, Flow
from abm.errors import ModelError, suggest
from abm.life_cycle.states import ALL, NO_AGE, Kind

if TYPE_CHECKING:
    from abm.engines.mesa.genes import Heredity

FOUNDER = "founder"


class Bookkeeper(Engine):
    """What the books need to know of their engine."""

    season: str  # the one under way, or else the one that has just ended
    founded: bool  # whether the founders have all settled


class Books:
    """Animals report here all that happens to them, so no behaviour can unbalance the ledger."""

    def __init__(self, engine: Bookkeeper, replicate: int, random: Random) -> None:
        self.engine, self.replicate, self.random = engine, replicate, random
        self.states, self.custom = engine.cycle.states, engine.custom
        self.animals: dict[Agent, None] = {}  # the living, oldest first
        self.heredity: Heredity | None = None
        self._numbers: dict[tuple[str | int | None, ...], int] = {}
        self._weights = {name: i for i, name in enumerate(self.states.weight_classes)}
        self._waiting: list[Callable[[], None]] | None = None

    @contextmanager
    def event(self) -> Iterator[None]:
        """Around an event, in which the order of the animals must not matter."""
        waiting = self._waiting = list[Callable[[], None]]()
        try:
            yield
        finally:
            self._waiting = None
        for act in waiting:
            act()

    def after_the_event(self, act: Callable[[], None]) -> None:
        """Or at once, between events."""
        if self._waiting is None:
            act()
        else:
            self._waiting.append(act)

    def state_of(
        self, site: str, stage: str, weight_class: str | None, sex: str | None, age: int | None
    ) -> int:
        """The number of the state that holds such an animal."""
        names, states = (site, stage, weight_class, sex, age), self.states
        try:
            return self._numbers[names]
        except (KeyError, TypeError):
            _require(site, states.sites, "site")
            _require(stage, states.stages, "stage")
            _require(weight_class, states.weight_classes, "weight class")
            _require(sex, states.sexes, "sex")
        kind = Kind(stage, weight_class or ALL, sex or ALL, (age or 0) if states.ages else NO_AGE)
        return self._numbers.setdefault(names, states.number(states.sites.index(site), kind))

    def complete(
        self, site: str | None, weight_class: str | None, sex: str | None
    ) -> tuple[str, str | None, str | None]:
        """A newcomer's site, weight class and sex, filling in those not given."""
        states, start = self.states, self.engine.start
        site = states.sites[0] if site is None else site
        _require(site, states.sites, "site")
        if weight_class is None and states.weight_classes:
            shares = start.weights[states.sites.index(site)].tolist()
            weight_class = self.random.choices(states.weight_classes, shares)[0]
        if sex is None and states.sexes:
            shares = start.sexes[states.sites.index(site)].tolist()
            sex = self.random.choices(states.sexes, shares)[0]
        return site, weight_class, sex

    def age_of(self, stage: str, age: int | None) -> int | None:
        """A newcomer's age: as given, or the youngest that its stage has, if ages are modelled."""
        if age is None and self.states.ages:
            _require(stage, self.states.stages, "stage")
            return self.states.ages[stage][0]
        if age is not None and not (isinstance(age, Integral) and age >= 0):
            raise ModelError(f"an animal's age is a whole number, 0 or more, and not {age!r:.100}.")
        return age

    def arrival(self, animal: Agent, cause: str) -> None:
        self.animals[animal] = None
        self.engine.refuse_too_many(len(self.animals), self.engine.year)
        self._book(animal._state, cause, ARRIVE)
        if self.heredity:
            self.heredity.endow(animal, self.engine.year, cause == FOUNDER)
        self.note(animal, cause, animal.mother)
        if animal.mother:
            self.note(animal.mother, "gave_birth", animal)

    def departure(self, animal: Agent, cause: str) -> None:
        del self.animals[animal]
        if self.heredity:
            self.heredity.see_off(animal, cause)
        self._book(animal._state, cause, DEPART)
        self.note(animal, cause)

    def dispersal(self, animal: Agent, before: int) -> None:
        self._book(before, "dispersal", DEPART)
        self._book(animal._state, "dispersal", ARRIVE)
        self.note(animal, "dispersal")

    def change(self, animal: Agent, before: int, event: str) -> None:
        """A new stage or weight class, which is no flow."""
        counts = self.engine.ledger.counts
        counts[self.replicate, before] -= 1
        counts[self.replicate, animal._state] += 1
        self.note(animal, event)

    def note(self, animal: Agent, event: str, relative: Agent | None = None) -> None:
        engine = self.engine
        if engine.biographer:
            engine.biographer.note_one(
                engine.year,
                engine.season,
                event,
                self.replicate,
                animal.unique_id,
                animal._state,
                self._weights.get(animal.weight_class or ALL, -1),
                relative.unique_id if relative else -1,
            )

    def _book(self, state: int, cause: str, sign: int) -> None:
        engine = self.engine
        if not engine.founded:  # year 0 counts whatever is there once the founders have settled
            engine.ledger.counts[self.replicate, state] += sign
        else:
            season = engine.season or engine.cycle.seasons[0]
            engine.ledger.book_one(self.replicate, Flow(season, state, cause, sign))


def _require(name: object, names: tuple[str, ...], what: str) -> None:
    if not (isinstance(name, str) and name in names if names else name is None):
        raise ModelError(f"an animal's {what} cannot be {name!r:.100}. {suggest(str(name), names)}")
