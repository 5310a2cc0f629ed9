"""`offtake.Model`: one replicate of a scenario, as a Mesa model to step, watch and collect from."""

import secrets
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import mesa
import numpy as np
import pandas as pd

from abm.chance.held import sentences
from abm.engines.mesa.animal import Animal
from abm.engines.mesa.engine import MesaEngine
from abm.engines.mesa.world import World
from scenarios.errors import InputError
from scenarios.language.loading import Source, load
from scenarios.results import tables
from scenarios.results.batch import batch_of
from scenarios.results.biographies import tell
from scenarios.simulation.loop import Simulation
from scenarios.simulation.management import Rule


class Model(World):
    """One replicate, with an `Animal` for each animal. `step()` is a year.

    Further keywords set the scenario's parameters. With the same seed, it is replicate 0 of
    `offtake.run(..., engine="mesa")`. `running` turns False after `years`. `rng` is Mesa's name
    for the seed, and may also be a NumPy generator, from which a seed is drawn.
    """

    # Mesa 3.5 has scenarios of its own. If a model holds one, SolaraViz's reset passes it for ours.
    scenario: Any = None

    def __init__(
        self,
        scenario: Source,
        variant: str | None = None,
        seed: int | None = None,
        animal: type[Animal] = Animal,
        years: int | None = None,
        rule: Rule | None = None,
        chance: Mapping[str, bool] | None = None,
        biographies: bool | float = True,
        rng: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__()
        self.scenario = None
        study = load(scenario)
        if rng is not None and "rng" in study.parameters:  # the scenario has first claim
            kwargs["rng"] = rng
        elif rng is not None:
            if seed is not None:
                raise InputError("Give seed= or rng=, not both: they mean the same.")
            seed = _seed_from(rng)
        if isinstance(seed, str) and seed.strip().isdecimal():  # from a text box in SolaraViz
            seed = int(seed)
        if seed is None and study.run.seed is None:
            seed = secrets.randbelow(10**9)
        study = study.configured(
            variants=study.variant(variant).base,
            seed=seed,
            years=years,
            chance=chance,
            biographies=biographies,
            parameters=kwargs,  # SolaraViz knows them by no other name
            replicates=1,
            engine="mesa",
        )
        chosen = study.variant(variant)
        if not chosen.chance.demographic:
            raise InputError("A Model holds individual animals, so it needs demographic chance.")
        assert study.run.seed is not None
        self._study, self.variant, self.seed = study, chosen.name, study.run.seed
        self.years, self.seasons = study.run.years, study.cycle.seasons
        self.stages, self.weight_classes = (
            study.cycle.states.stages,
            study.cycle.states.weight_classes,
        )
        self._simulation = Simulation(
            chosen,
            partial(MesaEngine, animal=animal, world=self),
            seed=self.seed,
            replicates=[0],
            years=self.years,
            rule=rule,
            biographies=study.run.biographies,
        )
        self._interrupted = False
        self.datacollector = mesa.DataCollector(self._reporters())
        self.datacollector.collect(self)

    def step(self) -> None:
        """Go on to the next census."""
        if not self._simulation.finished:
            self._advance(self._simulation.step_year)
            self.datacollector.collect(self)

    def step_season(self) -> None:
        """Go through the next season that has events. After the year's last comes the census."""
        if self._simulation.finished:
            return
        steps = self._study.cycle.steps
        if not steps or (self.next_season == steps[-1].season and not self._interrupted):
            self.step()  # through Mesa, which counts the steps
        else:
            self._advance(self._simulation.step_season)

    @property
    def next_season(self) -> str:
        """The season that `step_season` goes through next."""
        cycle = self._study.cycle
        return self._simulation.next_step.season if cycle.steps else cycle.seasons[0]

    @property
    def warnings(self) -> list[str]:
        return sentences([(1, self._simulation.all_warnings)])

    def count(self, **traits: Any) -> int:
        """The living animals, or those with given attributes: `count(stage="adult")`."""
        animals = self.books.animals
        return sum(all(getattr(a, name) == is_ for name, is_ in traits.items()) for a in animals)

    def table(self, name: str) -> pd.DataFrame | None:
        """One of a run's tables, up to the last census. Biographies go up to this moment."""
        if name not in tables.TABLES:
            raise InputError(
                f"There is no table '{name}'. Choose from: {', '.join(tables.TABLES)}."
            )
        return _plain(tables.TABLES[name](self._study, batch_of(self._simulation)))

    @property
    def abundance(self) -> pd.DataFrame:
        return self.table("abundance")

    @property
    def flows(self) -> pd.DataFrame:
        return self.table("flows")

    @property
    def management(self) -> pd.DataFrame | None:
        return self.table("management")

    @property
    def biographies(self) -> pd.DataFrame | None:
        return self.table("biographies")

    def life_story(self, animal: Animal | int) -> list[str]:
        """A sentence for each event so far in the life of an animal, or of one's `unique_id`."""
        biographer = self.books.engine.biographer
        number = animal.unique_id if isinstance(animal, Animal) else animal
        entries = biographer.entries(number) if biographer else None
        if not biographer or not entries or not len(entries["animal"]):
            raise InputError(f"This model has not recorded the life of animal {number!r}.")
        entries["year"] = entries["year"] + self._study.first_year
        return tell(entries, list(biographer.words), self._study.cycle.states)

    def _advance(self, move: Callable[[], None]) -> None:
        if self._interrupted:
            raise InputError("This model stopped part of the way through an event. Make a new one.")
        self._interrupted, self.running = True, False
        move()
        self._interrupted, self.running = False, not self._simulation.finished

    def _reporters(self) -> dict[str, Any]:
        """The year, the total, and the numbers by stage and, if there are several, by site."""
        states = self._study.cycle.states
        counted = dict.fromkeys(
            states.describe(state)[1].stage
            for state, shown in enumerate(self._study.cycle.at_census)
            if shown
        )
        reporters = {stage: partial(Model.count, stage=stage) for stage in counted}
        if len(states.sites) > 1:
            reporters |= {site: partial(Model.count, site=site) for site in states.sites}
        own = {"year": "year", "total": Model.count}
        return own | {name: reporter for name, reporter in reporters.items() if name not in own}


def _seed_from(rng: Any) -> Any:
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(10**9))
    return int(rng) if isinstance(rng, np.integer) else rng


def _plain(table: pd.DataFrame | None) -> pd.DataFrame | None:
    if table is None:
        return None
    return table.astype(dict.fromkeys(table.select_dtypes("category"), str))
