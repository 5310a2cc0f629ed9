"""The books: how many animals are in each state, and the cause of every arrival and departure."""

from typing import NamedTuple

import numpy as np

from abm.compiling import compiled
from abm.formulas.expressions import ZERO
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Collective, Independent, Step

ARRIVE, DEPART = 1, -1


class Flow(NamedTuple):
    """One column of the books."""

    season: str
    state: int
    cause: str
    sign: int  # ARRIVE or DEPART


class Ledger:
    """Counts by (replicate, state), and this year's signed flows by (replicate, column)."""

    def __init__(self, cycle: LifeCycle, counts: np.ndarray) -> None:
        self.cycle, self.counts = cycle, counts
        self.columns: dict[Flow, int] = {}
        self._entries = {s.index: self._plan(s) for s in cycle.steps if isinstance(s, Independent)}
        self._by_state = {s.index: self._plan_by_state(s) for s in cycle.steps if s.cause}
        self.flows = np.zeros((len(counts), len(self.columns)))
        self._older: np.ndarray | None = None

    def book(self, step: Independent, tally: np.ndarray) -> None:
        """Enter how many animals fell in each column of a table, by (replicate, site, column)."""
        _book(tally.reshape(len(tally), -1), self._entries[step.index], self.counts, self.flows)

    def book_by_state(self, step: Step, change: np.ndarray) -> None:
        """Enter the signed change by (replicate, state) that a step's own cause has made."""
        _book(np.abs(change), self._by_state[step.index], self.counts, self.flows)

    def grow_older(self, step: Independent) -> np.ndarray:
        """Move the counts on by a year of age. Return, by state, the state that it becomes."""
        if self._older is None:
            kinds, sites = len(step.states.kinds), np.arange(len(step.states.sites))
            self._older = (
                (sites[:, None] * kinds + step.table.layout.kind).astype(np.uint16).ravel()
            )
        _move_up(self.counts, self._older)
        return self._older

    def book_one(self, replicate: int, flow: Flow) -> None:
        """Enter one animal's arrival or departure, for any cause at all."""
        column = self._column(flow)
        if column == self.flows.shape[1]:
            self.flows = np.pad(self.flows, ((0, 0), (0, 1)))
        self.flows[replicate, column] += flow.sign
        self.counts[replicate, flow.state] += flow.sign

    def close_year(self) -> np.ndarray:
        """Hand over the year's flows, and begin afresh."""
        flows, self.flows = self.flows, np.zeros_like(self.flows)
        return flows

    def _column(self, flow: Flow) -> int:
        flow = flow._replace(state=int(self.cycle.states.reported[flow.state]))
        return self.columns.setdefault(flow, len(self.columns))

    def _entry(self, source: int, flow: Flow) -> tuple[int, int, int, int]:
        return source, flow.state, flow.sign, self._column(flow) if flow.cause else -1

    def _plan(self, step: Independent) -> np.ndarray:
        """Rows of: position in the tally, state, sign, and column or -1."""
        states, table, rows = step.states, step.table, []
        for state in range(len(states)):
            site, kind = divmod(state, len(states.kinds))
            for o in table.fates[kind]:
                after = states.number(site if o.site is None else o.site, o.kind)
                moves = [(o.column, state, o.cause or "", DEPART)] * (o.leaves or after != state)
                if not o.leaves and after != state:
                    moves.append((o.column, after, o.cause or "", ARRIVE))
                for brood in o.broods:
                    for column, young in enumerate(brood.kinds, brood.kind_column):
                        moves.append((column, states.number(site, young), brood.cause, ARRIVE))
                for column, where, cause, sign in moves:
                    flow = Flow(step.season, where, cause, sign)
                    rows.append(self._entry(site * table.size + column, flow))
        return np.array(rows, dtype=np.int64).reshape(-1, 4)

    def _plan_by_state(self, step: Step) -> np.ndarray:
        kinds = len(step.states.kinds)
        touched = step.exposed
        if isinstance(step, Collective) and step.type != "catch":
            rates = step.rows[0][2]
            touched = tuple(kind for kind in range(kinds) if rates[kind] != ZERO)
        sign = ARRIVE if step.type == "release" else DEPART
        rows = [
            self._entry(state, Flow(step.season, state, step.cause, sign))
            for state in range(len(step.states))
            if state % kinds in touched
        ]
        return np.array(rows, dtype=np.int64).reshape(-1, 4)


@compiled()
def _move_up(counts: np.ndarray, older: np.ndarray) -> None:
    for r in range(len(counts)):
        for state in range(len(older) - 1, -1, -1):  # the oldest first, so that none moves twice
            number, counts[r, state] = counts[r, state], 0.0
            counts[r, older[state]] += number


@compiled()
def _book(tally: np.ndarray, entries: np.ndarray, counts: np.ndarray, flows: np.ndarray) -> None:
    for r in range(len(tally)):
        for e in range(len(entries)):
            change = tally[r, entries[e, 0]] * entries[e, 2]
            counts[r, entries[e, 1]] += change
            if entries[e, 3] >= 0:
                flows[r, entries[e, 3]] += change
        for state in range(counts.shape[1]):
            counts[r, state] = max(counts[r, state], 0.0)  # expectations round a little below 0
