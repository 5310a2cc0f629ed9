"""Where the manager meets the animals: surveys of the coast, and removals under a limit."""

from collections.abc import Callable

import numpy as np

from abm.engines.coast import Coast
from abm.engines.counts import draw_tally
from abm.engines.engine import Engine
from abm.errors import ModelError
from abm.life_cycle.states import ALL
from abm.life_cycle.steps import Collective, Independent, Step
from management.manager import Manager
from management.rules.evidence import Evidence
from management.settings import ManagerSettings
from management.splitting import Procedure

Rule = Callable[[Evidence], float] | Procedure


class Management:
    """The manager of a batch of replicates, and the coast that is managed."""

    def __init__(
        self, settings: ManagerSettings, engine: Engine, years: int, noisy: bool, rule: Rule | None
    ) -> None:
        start, replicates = engine.start, len(engine.ledger.counts)
        self.engine, self.settings, self._replicates = engine, settings, replicates
        self._run = range(start.census.first_year, start.census.first_year + years)
        own, split = rule if isinstance(rule, Procedure) else (rule, None)
        self.manager = Manager(
            settings,
            run=self._run,
            historic_catch=self._along_the_coast(start.historic_catch, axes=2),
            uniforms=engine.streams.uniforms,
            noisy=noisy,
            whole_animals=engine.whole_animals,
            rule=own,
            split=split,
        )
        self.coast = Coast(
            start.spread, self.manager.unit_of_strip, replicates, engine.whole_animals
        )
        self.coast.holders = self.manager.boundaries.holders
        earlier = start.census.sizes(start.earlier, settings.survey.component)
        counted = start.census.sizes(start.earlier)[..., 0, :]
        # What a survey would count at capacity, with the structure of the unexploited stock.
        surveyed = np.where(counted > 0, _ratio(earlier[..., 0, :], counted), 1.0)
        self._capacity = self._along_the_coast(start.capacity * surveyed)
        for year in filter(
            settings.survey.is_due, range(settings.survey.first_year, self._run.start)
        ):
            true = earlier[..., year - self._run.start, :]
            self.manager.survey(year, self._along_the_coast(true), self._capacity)

    @property
    def warnings(self) -> list[ModelError]:
        """What a reader of the results should know of the settings."""
        told = [ModelError(note, ("manager", "past_surveys")) for note in self.settings.notes]
        if (first := self.settings.first_year) >= self._run.stop:
            cause = f"the run ends before the rule starts, in {first}. Run more years."
            told.append(ModelError(cause, ("manager",)))
        return told

    def begin_year(self, elapsed: int) -> None:
        """Spread the animals along the coast, and let the manager survey and set limits."""
        engine, survey, year = self.engine, self.settings.survey, self._run.start + elapsed
        counts, census = engine.ledger.counts, engine.start.census
        by_strip = self.coast.spread_afresh(counts, engine.streams.keys("spread", elapsed))
        if survey.is_due(year):
            if (survey.component or census.counted or ALL) != ALL:
                # A site's animals have the same make-up in all its strips.
                part = _ratio(census.sizes(counts, survey.component), census.sizes(counts, ALL))
                cells, by_strip = self.coast.cells, np.zeros_like(by_strip)
                members = self.coast.members * part.repeat(np.diff(cells.first), axis=1)
                np.add.at(by_strip.T, cells.strip, members.T)
            self.manager.survey(year, by_strip, self._capacity)
        self.manager.begin_year(year)

    def oversees(self, step: Step) -> bool:
        """Whether a step is a hazard or a removal that counts against the limit."""
        counted = (*self.settings.counts, *self.settings.caps)
        return step.type in ("hazard", "remove") and step.cause in counted

    def catch(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """Take a portion of what the limit still allows, or as much of that as there is."""
        selectivity, port_bias, portion = step.split(probabilities)
        wanted = self.manager.allowance() * portion[:, :1, 0]
        if self.engine.whole_animals:
            wanted = np.floor(wanted + 0.5)
        if wanted.any():
            counts, bias = self.engine.ledger.counts, port_bias[:, 0, 0].copy()
            by_state, by_unit = self.coast.catch(counts, wanted, selectivity, bias, keys)
            self.engine.remove(step, by_state, keys)
            self.manager.report(by_unit)

    def hazard(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """Count a hazard's victims against the limit; under a cap, spare those beyond it."""
        engine, before = self.engine, self.engine.ledger.counts.copy()
        if step.cause in self.settings.caps:
            layout = step.table.layout
            tally = draw_tally(keys, before, layout, probabilities, engine.whole_animals)
            first = layout.first[:-1]  # a hazard's first outcome is its removal, if it has one
            victims = (tally[:, :, first] * (layout.kind[first] < 0)).reshape(before.shape)
            self.remove(step, victims.copy(), keys)
        else:
            engine.draw(step, probabilities, keys)
            victims = np.maximum(before - engine.ledger.counts, 0)
            keys = engine.streams.keys(f"whereabouts {step.index}", engine.year)
            _, by_unit = self.coast.locate(before, victims, self._most(step), keys)
            self.manager.report(by_unit, incidental=True)

    def remove(self, step: Step, victims: np.ndarray, keys: np.ndarray) -> None:
        """Take these by (replicate, state) and count them, sparing any that are beyond a cap."""
        counts = self.engine.ledger.counts.copy()
        by_state, by_unit = self.coast.locate(counts, victims, self._most(step), keys)
        self.engine.remove(step, by_state, keys)
        self.manager.report(by_unit, incidental=True)

    def _most(self, step: Step) -> np.ndarray:
        cap = self.manager.cap()
        return cap if step.cause in self.settings.caps else np.full_like(cap, np.inf)

    def _along_the_coast(self, by_site: np.ndarray, axes: int = 1) -> np.ndarray:
        """Expected numbers by replicate, and by strip in place of site, the last of some axes."""
        spread = self.engine.start.spread
        by_strip = np.zeros((*by_site.shape[:-1], spread.shape[1]))
        for site, shares in enumerate(spread):  # no matrix product: its rounding varies with size
            used = np.flatnonzero(shares)
            by_strip[..., used] += by_site[..., [site]] * shares[used]
        return np.broadcast_to(by_strip, (self._replicates, *by_strip.shape[-axes:]))


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)
