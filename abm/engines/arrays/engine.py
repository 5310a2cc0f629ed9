"""The arrays engine: it makes room in the columns, calls the kernels and keeps the books."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

import numpy as np

from abm.diary import Diary
from abm.engines.arrays import layouts, mating
from abm.engines.arrays.fates import deal_fates
from abm.engines.arrays.grouping import FEW, make_scratch
from abm.engines.arrays.removals import remove_rows
from abm.engines.arrays.rows import (
    BEREAVED,
    COLUMNS,
    GAVE_BIRTH,
    SIRED,
    ids_of,
    list_new_rows,
    living,
    no_rows,
    relocate,
    unpack,
)
from abm.engines.biography import Biographer
from abm.engines.counts import draw_tally
from abm.engines.engine import Engine
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.start import Start
from abm.life_cycle.steps import Independent, Mating, Step
from abm.random.streams import Streams

if TYPE_CHECKING:
    from abm.genetics.genomes.store import Roster
    from abm.genetics.pool import GenePool

SPARE = 1.25  # rows kept for each one needed
ELBOW_ROOM = 60  # and these besides, since small populations wander furthest
WITH_GENES = 10  # and so many times the square root, since genes are costly to move
MAX_ROWS = 200_000_000  # in a whole batch
_NO_LUCK = np.empty(0, np.uint64)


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
        barren = any(step.type == "inbreeding" and not step.cause for step in cycle.steps)
        optional = {"mate": cycle.has_pairs, "barren": barren}
        self._kept = [name for name in COLUMNS if optional.get(name, True)]
        self._personal = bool(cycle.has_pairs or genes or biographer) or None
        self._heredity = None
        self._sires_may_be_dead = False
        if genes:
            from abm.engines.arrays.genes import Heredity  # a run without genes imports none of it

            self._heredity = Heredity(genes)
        replicates, states = len(streams.replicates), cycle.states
        self.rows = no_rows(replicates, len(states))
        self._arrivals, self._kinds = layouts.of_arrivals(states), np.arange(len(states.kinds))
        self._weights = layouts.weight_shares(states, start.weights)
        tables = [step.table.layout for step in cycle.steps if isinstance(step, Independent)]
        columns = max(len(layout.kind) for layout in (*tables, self._arrivals.layout))
        self._scratch = make_scratch(len(states.sites), len(states), columns)
        self._room = np.zeros(replicates, np.int64)
        self._add(None, self.ledger.counts, streams.keys("founders"))

    def _draw(self, step: Independent, probabilities: np.ndarray, keys: np.ndarray) -> None:
        dealing = layouts.dealing_of(step)
        tally = draw_tally(keys, self.ledger.counts, dealing.layout, probabilities, True)
        if dealing.leaving is None:
            self._deal(step, step, dealing, tally, keys)
        else:
            self._take_out(step, step, tally, dealing.leaving, keys)
        self.ledger.book(step, tally)

    def end_year(self) -> None:
        self.rows.barren[:] = False

    def _grow_older(self, older: np.ndarray) -> None:
        """A state's next age follows it, so no row need move."""
        edges = self.rows.edges
        edges[:] = edges.take(older.searchsorted(np.arange(len(older) + 1)), axis=1)

    def remove(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        if numbers.any():
            self._take_out(step, step.cause, self._by_site(numbers), self._kinds, keys)
            self.ledger.book_by_state(step, numbers)

    def add(self, step: Step, numbers: np.ndarray, keys: np.ndarray) -> None:
        if numbers.any():
            self._add(step, numbers, keys)
            self.ledger.book_by_state(step, numbers)

    def pair(self, step: Mating, probabilities: np.ndarray, keys: np.ndarray) -> None:
        rates = probabilities.reshape(*probabilities.shape[:2], len(step.rows), -1)
        with self._logging(step.season, "paired"):
            mating.form_pairs(self.rows, rates, mating.queues_of(step), keys, self._scratch)
        self._sires_may_be_dead &= not all(step.among)

    def mated(self, before: Mating | None = None) -> np.ndarray:
        if not self.cycle.has_pairs:
            return np.zeros_like(self.ledger.counts)
        shape = self.ledger.counts.shape
        own, states = living(self.rows, range(shape[0]))
        cells = (np.arange(shape[0]) * shape[1]).repeat(self.rows.edges[:, -1]) + states
        mates = self.rows.mate[own]
        lapsed = np.array(before.among)[states % len(before.among)] if before else np.False_
        mated = (mates >= 0) | (mates <= SIRED) & ~lapsed
        return np.bincount(cells, mated, shape[0] * shape[1]).reshape(shape)

    def roster(self) -> "Roster":
        assert self._heredity
        return self._heredity.roster(self.rows)

    def ids(self, replicate: int, rows: np.ndarray) -> np.ndarray:
        return ids_of(self.rows, replicate, rows)

    def strike(self, step: Step, roster: "Roster", counts: np.ndarray) -> None:
        if not step.cause:
            replicates, rows = roster.last(counts)
            self.rows.barren[self.rows.start[replicates] + rows] = True
            return
        self.remove(step, counts, _NO_LUCK)

    def recount(self) -> np.ndarray:
        return np.diff(self.rows.edges).astype(float)

    def animals(self, replicate: int = 0) -> dict[str, np.ndarray]:
        """The animals of one replicate in the batch, in order of state. A mate is a place in it."""
        rows = self.rows
        own, states = living(rows, range(replicate, replicate + 1))
        found = unpack(rows.tag[own]) | {"state": states}
        if self.cycle.has_pairs:
            mates, place = rows.mate[own], np.zeros(len(self._scratch.held), np.int32)
            place[own - rows.start[replicate]] = np.arange(len(own))
            found["mate"] = np.where(mates >= 0, place[np.maximum(mates, 0)], mates)
        return found

    def _by_site(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.reshape(len(numbers), len(self.cycle.states.sites), -1)

    def _add(self, step: Step | None, numbers: np.ndarray, keys: np.ndarray) -> None:
        """Add a step's animals, or with none the founders."""
        classes = layouts.of_fates(np.zeros(self._weights.shape[1:]))
        arriving = draw_tally(keys, numbers, classes, self._by_site(self._weights[None]), True)
        tally = np.concatenate([self._by_site(self.recount()), arriving], axis=2)
        self._deal(step, step.cause if step else "founder", self._arrivals, tally, keys)

    def _take_out(
        self,
        step: Step,
        what: Independent | str,
        tally: np.ndarray,
        columns: np.ndarray,
        keys: np.ndarray,
    ) -> None:
        """Remove as many of each kind as its column of a tally has. A log calls it `what`."""
        with self._writing(step, tally.shape[1]) as diary, self._logging(step.season, what):
            remove_rows(self.rows, tally, columns, keys, self._scratch, self._personal, diary)

    def _deal(
        self,
        step: Step | None,
        what: Independent | str,
        dealing: layouts.Dealing,
        tally: np.ndarray,
        keys: np.ndarray,
    ) -> None:
        """Deal a tally's fates, with all that follows. With no step, it brings the founders."""
        most, heredity, layout = 0, self._heredity, dealing.layout
        if len(dealing.newcomers):
            newcomers = np.einsum("rsc->r", tally.take(dealing.newcomers, 2)).astype(np.int64)
            most = int(newcomers.sum())
            self._make_room(newcomers)
            while most and heredity and self._sires_may_be_dead:
                spared = heredity.spare_sires(self.rows)  # and again, if rows are added after them
                self._sires_may_be_dead = self._make_room(newcomers, spared)
        logging, personal = self._logging(step.season if step else "", what, most), self._personal
        with self._writing(step, tally[0].size) as diary, logging:
            kin = heredity and diary and heredity.expect(diary, step, most)
            deal_fates(self.rows, layout, tally, keys, self.year, self._scratch, personal, kin)
        if heredity and kin:
            heredity.endow(self.rows, kin, step, self.year)

    def _writing(self, step: Step | None, runs: int) -> AbstractContextManager[Diary | None]:
        """The gene pool's diary, if there is one, for a step with at most so many runs."""
        if not self._heredity:
            return nullcontext()
        self._sires_may_be_dead = self.cycle.has_pairs
        return self._heredity.writing(self.rows, step, runs)

    def _make_room(self, newcomers: np.ndarray, spared: np.ndarray | int = 0) -> bool:
        """Return whether rows had to be added. So many free ones are `spared` from use."""
        rows = self.rows
        needed = rows.edges[:, -1] + newcomers + spared
        if (needed < self._room).all():
            return False
        self.refuse_too_many((needed - spared).max(), self.year)
        if needed.sum() > MAX_ROWS:
            raise BatchTooLarge
        # All get at least the mean's room, or among many small ones some would always be full.
        room = np.maximum(needed, needed.mean())
        room = room * SPARE + ELBOW_ROOM + (WITH_GENES * np.sqrt(room) if self.genes else 0)
        self._room = np.maximum(self._room, room.astype(np.int64))
        start = np.concatenate([[0], self._room.cumsum()])
        for name in self._kept:  # one at a time, to hold two copies of one column at most
            old, column = getattr(rows, name), np.empty(start[-1] + FEW, COLUMNS[name])
            size = column.itemsize
            relocate(old.view(np.uint8), column.view(np.uint8), rows.start * size, start * size)
            rows = self.rows = rows._replace(**{name: column})
        list_new_rows(rows.order, rows.start, start)
        self.rows = rows._replace(start=start)
        held, chosen = np.empty((2, self._room.max() + FEW), np.int32)
        self._scratch = self._scratch._replace(held=held, chosen=chosen)
        if self.genes:
            self.genes.make_room(int(self._room.max()))
        return True

    def _logging(
        self, season: str, what: Independent | str, newcomers: int = 0
    ) -> AbstractContextManager[None]:
        """Let a kernel keep a log, and pass it to the biographer, if there is one."""
        return self._log(season, what, newcomers) if self.biographer else nullcontext()

    @contextmanager
    def _log(self, season: str, what: Independent | str, newcomers: int) -> Iterator[None]:
        assert self.biographer
        rows = self.rows
        own, states = living(rows, range(len(rows.edges)))
        log = np.empty((2 * (len(own) + newcomers) + 1, 6), np.int64)
        self.rows = rows._replace(log=log, state=np.empty(len(rows.order), np.uint16))
        self.rows.state[own], rows.written[0] = states, 0
        yield
        self.rows = rows
        replicate, animal, code, state, weight, relative = log[: rows.written[0]].T
        events = {BEREAVED: "widowed"} | (
            {0: what} if isinstance(what, str) else _events_by_column(what)
        )
        words = np.zeros(max(0, *events) + 3, dtype=np.int64)  # codes below 0 wrap round
        words[list(events)] = [self.biographer.word(name) for name in events.values()]
        code = np.minimum(code, 0) if isinstance(what, str) else code
        self.biographer.note(
            self.year, season, words[code], replicate, animal, state, weight, relative
        )


def compile_ahead() -> None:
    """Compile, or load, the kernels that a run without mates, genes or a log comes to last."""
    rows, stay = no_rows(0, 1), layouts.of_fates(np.zeros((1, 1)))
    tally, scratch = np.empty((0, 1, 1)), make_scratch(1, 1, 1)
    relocate(rows.tag.view(np.uint8), rows.tag.view(np.uint8), rows.start, rows.start)
    list_new_rows(rows.order, rows.start, rows.start)
    remove_rows(rows, tally, stay.kind, _NO_LUCK, scratch, None, None)
    deal_fates(rows, stay, tally, _NO_LUCK, 0, scratch, None, None)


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
