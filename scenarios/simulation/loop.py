"""The yearly loop, written once for the three engines and the matrix model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from abm.chance.draws import Draws
from abm.chance.held import Held
from abm.engines.biography import Biographer
from abm.engines.counts import ExpectedEngine
from abm.engines.engine import Engine
from abm.errors import ModelError
from abm.formulas.expressions import variable
from abm.formulas.parameters import Scope
from abm.life_cycle.census import is_census
from abm.life_cycle.start import Known, Start, starting_point
from abm.life_cycle.steps import Collective, Independent, Mating, Step
from abm.random.rounding import at_random
from abm.random.streams import Streams, uniforms
from management.errors import DataError
from scenarios.errors import InputError
from scenarios.simulation import burn_in, collective
from scenarios.simulation.depletion import depleted
from scenarios.simulation.history import History
from scenarios.simulation.management import Management, Rule
from scenarios.simulation.settings import Chance
from scenarios.simulation.theory import always_mated
from scenarios.simulation.variant import Variant, catch_causes, removed

NO_CHANCE = Chance(demographic=False, observation=False)


class Simulation:
    """A batch of one variant's replicates, stepped by event, season or year.

    A year is: the census; this year's environment; the manager's survey and limit; then each
    season's events in order. Rates see the numbers at the census, or at the last recount.
    """

    def __init__(
        self,
        variant: Variant,
        engine: Callable[..., Engine],
        *,
        seed: int,
        replicates: Sequence[int],
        years: int,
        chance: Chance | None = None,
        rule: Rule | None = None,
        biographies: float = 0,
        values: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """`values` are those of some parameters by (replicate, 1), in place of any draws."""
        self.variant, self.years, self.cycle = variant, years, variant.cycle
        self.chance = chance = chance or variant.chance
        self.streams = Streams(seed, replicates, variant.name if variant.own_luck else "")
        self.position = 0  # of the next step in the year
        with self._refusing():
            self.draws = Draws(
                variant.variation, self.streams, chance.uncertainty, chance.environmental
            )
            self.draws.drawn |= values or {}
            genes = {}
            if variant.genetics and chance.demographic:
                # A run without genes imports none of their code.
                from scenarios.simulation.genetics import monitor

                genes["genes"] = monitor.gene_pool(variant, self.streams, years)
            self.engine = (engine if chance.demographic else ExpectedEngine)(
                self.cycle,
                self._start(),
                self.streams,
                Biographer(biographies, replicates) if biographies else None,
                **genes,
            )
            self.genetics = monitor.Monitor(variant, self.engine, years) if genes else None
            self.scope = self._baseline = variant.scope(self.draws.drawn)
            self.management = None
            if variant.manager is not None:
                self.management = Management(
                    variant.manager, self.engine, years, chance.observation, rule
                )
                sampling = variant.genetics and variant.genetics.samples
                if self.management.manager.tested_units and not sampling:
                    cause = "splitting needs [genetics.samples], from which to test the areas."
                    raise ModelError(cause, ("manager", "allocation"))
            elif rule is not None:
                raise ModelError(
                    "a catch rule needs a [manager] and a 'catch' event to act through."
                )
        self.ledger, self.warnings = self.engine.ledger, self.engine.warnings
        told = self.management.warnings if self.management else []
        self.warnings |= dict(enumerate(map(variant.explain, told), len(self.cycle.steps)))
        self._seasons_begun = 0
        self.history = History(self.cycle, self.ledger, years)
        self._changing: set[int] = set()
        self._never_idle: set[int] = set()
        for step in self.cycle.steps:
            names = self.cycle.names_in(step, variant.parameters)
            if any(map(is_census, names)) or names & self.draws.varying:
                self._changing.add(step.index)
            # The coast notices a hazard that is passed over, so that must not depend on the batch.
            if self.management and not names.isdisjoint(self.draws.drawn):
                self._never_idle.add(step.index)
        self._census_names = variant.census_names | set(filter(is_census, self.draws.rests_on))
        self._probabilities: dict[int, np.ndarray] = {}
        self._idle: set[int] = set()
        self._begin_year()

    @property
    def year(self) -> int:
        return self.engine.year

    @property
    def finished(self) -> bool:
        return self.year >= self.years

    @property
    def next_step(self) -> Step:
        return self.cycle.steps[self.position]

    @property
    def all_warnings(self) -> dict[Any, str | Held]:
        """`warnings`, and the sums from which `held.sentences` says what was held to its range."""
        years = self.year + (self.position > 0)
        genetic = self.genetics.warnings() if self.genetics else {}
        return {**self.warnings, **genetic, **self.draws.held.records(self.variant.explain, years)}

    def step_event(self) -> None:
        """Let the next event happen. After the year's last comes the census."""
        with self._refusing():
            self._do(self.next_step)
            self.position += 1
            if self.position == len(self.cycle.steps):
                self._end_year()

    def step_season(self) -> None:
        """Go on to the start of the next season that has events."""
        year, season = self.year, self.next_step.season
        while self.year == year and self.next_step.season == season:
            self.step_event()

    def step_year(self) -> None:
        """Go on to the next census."""
        with self._refusing():
            for step in self.cycle.steps[self.position :]:
                self._do(step)
            self._end_year()

    def probabilities(self, step: Step) -> np.ndarray:
        """A step's rates this year, as (replicates or 1, sites, columns)."""
        if step.index not in self._probabilities:
            probabilities, complaint = step.probabilities(self.scope)
            self.draws.held.watch(step, self.scope, probabilities, complaint is not None)
            self._probabilities[step.index] = probabilities
            fixed = step.index not in self._changing and step.index not in self._never_idle
            if fixed and isinstance(step, Independent) and step.table.is_idle(probabilities):
                self._idle.add(step.index)
        return self._probabilities[step.index]

    def _start(self) -> Start:
        """The variant's start, or each replicate's own if it rests on what was drawn."""
        variant, drawn, start = self.variant, self.draws.drawn, self.variant.start
        if drawn and not variant.start_rests_on.isdisjoint(drawn):
            start = _start_of(variant, drawn)
        if self.chance.environmental and (years := burn_in.years_of(variant)):
            start = burn_in.reshaped(variant, start, _BurnIn(self, start, years).ledger.counts)
        if start.whole or not self.chance.demographic:
            return start
        luck = uniforms(self.streams.keys("start"), len(self.cycle.states.sites))
        counts = at_random(
            start.counts.reshape(-1, luck.shape[1], len(self.cycle.states.kinds)), luck
        )
        counts = np.ascontiguousarray(counts.reshape(len(luck), -1))  # as the kernels need
        return replace(start, counts=counts, whole=True)

    def _census(self) -> dict[str, Any]:
        census, names = self.engine.start.census, self._census_names
        return census.values(self.ledger.counts, self.year, names) if names else {}

    def _rescope(self, scope: Scope) -> None:
        self.scope = scope
        for index in self._changing:
            self._probabilities.pop(index, None)

    def _begin_year(self) -> None:
        if self.genetics:
            self.genetics.census()
        if self.finished:
            return
        if self._changing:
            with self._refusing():
                self._rescope(self.draws.of_year(self.year, self._baseline.having(self._census())))
        if self.management:
            with self._refusing():
                if self.genetics and self.management.manager.tested_units:
                    self._report_samples(self.management)
                self.management.begin_year(self.year)

    def _report_samples(self, management: Management) -> None:
        from scenarios.simulation.genetics.evidence import report

        assert self.genetics and self.variant.genetics
        if self.genetics.sampled and (plan := self.variant.genetics.samples):
            report(management.manager, self.engine, self.genetics.sampled, plan)

    def _do(self, step: Step) -> None:
        engine, management, probabilities = self.engine, self.management, self.probabilities(step)
        self._reach(self.cycle.seasons.index(step.season) + 1)
        self.draws.held.count(step, self.ledger.counts)
        if step.exposed:
            self.history.note_exposure(self.year, step)
        if step.index in self._idle and not engine.custom:
            return
        keys = self.streams.keys("demography", self.year * len(self.cycle.steps) + step.index)
        if isinstance(step, Independent):
            if management and management.oversees(step):
                management.hazard(step, probabilities, keys)
            else:
                engine.draw(step, probabilities, keys)
            return
        assert isinstance(step, Collective)
        if isinstance(step, Mating):
            engine.pair(step, probabilities, keys)
        elif step.type == "inbreeding":
            if self.genetics:  # the matrix model leaves it out
                self.genetics.depress(step, probabilities, keys)
        elif step.type == "recount":
            kept = {name: self.scope.value(variable(name)) for name in step.kept}
            self._rescope(self.scope.having(self._census() | kept))
        elif step.type == "release":
            collective.release(engine, step, probabilities, keys)
        elif step.type == "remove":
            take = management.remove if management and management.oversees(step) else engine.remove
            collective.remove(engine, step, probabilities, keys, take, self._warn_of_shortfall)
        elif step.type == "ceiling":
            collective.ceiling(engine, step, probabilities, keys)
        else:
            self._catch(step, probabilities, keys)

    def _catch(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        assert self.management is not None
        self.management.catch(step, probabilities, keys)

    def _warn_of_shortfall(self, step: Step) -> None:
        if step.index not in self.warnings:
            cause = "at times there were fewer animals than this, so all of them were taken."
            told = ModelError(cause, (*step.place, "number"))
            self.warnings[step.index] = self.variant.explain(told)

    def _reach(self, seasons: int) -> None:
        """Begin this year's first so many seasons, if they have not begun."""
        while self._seasons_begun < seasons:
            self._seasons_begun += 1
            self.engine.begin_season(self.cycle.seasons[self._seasons_begun - 1])

    def _end_year(self) -> None:
        self._reach(len(self.cycle.seasons))
        self.engine.end_year()
        self.engine.year += 1
        self.position = self._seasons_begun = 0
        self.engine.refuse_too_many(self.history.note_census(self.year), self.year)
        self._begin_year()

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise InputError(self.variant.explain(error)) from None
        except DataError as error:
            raise InputError(self.variant.explain(ModelError(str(error)))) from None


def deterministic_run(variant: Variant, years: int, rule: Rule | None = None) -> Simulation:
    """The same loop with every draw replaced by its expectation."""
    simulation = Simulation(
        variant, ExpectedEngine, seed=0, replicates=[0], years=years, chance=NO_CHANCE, rule=rule
    )
    while not simulation.finished:
        simulation.step_year()
    return simulation


class _BurnIn(Simulation):
    """The expected numbers through years of weather before the first, with no manager."""

    def __init__(self, run: Simulation, start: Start, years: int) -> None:
        variant = always_mated(run.variant)
        census = replace(start.census, first_year=start.census.first_year - years)
        self._stable = replace(start, census=census)
        super().__init__(
            replace(variant, parameters=variant.shaped_by, manager=None),
            ExpectedEngine,
            seed=-1 - run.streams.seed,  # no run has such a seed, so this weather is its own
            replicates=run.streams.replicates.tolist(),
            years=years,
            chance=NO_CHANCE.model_copy(update={"environmental": True}),
            values=run.draws.drawn,
        )
        while not self.finished:
            self.step_year()

    def _start(self) -> Start:
        return self._stable

    def _catch(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        pass


class _HistoricCatch(Simulation):
    """The expected years before the first, in which `catch` events take a number at each site."""

    def __init__(
        self,
        variant: Variant,
        start: Start,
        values: Mapping[str, np.ndarray],
        catch: np.ndarray,
        years: int,
    ) -> None:
        census = replace(start.census, first_year=start.census.first_year - years)
        self._unexploited = replace(start, census=census)
        super().__init__(
            replace(variant, manager=None),
            ExpectedEngine,
            seed=0,
            replicates=range(len(catch)),
            years=years,
            chance=NO_CHANCE,
            values=values,
        )
        while not self.finished:
            self._left = catch.copy()
            self.step_year()

    def _start(self) -> Start:
        return self._unexploited

    def _catch(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        self._left -= collective.catch(self.engine, step, probabilities, self._left, keys)
        self.caught_down = self.ledger.counts.copy()


def after_historic_catch(variant: Variant, start: Start, drawn: Mapping[str, np.ndarray]) -> Start:
    """The start that the constant catch of `depleted_over` years leaves of an unexploited one."""

    def project(
        counts: np.ndarray, values: Any, catch: np.ndarray, years: int
    ) -> tuple[np.ndarray, np.ndarray]:
        past = _HistoricCatch(variant, replace(start, counts=counts), values, catch, years)
        at_census = variant.cycle.species.depleted_at == "census"
        return past.history.abundance, past.ledger.counts if at_census else past.caught_down

    return depleted(Known(variant.cycle, variant.parameters, drawn), start, project)


def after_history(variant: Variant, drawn: Mapping[str, np.ndarray]) -> Start:
    """The start that the expected years since `history_from` lead to, with their catches."""
    assert variant.past is not None
    follows = variant.past_follows
    known, years = (
        Known(variant.cycle, variant.parameters, drawn),
        variant.cycle.first_year - variant.past.cycle.first_year,
    )
    past = Simulation(
        variant.past,
        ExpectedEngine,
        seed=0,
        replicates=range(known.shape[0]),
        years=years,
        chance=NO_CHANCE,
        values={name: drawn[name] for name in drawn if follows is None or name in follows},
    )
    while not past.finished:
        past.step_year()
    censuses, own = past.history.abundance, slice(None) if drawn else 0
    catch = removed(variant, past.history.flows, past.ledger.columns, catch_causes(variant)[0])
    return replace(
        variant.start,
        counts=censuses[-1][own],
        capacity=known.capacity()[own],
        historic_catch=catch.swapaxes(0, 1)[own],
        earlier=censuses[:-1].swapaxes(0, 1)[own],
        whole=False,
    )


def _start_of(variant: Variant, drawn: Mapping[str, np.ndarray]) -> Start:
    if variant.past:
        return after_history(variant, drawn)
    start = starting_point(variant.cycle, variant.parameters, variant.shaped_by, drawn)
    gradual = variant.cycle.species.depleted_over is not None
    return after_historic_catch(variant, start, drawn) if gradual else start
