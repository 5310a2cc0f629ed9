"""What a simulation keeps of each year, in dense arrays."""

from typing import NamedTuple

import numpy as np

from abm.engines.ledger import Ledger
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Step


class Exposure(NamedTuple):
    """A state that a hazard or a catch can take animals from."""

    season: str
    state: int
    cause: str


class History:
    """Arrays by (year, replicate, column), with years first so that each is written in one piece.

    The columns of `abundance` are the states, those of `flows` are the ledger's, and those of
    `available` are `exposures`: the animals present when a season's first such hazard began.
    """

    def __init__(self, cycle: LifeCycle, ledger: Ledger, years: int) -> None:
        self._ledger, self._states, reported = ledger, cycle.states, cycle.states.reported
        kinds, columns = len(cycle.states.kinds), dict[Exposure, int]()
        self._new: dict[int, tuple[slice, np.ndarray]] = {}
        for step in cycle.steps:
            first = len(columns)
            exposed = np.arange(len(cycle.states)).reshape(-1, kinds)[:, list(step.exposed)]
            for state in np.unique(reported[exposed]).tolist():
                columns.setdefault(Exposure(step.season, state, step.cause), len(columns))
            states = [exposure.state for exposure in list(columns)[first:]]
            if states:
                self._new[step.index] = (
                    slice(first, len(columns)),
                    cycle.states.pools.searchsorted(states),
                )
        self.exposures, self.declared_flows = tuple(columns), len(ledger.columns)
        self.abundance = np.zeros((years + 1, *ledger.counts.shape))
        self.flows = np.zeros((years, *ledger.flows.shape))
        self.available = np.zeros((years, len(ledger.counts), len(columns)))
        self.abundance[0] = ledger.counts

    def note_exposure(self, year: int, step: Step) -> None:
        if step.index in self._new:
            columns, pools = self._new[step.index]
            self.available[year, :, columns] = self._states.pooled(self._ledger.counts)[:, pools]

    def note_census(self, year: int) -> float:
        """Keep the census and the flows that led to it. Return the largest replicate's size."""
        flows = self._ledger.close_year()
        if extra := flows.shape[1] - self.flows.shape[2]:  # a custom animal found a new cause
            self.flows = np.pad(self.flows, ((0, 0), (0, 0), (0, extra)))
        self.flows[year - 1], self.abundance[year] = flows, self._ledger.counts
        return float(np.einsum("rs->r", self._ledger.counts).max())
