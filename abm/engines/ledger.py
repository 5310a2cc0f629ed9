"""The books: how many animals are in each state, and the cause of every arrival and departure."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.formulas.expressions import ZERO
from abm.kernels import kernel, uint64
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Collective, Independent, Step

ARRIVE, DEPART = 1, -1


class Flow(NamedTuple):
    """One column of the books."""

    season: str
    state: int
    cause: str
    sign: int  # ARRIVE or DEPART


class _Entries(NamedTuple):
    """How a step's tally is entered. One list of rows serves every site."""

    rows: np.ndarray  # position in a site's tally, site moved to or -1, kind, sign, and cause or -1
    columns: np.ndarray  # by (cause and sign, state), the column of the flows or -1


class Ledger:
    """Counts by (replicate, state), and this year's signed flows by (replicate, column).

    A column's state is the one that results report, so it may stand for several ages.
    """

    def __init__(self, cycle: LifeCycle, counts: np.ndarray) -> None:
        self.cycle, self.counts = cycle, counts
        columns, self._entries, self._by_state = _plan(cycle.steps)
        self.columns = dict(columns)
        self.flows = np.zeros((len(counts), len(self.columns)))

    def book(self, step: Independent, tally: np.ndarray) -> None:
        """Enter how many animals fell in each column of a table, by (replicate, site, column)."""
        _book(tally, *self._entries[step.index], self.counts, self.flows)

    def book_by_state(self, step: Step, numbers: np.ndarray) -> None:
        """Enter those by (replicate, state) that a step has released, or removed for its cause."""
        tally = np.ascontiguousarray(numbers).reshape(len(numbers), len(step.states.sites), -1)
        _book(tally, *self._by_state[step.index], self.counts, self.flows)

    def grow_older(self, step: Independent) -> np.ndarray:
        """Move the counts on by a year of age. Return, by state, the state that it becomes."""
        _move_up(self.counts, older := _older(step))
        return older

    def book_one(self, replicate: int, flow: Flow) -> None:
        """Enter one animal's arrival or departure, for any cause at all."""
        reported = flow._replace(state=int(self.cycle.states.reported[flow.state]))
        column = self.columns.setdefault(reported, len(self.columns))
        if column == self.flows.shape[1]:
            self.flows = np.pad(self.flows, ((0, 0), (0, 1)))
        self.flows[replicate, column] += flow.sign
        self.counts[replicate, flow.state] += flow.sign

    def close_year(self) -> np.ndarray:
        """Hand over the year's flows, and begin afresh."""
        flows, self.flows = self.flows, np.zeros_like(self.flows)
        return flows


@lru_cache(maxsize=8)
def _older(step: Independent) -> np.ndarray:
    firsts = np.arange(0, len(step.states), len(step.states.kinds))
    return (firsts[:, None] + step.table.layout.kind).astype(np.uint16).ravel()


Move = tuple[int, int, int, int, str]  # as a row of `_Entries`, but with its cause by name


@lru_cache(maxsize=8)
def _plan(
    steps: tuple[Step, ...],
) -> tuple[dict[Flow, int], dict[int, _Entries], dict[int, _Entries]]:
    """The columns; and by step, the entries for its table and for numbers given by state."""
    columns: dict[Flow, int] = {}
    drawn = {s.index: _entries(s, _fates(s), columns) for s in steps if isinstance(s, Independent)}
    by_state = {s.index: _entries(s, _numbers(s), columns) for s in steps if s.cause}
    return columns, drawn, by_state


def _fates(step: Independent) -> Iterator[Move]:
    after = step.table.layout.kind
    for kind, fates in enumerate(step.table.fates):
        for o in fates:
            if o.site is not None or after[o.column] != kind:
                site = -1 if o.site is None else o.site
                yield o.column, -1, kind, DEPART, o.cause or ""
                if not o.leaves:
                    yield o.column, site, after[o.column], ARRIVE, o.cause or ""
            for brood in o.broods:
                for column in range(brood.kind_column, brood.kind_column + len(brood.kinds)):
                    yield column, -1, after[column], ARRIVE, brood.cause


def _numbers(step: Step) -> Iterator[Move]:
    touched = step.exposed
    if isinstance(step, Collective) and step.type != "catch":
        touched = tuple(kind for kind, rate in enumerate(step.rows[0][2]) if rate != ZERO)
    sign = ARRIVE if step.type == "release" else DEPART
    return ((kind, -1, kind, sign, step.cause) for kind in touched)


def _entries(step: Step, moves: Iterable[Move], columns: dict[Flow, int]) -> _Entries:
    """The entries for some moves. Flows that are new are added to `columns`, site by site."""
    states, causes = step.states, dict[tuple[str, int], int]()
    listed = [
        (*move, sign, causes.setdefault((cause, sign), len(causes)) if cause else -1)
        for *move, sign, cause in moves
    ]
    rows = np.array(listed, dtype=np.int64).reshape(-1, 5)
    position, to, kind, _, cause = rows.T
    destination = np.full(position.max(initial=0) + 1, -1)
    np.maximum.at(destination, position, to)
    found, named = np.full((len(causes), len(states)), -1), list(causes)
    for site in range(len(states.sites)):
        own = (cause >= 0) & (destination[position] != site)  # nobody disperses to where it is
        state = states.reported[np.where(to < 0, site, to) * len(states.kinds) + kind]
        cells = (cause * len(states) + state)[own]
        for cell in dict.fromkeys(cells[found.ravel()[cells] < 0].tolist()):
            number, where = divmod(cell, len(states))
            flow = Flow(step.season, where, *named[number])
            found[number, where] = columns.setdefault(flow, len(columns))
    return _Entries(rows, np.ascontiguousarray(found[:, states.reported]))


@kernel
def _move_up(counts: np.ndarray, older: np.ndarray) -> None:
    for r in range(len(counts)):
        for state in range(len(older) - 1, -1, -1):  # the oldest first, so that none moves twice
            number, counts[r, state] = counts[r, state], 0.0
            counts[r, older[state]] += number


@kernel
def _book(
    tally: np.ndarray, rows: np.ndarray, columns: np.ndarray, counts: np.ndarray, flows: np.ndarray
) -> None:
    kinds = counts.shape[1] // tally.shape[1]
    for r in range(len(tally)):
        own_counts, own_flows = counts[r], flows[r]
        for site in range(tally.shape[1]):
            own = tally[r, site]
            for e in range(len(rows)):
                change = own[uint64(rows[e, 0])] * rows[e, 3]
                if change == 0:
                    continue
                state = uint64((site if rows[e, 1] < 0 else rows[e, 1]) * kinds + rows[e, 2])
                own_counts[state] += change
                column = columns[uint64(rows[e, 4]), state] if rows[e, 4] >= 0 else -1
                if column >= 0:
                    own_flows[uint64(column)] += change
        for state in range(counts.shape[1]):
            counts[r, state] = max(counts[r, state], 0.0)  # expectations round a little below 0
