"""The arrays engine: it makes room in the columns, calls the kernels and keeps the books."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from abm.engines.arrays import fates, groups, mating
from abm.engines.arrays.plan import Plan, make_plan, room_needed
from abm.engines.arrays.rows import (
    BARREN,
    BEREAVED,
    COLUMNS,
    GAVE_BIRTH,
    OWN_CAUSE,
    Rows,
    count,
    grow_older,
    relocate,
    unpack,
)
from abm.engines.biography import Biographer
from abm.engines.engine import Engine
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start
from abm.life_cycle.states import ALL
from abm.life_cycle.steps import Independent, Mating, Step
from abm.random.streams import Streams

if TYPE_CHECKING:
    from abm.genetics.pool import GenePool
    from abm.genetics.store import Roster

SPARE = 1.25  # rows kept for each one needed; untouched ones cost no memory
ELBOW_ROOM = 200  # and these besides, since small populations wander furthest
MAX_ROWS = 200_000_000  # in a whole batch


class ArraysEngine(Engine):
    """One row per animal, in `rows`."""

    name = "arrays"
    most_animals = 100_000_000

    def __init__(
        self,
        cycle: LifeCycle,
        start: Start,
        streams: Streams,
        biographer: Biographer | None = None,
        genes: "GenePool | None" = None,
    ) -> None:
        super().__init__(cycle, start, streams, biographer, genes)
        self._barren = any(s.type == "inbreeding" and not s.cause for s in cycle.steps)
        self._heredity = None
        if genes:
            from abm.engines.arrays.genes import Heredity  # a run without genes imports none of it

            self._heredity = Heredity(genes)
        replicates = len(streams.replicates)
        self.rows = Rows(
            **{name: np.empty(0, dtype) for name, dtype in COLUMNS.items()},
            start=np.zeros(replicates + 1, dtype=np.int64),
            size=np.zeros(replicates, dtype=np.int64),
            next_id=np.zeros(replicates, dtype=np.int64),
            log=np.empty((0, 6), dtype=np.int64),
            logged=np.zeros(1, dtype=np.int64),
        )
        self._plans: dict[int, tuple[Plan, fates.Scratch]] = {}
        self._queues: dict[int, mating.Queues] = {}
        self._add(None, self.ledger.counts, streams.keys("founders"))

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        table = step.table
        if step.index not in self._plans:
            plan = make_plan(table, self.cycle.has_pairs, self.biographer is not None, self._barren)
            self._plans[step.index] = plan, fates.make_scratch(plan)
        newcomers = np.zeros(len(keys))
        if len(table.layout.broods):
            room_needed(self.ledger.counts, table.layout, probabilities, newcomers)
            self._make_room(newcomers)
        tally = np.zeros((len(keys), *probabilities.shape[1:]))
        plan, scratch = self._plans[step.index]
        heredity = self._heredity if len(table.layout.broods) else None
        if heredity:
            heredity.find_fathers(self.rows, step, self.ledger.counts)
        with self._logging(step.season, step, newcomers):
            fates.draw_fates(
                self.rows, plan, table.layout, scratch, probabilities, keys, self.year, tally
            )
        if heredity:
            heredity.endow(self.rows, int(newcomers.sum()), self.year, step)
        self.ledger.book(step, tally)

    def end_year(self) -> None:
        if self._barren:
            self.rows.tag[:] &= ~(1 << BARREN)

    def _grow_older(self, older: np.ndarray) -> None:
        grow_older(self.rows, older)

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        with self._logging(step.season, step.cause):
            groups.remove_animals(self.rows, numbers.copy(), self.ledger.counts.copy(), keys)
        self.ledger.book_by_state(step, -numbers)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        self._add(step, numbers, keys)
        self.ledger.book_by_state(step, numbers)

    def pair(self, step: Mating, probabilities: np.ndarray, keys: np.ndarray) -> None:
        if step.index not in self._queues:
            self._queues[step.index] = mating.make_queues(step)
        rates = probabilities.reshape(*probabilities.shape[:2], len(step.rows), -1)
        seekers = np.empty((2, self.rows.size.max()), dtype=np.int32)
        with self._logging(step.season, "paired"):
            mating.form_pairs(self.rows, rates, self._queues[step.index], keys, seekers)

    def mated(self) -> np.ndarray:
        counts = np.zeros_like(self.ledger.counts)
        if self.cycle.has_pairs:
            count(self.rows, True, counts)
        return counts

    def roster(self) -> "Roster":
        assert self._heredity
        return self._heredity.roster(self.rows)

    def strike(self, step: Step, struck: np.ndarray) -> None:
        if not step.cause:
            self.rows.tag[struck] |= 1 << BARREN
            return
        taken = np.zeros_like(self.ledger.counts)
        with self._logging(step.season, step.cause):
            groups.remove_marked(self.rows, struck, taken)
        self.ledger.book_by_state(step, -taken)

    def recount(self) -> np.ndarray:
        counts = np.zeros_like(self.ledger.counts)
        count(self.rows, False, counts)
        return counts

    def animals(self, replicate: int = 0) -> dict[str, np.ndarray]:
        """A copy of the columns of one replicate in the batch, in no particular order."""
        first, size = self.rows.start[replicate], self.rows.size[replicate]
        own = {name: getattr(self.rows, name)[first : first + size].copy() for name in self._kept}
        return unpack(own.pop("tag")) | own

    @property
    def _kept(self) -> list[str]:
        return ["state", "tag", *["mate"] * self.cycle.has_pairs, *["genome"] * bool(self.genes)]

    def _add(self, step: Step | None, numbers: np.ndarray, keys: np.ndarray) -> None:
        """Add a step's animals, or with none the founders."""
        season, cause = (step.season, step.cause) if step else ("", "founder")
        classes = self.cycle.states.weight_classes
        own = [k.weight_class for k in self.cycle.states.kinds]
        own_weight = np.array([-1 if name == ALL else classes.index(name) for name in own])
        weights = self.start.weights[:, : len(classes)].copy()
        newcomers = numbers.sum(axis=1)
        self._make_room(newcomers)
        with self._logging(season, cause, newcomers):
            groups.add_animals(self.rows, numbers, own_weight, weights, keys)
        if self._heredity:
            self._heredity.endow(self.rows, int(newcomers.sum()), self.year, step)

    def _make_room(self, newcomers: np.ndarray) -> None:
        rows = self.rows
        needed = rows.size + newcomers
        if len(rows.state) and (rows.start[:-1] + needed <= rows.start[1:]).all():
            return
        self.refuse_too_many(needed.max(), self.year)
        if needed.sum() > MAX_ROWS:
            raise BatchTooLarge
        # All get at least the mean's room, or among many small ones some would always be full.
        room = np.maximum(needed, needed.mean()) * SPARE + ELBOW_ROOM
        start = np.concatenate([[0], np.cumsum(room.astype(np.int64))])
        for name in self._kept:  # one at a time, to hold two copies of one column at most
            column = np.empty(start[-1], COLUMNS[name])
            relocate(getattr(rows, name), column, rows.size, rows.start, start)
            rows = self.rows = rows._replace(**{name: column})
        self.rows = rows._replace(start=start)

    @contextmanager
    def _logging(
        self, season: str, what: Independent | str, newcomers: np.ndarray | None = None
    ) -> Iterator[None]:
        """Let a kernel keep a log, and pass it to the biographer, if there is one."""
        if self.biographer is None:
            yield
            return
        most = 2 * (self.rows.size.sum() + (0 if newcomers is None else int(newcomers.sum()))) + 1
        self.rows = self.rows._replace(log=np.empty((most, 6), dtype=np.int64))
        self.rows.logged[0] = 0
        yield
        log = self.rows.log[: self.rows.logged[0]]
        events = {BEREAVED: "widowed"} | (
            {OWN_CAUSE: what} if isinstance(what, str) else _events_by_column(what)
        )
        words = np.zeros(
            max(0, *events) + 1 - OWN_CAUSE, dtype=np.int64
        )  # codes below 0 wrap round
        words[list(events)] = [self.biographer.word(name) for name in events.values()]
        replicate, animal, code, state, weight, relative = log.T
        self.biographer.note(
            self.year, season, words[code], replicate, animal, state, weight, relative
        )


class BatchTooLarge(Exception):
    """The replicates have grown too large to hold together, though each would fit alone."""


def _events_by_column(step: Independent) -> dict[int, str]:
    fates = [fate for row in step.table.fates for fate in row]
    change = "growth" if step.type == "grow" else "transition"
    events = {o.column: o.cause or change for o in fates if not o.leaves}
    events[GAVE_BIRTH] = "gave_birth"
    for brood in (brood for fate in fates for brood in fate.broods):
        events |= dict.fromkeys(
            range(brood.kind_column, brood.kind_column + len(brood.kinds)), brood.cause
        )
    return events | {o.column: str(o.cause) for o in fates if o.leaves}
