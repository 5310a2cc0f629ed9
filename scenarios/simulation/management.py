"""Where the manager meets the animals: surveys of the coast, and removals under a limit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from abm.engines.coast import Coast
from abm.engines.counts import draw_tally
from abm.engines.engine import Engine
from abm.life_cycle.steps import Collective, Independent
from management.manager import Manager
from management.rules import Evidence
from management.settings import ManagerSettings

Rule = Callable[[Evidence], float]


class Management:
    """The manager of a batch of replicates, and the coast that is managed."""

    def __init__(
        self, settings: ManagerSettings, engine: Engine, years: int, noisy: bool, rule: Rule | None
    ) -> None:
        start, replicates = engine.start, len(engine.ledger.counts)
        self.engine, self.settings, self._noisy = engine, settings, noisy
        self.manager = Manager(
            settings,
            strips=start.spread.shape[1],
            years=years,
            historic_catch=start.historic_catch[..., -1, :] @ start.spread
            + np.zeros((replicates, 1)),
            whole_animals=engine.whole_animals,
            rule=rule,
        )
        self.coast = Coast(
            start.spread, self.manager.unit_of_strip, replicates, engine.whole_animals
        )

    def begin_year(self, year: int) -> None:
        """Spread the animals along the coast, and let the manager survey and set limits."""
        streams = self.engine.streams
        by_strip = self.coast.spread_afresh(self.engine.ledger.counts, streams.keys("spread", year))
        uniforms = partial(streams.uniforms, "surveys", year) if self._noisy else None
        self.manager.begin_year(year, by_strip, uniforms)

    def oversees(self, step: Independent) -> bool:
        """Whether a step is a hazard that counts against the limit."""
        return step.type == "hazard" and step.cause in (*self.settings.counts, *self.settings.caps)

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
        engine, allowance = self.engine, self.manager.allowance()
        before = engine.ledger.counts.copy()
        if step.cause in self.settings.caps:
            layout = step.table.layout
            tally = draw_tally(keys, before, layout, probabilities, engine.whole_animals)
            first = layout.first[:-1]  # a hazard's first outcome is its removal, if it has one
            victims = (tally[:, :, first] * (layout.kind[first] < 0)).reshape(before.shape)
            by_state, by_unit = self.coast.locate(before, victims.copy(), allowance, keys)
            engine.remove(step, by_state, keys)
        else:
            engine.draw(step, probabilities, keys)
            victims = np.maximum(before - engine.ledger.counts, 0)
            keys = engine.streams.keys(f"whereabouts {step.index}", engine.year)
            _, by_unit = self.coast.locate(before, victims, np.full_like(allowance, np.inf), keys)
        self.manager.report(by_unit)
