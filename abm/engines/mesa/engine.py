"""The mesa engine: a Mesa model for each replicate, whose animals it calls on in turn."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.engines.biography import Biographer
from abm.engines.mesa import checks
from abm.engines.mesa.animal import Animal
from abm.engines.mesa.books import FOUNDER, Bookkeeper, Books
from abm.engines.mesa.fates import fates_of
from abm.engines.mesa.mating import find_mates, has_lapsed
from abm.engines.mesa.world import World
from abm.errors import ModelError
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start
from abm.life_cycle.states import ALL, NO_AGE
from abm.life_cycle.steps import Independent, Mating, Step
from abm.random.streams import Streams

if TYPE_CHECKING:
    from abm.genetics.genomes.store import Roster
    from abm.genetics.pool import GenePool


class MesaEngine(Bookkeeper):
    """One agent per animal, in `worlds`. A given `world` holds the first replicate."""

    name = "mesa"
    most_animals = 2_000_000

    def __init__(
        self,
        cycle: LifeCycle,
        start: Start,
        streams: Streams,
        biographer: Biographer | None = None,
        animal: type[Animal] = Animal,
        world: World | None = None,
        genes: "GenePool | None" = None,
    ) -> None:
        if not (isinstance(animal, type) and issubclass(animal, Animal)):
            raise ModelError(f"'animal' must be a subclass of offtake.Animal, not {animal!r:.100}.")
        checks.spelling(animal)
        super().__init__(cycle, start, streams, biographer, genes)
        self.animal, self.custom = animal, animal is not Animal
        self.season, self.founded = "", False
        self.worlds = [World() if r or not world else world for r in range(len(streams.replicates))]
        keys = streams.keys("founders")
        for r, each in enumerate(self.worlds):
            each.open(Books(self, r, each.random))
            each.rng = np.random.default_rng(keys[r])
            if genes:
                from abm.engines.mesa.genes import Heredity  # a run without genes imports none

                each.books.heredity = Heredity(genes, r, each.books.animals, each.random)
                each.books.heredity.found(self.ledger.counts[r])
        founders = self.ledger.counts.copy()
        self.ledger.counts[:] = 0
        self._add(FOUNDER, founders, keys)
        self.founded = True
        self.end_year()

    def begin_season(self, season: str) -> None:
        self.season = season
        if self.animal.step is not Animal.step:
            for _, world in self._seeded(self.streams.keys(f"season {season}", self.year)):
                animals = list(world.books.animals)
                world.random.shuffle(animals)  # so that the oldest are not always first to act
                for animal in animals:
                    if animal.alive:
                        animal.step()

    def end_year(self) -> None:
        self._refuse_the_uncounted()
        for world in self.worlds:
            if world.books.heredity:
                world.books.heredity.take_stock()

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        for r, world in self._seeded(keys):
            fates, living = (
                cache(partial(fates_of, step, probabilities[r % len(probabilities)])),
                world.books.animals,
            )
            heredity = world.books.heredity if len(step.table.layout.broods) else None
            if heredity:
                heredity.begin_births(step.index)
            with world.books.event():
                for animal in list(living):  # a copy, so that newcomers sit this event out
                    if (open_to_it := fates(animal._state)) and animal in living:
                        animal._meet(open_to_it)
            if heredity:
                heredity.end_births()

    def _grow_older(self, older: np.ndarray) -> None:
        states = older.tolist()
        for world in self.worlds:
            for animal in world.books.animals:
                animal._state = states[animal._state]

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        for r, world in self._seeded(keys):
            alike = defaultdict(list)
            for animal in world.books.animals if numbers[r].any() else ():
                alike[animal._state].append(animal)
            taken = [
                animal
                for state in np.flatnonzero(numbers[r]).tolist()
                for animal in self._choose(world, alike[state], int(numbers[r, state]), step)
            ]
            with world.books.event():
                for animal in taken:
                    checks.alive(animal, f"be taken by '{step.cause}' as well")
                    animal.remove(step.cause)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self._add(step.cause, numbers, keys)

    def pair(self, step: Mating, probabilities: np.ndarray, keys: np.ndarray) -> None:
        rates = [row.reshape(len(row), -1).tolist() for row in step.split(probabilities)]
        for r, world in self._seeded(keys):
            find_mates(world, step, *(own[r % len(own)] for own in rates))

    def mated(self, before: Mating | None = None) -> np.ndarray:
        return self._count(
            lambda animal: animal.mate and not (before and has_lapsed(animal, before))
        )

    def roster(self) -> "Roster":
        from abm.engines.mesa.genes import roster

        return roster([world.books.animals for world in self.worlds], len(self.cycle.states))

    def ids(self, replicate: int, rows: np.ndarray) -> np.ndarray:
        heredity = self.worlds[replicate].books.heredity
        assert heredity
        return np.array([heredity.ids[row] for row in rows.tolist()], np.int64)

    def strike(self, step: Step, roster: "Roster", counts: np.ndarray) -> None:
        replicates, rows = roster.last(counts)
        for r, world in enumerate(self.worlds):
            struck = set(rows[replicates == r].tolist())
            with world.books.event():
                for animal in [own for own in world.books.animals if own._genome in struck]:
                    if step.cause:
                        animal.remove(step.cause)
                    else:
                        animal._barren_in = world.year

    def recount(self) -> np.ndarray:
        return self._count(lambda animal: True)

    def _seeded(self, keys: np.ndarray) -> Iterator[tuple[int, World]]:
        """Each world with its generator set afresh, so that no step's luck depends on another's."""
        for r, world in enumerate(self.worlds):
            world.random.seed(int(keys[r]))
            yield r, world

    def _add(self, cause: str, numbers: np.ndarray, keys: np.ndarray) -> None:
        for r, world in self._seeded(keys):
            self.refuse_too_many(len(world.books.animals) + numbers[r].sum(), self.year)
            for state in np.flatnonzero(numbers[r]):
                site, kind = self.cycle.states.describe(int(state))
                weight_class, sex = (None if name == ALL else name for name in kind[1:3])
                known: dict[str, Any] = {} if kind.age == NO_AGE else {"age": kind.age}
                for _ in range(int(numbers[r, state])):
                    animal = self.animal(
                        world, kind.stage, site, weight_class, sex, cause=cause, **known
                    )
                    checks.initialised(animal)

    def _choose(self, world: World, alike: list[Animal], number: int, step: Step) -> list[Animal]:
        """Which of the animals in one state make up a set number. Their own chances weight it."""
        if self.animal.chance_of is Animal.chance_of:
            return world.random.sample(alike, number)
        # Each has a clock that rings after an exponential wait, and the first to ring are taken.
        waits = {}
        for animal in alike:
            chance, wait = (
                animal._own_chance(step.cause, number / len(alike)),
                world.random.random(),
            )
            waits[animal] = (0, -np.log1p(-wait) / chance) if chance else (1, wait)
        chosen = sorted(alike, key=waits.__getitem__)[:number]
        if waits[chosen[-1]][0]:
            self.warnings.setdefault(
                -1 - step.index,
                f"In year {self.year}, '{step.cause}' took animals that {self.animal.__name__}."
                "chance_of would have spared, as a set number was due from their stage and site. "
                "To spare a whole stage, change the event in the scenario.",
            )
        return chosen

    def _count(self, counted: Callable[[Animal], object]) -> np.ndarray:
        counts = np.zeros_like(self.ledger.counts)
        for row, world in zip(counts, self.worlds, strict=True):
            animals = (agent for agent in world.agents if isinstance(agent, Animal))
            states = [animal._state for animal in animals if counted(animal)]
            row += np.bincount(np.array(states, dtype=np.int64), minlength=len(row))
        return counts

    def _refuse_the_uncounted(self) -> None:
        reported = self.cycle.states.reported
        counted = np.isin(reported, reported[self.cycle.at_census])
        for state in np.flatnonzero(self.ledger.counts.any(axis=0) & ~counted):
            stage = self.cycle.states.describe(int(state))[1].stage
            raise ModelError(
                f"{self.animal.__name__} left animals in stage '{stage}' at a census. In this "
                "scenario that stage ends within the year, so the census would miss them."
            )
