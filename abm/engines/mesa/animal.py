"""An animal, as a Mesa agent."""

from __future__ import annotations

from typing import Any, ClassVar

from mesa.discrete_space import Cell, CellAgent

from abm.engines.mesa import checks
from abm.engines.mesa.fates import Litter, NamedFate, reweighed
from abm.engines.mesa.world import IdsKeptByModels, World
from abm.errors import ModelError


class Animal(CellAgent):
    """One animal. To change a behaviour, subclass it and override one of the first five methods.

    It has a `stage`, a `weight_class` and a `site`, which you may set, and a `sex`, `age`,
    `birth_year`, `natal_site`, `mother`, `mate`, `widowed` and `alive`, which you may read. What is
    not modelled or not known is None. Draw random numbers from `self.random`, so that runs repeat.
    With genes it has a `father`, a `genotype` by (locus, copy) and its `inbreeding` too.
    """

    model: World
    _ids: ClassVar = IdsKeptByModels()
    _barren_in: int | None = None  # the year in which inbreeding last stopped it from breeding

    # ---- Behaviours to override. As they stand, they leave all to the scenario.

    def setup(self) -> None:
        """Called once, when it is born or arrives. Give it attributes of your own here."""

    def step(self) -> None:
        """Called as each season begins, before its events. See `self.model.season`."""

    def chance_of(self, cause: str, chance: float) -> float:
        """Its own chance of a "death", "harvest", "dispersal" and so on, given the scenario's."""
        return chance

    def brood_size(self, size: int) -> int:
        """How many young it has, given the number that it drew."""
        return size

    def destination(self, site: str) -> str:
        """Where it disperses to, given the site that it drew."""
        return site

    # ---- What it does in each event of the scenario.

    def _meet(self, fates: list[NamedFate]) -> None:
        """Draw one of the fates open to an animal like this one, and undergo it."""
        if self.model.books.custom:
            fates = reweighed(fates, self._own_chance)
        luck = self.random.random()
        for fate in fates:
            luck -= fate.chance
            if luck < 0:
                break

        if not self.alive:  # its own code has just removed it
            return
        if fate.stage or fate.weight_class:
            self._become(fate.stage or self.stage, fate.weight_class or self.weight_class)
        for litter in fate.litters:
            if litter.cause == "birth":
                self._breed(litter)
            else:
                self._attract_immigrants(litter)
        if fate.site and self.alive:
            self.site = checks.destination(self, self.destination(fate.site))
        elif fate.cause:
            self.remove(fate.cause)

    def _breed(self, litter: Litter) -> None:
        if (litter.needs_mate and self.mate is None) or self._barren_in == self.model.year:
            return
        size = checks.brood_size(self, self.brood_size(litter.draw_size(self.random)))
        for _ in range(size if self.alive else 0):
            stage, weight_class, sex, _ = litter.draw_young(self.random)
            self.give_birth(stage, weight_class, sex)

    def _attract_immigrants(self, litter: Litter) -> None:
        for _ in range(litter.draw_size(self.random)):
            stage, weight_class, sex, age = litter.draw_young(self.random)
            known: dict[str, Any] = {"cause": litter.cause} | ({"age": age} if age >= 0 else {})
            type(self)(self.model, stage, self.site, weight_class, sex, **known)

    def _own_chance(self, cause: str, chance: float) -> float:
        return checks.chance(self, cause, self.chance_of(cause, chance))

    # ---- What can happen to it. Each is entered in the books, so your own code may do these too.

    def __init__(
        self,
        model: World,
        stage: str,
        site: str | None = None,
        weight_class: str | None = None,
        sex: str | None = None,
        *,
        cause: str = "release",
        mother: Animal | None = None,
        age: int | None = None,
    ) -> None:
        """Add an animal: by default at the first site, with a class and sex drawn as at birth."""
        site, weight_class, sex = model.books.complete(site, weight_class, sex)
        age = model.books.age_of(stage, 0 if mother else age)
        self._age_0 = None if age is None else model.year - age  # the year in which it was 0
        self._state = model.books.state_of(site, stage, weight_class, sex, age)
        self._site, self._stage, self._weight_class, self._sex = site, stage, weight_class, sex
        self._mate: Animal | None = None
        self._sire: Animal | None = None  # a female's mate for the season, who may have others
        self.mother, self.widowed = mother, False
        self.birth_year = model.year if mother else None
        self.natal_site = site if mother else None
        checks.cause(cause)
        super().__init__(model)
        model.sites[site].add_agent(self)
        model.books.arrival(self, cause)
        self.setup()

    def give_birth(
        self, stage: str, weight_class: str | None = None, sex: str | None = None
    ) -> Animal:
        """Have one young of a stage, here."""
        checks.alive(self, "give birth")
        young = type(self)
        return young(self.model, stage, self.site, weight_class, sex, cause="birth", mother=self)

    def remove(self, cause: str = "death") -> None:
        """Die, or leave for good. The cause, which may be a new one, shows in the flows."""
        if self.alive:
            self.model.books.departure(self, checks.cause(cause))
            self._leave_mate()
            self.model.sites[self.site].remove_agent(self)
            self.model.deregister_agent(self)
            self.mother = self._sire = None  # or each animal would keep all its ancestors in memory
            if self.model.books.heredity:
                self.father = None

    def _become(self, stage: str, weight_class: str | None) -> None:
        checks.alive(self, "change")
        state = self.model.books.state_of(self._site, stage, weight_class, self._sex, self.age)
        if (stage, weight_class) != (self._stage, self._weight_class):
            event = "growth" if stage == self._stage else "transition"
            before, self._state = self._state, state
            self._stage, self._weight_class = stage, weight_class
            self.model.books.change(self, before, event)

    def _move(self, site: str) -> None:
        checks.alive(self, "move")
        state = self.model.books.state_of(
            site, self._stage, self._weight_class, self._sex, self.age
        )
        if site != self._site:
            self.model.sites[self._site].remove_agent(self)
            self.model.sites[site].add_agent(self)
            before, self._state, self._site = self._state, state, site
            self.model.books.dispersal(self, before)
            self._leave_mate()

    def _pair_with(self, mate: Animal) -> None:
        for one, other in ((self, mate), (mate, self)):
            one._mate, one.widowed = other, False
            self.model.books.note(one, "paired", other)

    def _mate_with(self, male: Animal) -> None:
        self._sire = male
        self.model.books.note(self, "paired", male)
        self.model.books.note(male, "paired", self)

    def _end_season(self) -> None:
        if self._mate:
            self._mate._mate = None
        self._mate, self._sire, self.widowed = None, None, False

    def _leave_mate(self) -> None:
        if mate := self._mate:
            self._mate = None
            self.model.books.after_the_event(mate._grieve)

    def _grieve(self) -> None:
        """Its mate has gone. It is widowed, unless it has gone too."""
        if mate := self._mate:
            self._mate, self.widowed = None, True
            self.model.books.note(self, "widowed", mate)

    # ---- What it is.

    @property
    def stage(self) -> str:
        return self._stage

    @stage.setter
    def stage(self, stage: str) -> None:
        self._become(stage, self._weight_class)

    @property
    def weight_class(self) -> str | None:
        return self._weight_class

    @weight_class.setter
    def weight_class(self, weight_class: str) -> None:
        self._become(self._stage, weight_class)

    @property
    def site(self) -> str:
        return self._site

    @site.setter
    def site(self, site: str) -> None:
        self._move(site)

    @property
    def cell(self) -> Cell | None:
        """Its site in Mesa's space, so that `move_to` and `cell.agents` work."""
        return self.model.sites[self._site] if self.alive else None

    @cell.setter
    def cell(self, cell: Cell | None) -> None:
        if cell is None or cell not in self.model.sites.values():
            raise ModelError("an animal's cell must be a site. To take it away, call remove().")
        self._move(self.model.books.states.sites[cell.coordinate])

    @property
    def sex(self) -> str | None:
        return self._sex

    @property
    def mate(self) -> Animal | None:
        return self._mate or self._sire

    @property
    def alive(self) -> bool:
        """False once it has died or emigrated."""
        return self in self.model.books.animals

    @property
    def age(self) -> int | None:
        """The censuses since its birth. Without `max_age`, only those born in the run have one."""
        return None if self._age_0 is None else self.model.year - self._age_0

    def __repr__(self) -> str:
        kind = " ".join(filter(None, (self.weight_class, self.sex, self.stage)))
        return f"<{type(self).__name__} {self.unique_id}: {kind} at {self.site}>"
