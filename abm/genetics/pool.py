"""A batch's gene pool. Its engine writes a diary, which is read only when the genes are wanted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.diary import CLOSED, HEADING, JOINED, LATEST, WRITTEN, Diary, write
from abm.genetics.genomes.counting import make_scratch
from abm.genetics.genomes.founding import label
from abm.genetics.genomes.inheritance import make_luck
from abm.genetics.genomes.loci import Loci
from abm.genetics.genomes.reading import read_diary
from abm.genetics.genomes.store import PAIRS, Descent, with_rows
from abm.genetics.genomes.waiting import make_sieve
from abm.genetics.settings import EQUILIBRIUM, FOUNDERS, Frequencies, Genetics
from abm.life_cycle.species import LifeCycle
from abm.life_cycle.steps import Mating
from abm.random.streams import Streams

SPARE = 1.3  # rows kept for each one needed, once they have had to grow
DIARY_PER_ROW = 8  # places; the genes are fetched from memory once for each diary that is filled
KEPT_FOUNDERS = 1000  # whose genes newcomers draw from

# From founders' sites and a key, to their markers and their haplotypes.
Equilibrium = Callable[[np.ndarray, np.uint64], tuple[np.ndarray, np.ndarray]]


class Entries(NamedTuple):
    """Some lines of a pedigree. A parent that is not known is −1."""

    replicate: np.ndarray
    animal: np.ndarray
    mother: np.ndarray
    father: np.ndarray
    year: np.ndarray
    state: np.ndarray
    inbreeding: np.ndarray


class Specimens(NamedTuple):
    """Some animals of one replicate, and their genes."""

    states: np.ndarray
    animals: np.ndarray
    genotypes: np.ndarray
    haplotypes: np.ndarray


class GenePool:
    """An animal's genes can be read until its engine gives its row to another.

    Arrays of animals come in order of replicate, which counts within the batch.
    """

    def __init__(
        self,
        genetics: Genetics,
        cycle: LifeCycle,
        streams: Streams,
        years: int,
        equilibrium: Equilibrium,
    ) -> None:
        self.genetics, self._equilibrium, states = genetics, equilibrium, cycle.states
        self.events = [step for step in cycle.steps if step.type == "inbreeding"]
        self.kinds, sites, size = len(states.kinds), len(states.sites), len(streams.replicates)
        sources = genetics.founders, genetics.newcomers
        self.markers = Loci(
            (years + 1, sites, genetics.loci, 2),
            streams.keys("mutation"),
            genetics.mutation,
            genetics.stepwise,
            genetics.packed,
            [table for table in sources if isinstance(table, Frequencies)],
        )
        self.haplotypes = Loci(
            (years + 1, sites, int(genetics.haplotype), 1),
            streams.keys("maternal mutation"),
            genetics.haplotype_mutation,
        )
        self.descent = Descent(
            labels=np.empty((size, 0, genetics.descent_loci, 2), np.uint16),
            matches=np.empty((size, 0), np.uint16),
            lowest=np.empty((size, 0, len(self.events)), np.uint16),
            unrelated=np.zeros(size, np.int64),
            key=streams.keys("descent"),
        )
        self.diary = Diary(
            np.empty((size, 0), np.int32), np.zeros((size, 4), np.int64), np.zeros(1, np.int64)
        )
        self.pedigree = [Entries(*np.empty((6, 0), np.int64), np.empty(0))]  # type: ignore[call-arg]
        self.wanted: str | None = None  # an engine adds those removed for this cause to `taken`
        self.taken: list[list[Specimens]] = [[] for _ in range(size)]
        self.stood_in: set[int] = set()  # the steps in which a mother found no father
        self._streams, self._keys = streams.keys("inheritance"), streams.keys("founders' genes")
        self._founders: dict[int, list[np.ndarray]] = {}
        self._scratch = make_scratch(), make_luck(genetics.loci, genetics.descent_loci)
        # Without inbreeding events, labels are in the cache and cost less than sifting the young.
        self._sifts = bool(self.events) and not _young_may_breed(cycle, genetics)
        self._sieve = make_sieve(0)

    @property
    def rows(self) -> int:
        """For each replicate."""
        return self.descent.matches.shape[1]  # type: ignore[no-any-return]

    def make_room(self, rows: int) -> None:
        if rows > self.rows:
            rows = int(rows * SPARE) if self.rows else rows
            self.markers.make_room(rows)
            self.haplotypes.make_room(rows)
            by_row = (with_rows(own, rows) for own in self.descent[:3])
            self.descent = Descent(*by_row, *self.descent[3:])  # type: ignore[call-arg]
            self._sieve = make_sieve(rows * self._sifts)

    def diary_with(self, places: int) -> Diary:
        """The diary for a step, with so many places free for each replicate."""
        entries = self.diary.entries
        if self.diary.marks[:, WRITTEN].max() + places > entries.shape[1]:
            self.catch_up()
            spare = self.rows * (1 if self.events else DIARY_PER_ROW)  # they read it yearly anyway
            if places + spare // 2 > entries.shape[1]:
                shape = len(entries), places + spare
                self.diary = self.diary._replace(entries=np.empty(shape, np.int32))
        self.diary.marks[:, LATEST] = CLOSED
        return self.diary

    def note(self, what: int, replicates: np.ndarray, sites: np.ndarray, rows: np.ndarray) -> None:
        """Write some animals in the diary, as `diary.write` does."""
        if len(sites):
            headings = int(np.count_nonzero(sites[1:] != sites[:-1])) + 1
            most = int(np.diff(replicates.searchsorted(np.arange(len(self._keys) + 1))).max())
            diary = self.diary_with(most * len(rows) // len(sites) + HEADING * min(headings, most))
            write(diary, what, replicates, sites, rows)

    def catch_up(self) -> None:
        """Read the diary, so that the genes and their sums are as the animals now are."""
        rest, stopped = (self.descent, self._streams, *self._scratch, self._sieve), False
        while not read_diary(self.diary, self.markers.held, self.haplotypes.held, *rest):
            stopped = True
            for own in self.loci:  # a census that is yet to be read needs the counts
                own.fit(may_stop_counting=False)
        for own in self.loci if stopped else ():
            own.fit()

    def admit(
        self, replicates: np.ndarray, rows: np.ndarray, states: np.ndarray, founders: bool
    ) -> None:
        """Give genes to founders, who come all at once, or to immigrants or released animals."""
        self.catch_up()
        genetics, sites = self.genetics, states // self.kinds
        label(self.descent, replicates, rows, np.empty((3, genetics.descent_loci, 2), np.uint16))
        source = genetics.founders if founders else genetics.newcomers
        if source in (EQUILIBRIUM, FOUNDERS):
            edges = np.flatnonzero(np.diff(replicates, prepend=-1, append=-1))
            for own in map(slice, edges, edges[1:]):
                r, fill = int(replicates[own.start]), self._found if founders else self._copy
                for loci, alleles in zip(self.loci, fill(r, sites[own]), strict=True):
                    loci.write(r, rows[own], alleles)
        else:
            self.haplotypes.make_unique(replicates, rows)
            if isinstance(source, Frequencies):
                self.markers.draw(source, self._streams, replicates, rows, sites)
            else:
                self.markers.make_unique(replicates, rows)
        self.note(JOINED, replicates, sites, rows)

    def enrol(
        self,
        replicates: np.ndarray,
        rows: np.ndarray,
        ids: np.ndarray,
        states: np.ndarray,
        year: int,
    ) -> None:
        """Add to the pedigree. `ids` are the animals' own, their mothers' and their fathers'."""
        years, inbreeding = np.full(len(rows), year), self.inbreeding(replicates, rows)
        self.pedigree.append(Entries(replicates, *ids, years, states, inbreeding))  # type: ignore[call-arg]

    def specimens(self, r: int, rows: np.ndarray, states: np.ndarray, ids: np.ndarray) -> Specimens:
        self.catch_up()
        return Specimens(states, ids, self.markers.read(r, rows), self.haplotypes.read(r, rows))

    def inbreeding(self, replicates: np.ndarray | int, rows: np.ndarray | int) -> np.ndarray:
        """Each animal's F: its parents' kinship at the descent loci."""
        self.catch_up()
        return self.descent.matches[replicates, rows] / (PAIRS * self.genetics.descent_loci)

    @property
    def loci(self) -> tuple[Loci, Loci]:
        return self.markers, self.haplotypes

    def _found(self, r: int, sites: np.ndarray) -> list[np.ndarray]:
        genes = self._equilibrium(sites.astype(np.int64), self._keys[r])
        kept = np.linspace(0, len(sites) - 1, min(len(sites), KEPT_FOUNDERS)).round().astype(int)
        self._founders[r] = [own[kept] for own in genes]
        return list(genes)

    def _copy(self, r: int, sites: np.ndarray) -> list[np.ndarray]:
        """Each gene is that of a founder at random, or of a fresh one where there were none."""
        if r not in self._founders:
            return self._found(r, sites)
        random = np.random.default_rng([self._keys[r], self.descent.unrelated[r].astype(np.uint64)])
        genes = []
        for urn in self._founders[r]:
            animals, loci, copies = urn.shape
            drawn = random.integers(animals * copies, size=(len(sites), loci, copies))
            genes.append(urn[drawn // copies, np.arange(loci)[:, None], drawn % copies])
        return genes


def _young_may_breed(cycle: LifeCycle, genetics: Genetics) -> bool:
    """Whether any event after the year's first births could make a parent of a newborn."""
    later = cycle.steps[min(genetics.fathers, default=len(cycle.steps)) + 1 :]
    return any(isinstance(step, Mating) or step.index in genetics.fathers for step in later)
