"""A batch's gene pool. Each animal of an engine holds the number of its record in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.genetics import store as kernels
from abm.genetics.inheritance import conceive
from abm.genetics.settings import EQUILIBRIUM, FOUNDERS, UNIQUE, Frequencies, Genetics
from abm.genetics.store import BY_RECORD, UNCOUNTED, Changes, Roster, Store
from abm.life_cycle.species import LifeCycle
from abm.random.streams import Streams

SPARE = 2  # records kept for each one needed; untouched ones cost no memory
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


class GenePool:
    """A record stays its animal's until the first census after it has gone.

    Arrays of animals come in order of replicate, which counts within the batch.
    """

    def __init__(
        self, genetics: Genetics, cycle: LifeCycle, streams: Streams, equilibrium: Equilibrium
    ) -> None:
        self.genetics, self._equilibrium, states = genetics, equilibrium, cycle.states
        self.events = [step for step in cycle.steps if step.type == "inbreeding"]
        self._kinds = len(states.kinds)
        rows = len(streams.replicates)
        self.store = Store(
            markers=np.empty((rows, 0, genetics.loci, 2), np.int32),
            haplotype=np.empty((rows, 0, int(genetics.haplotype), 1), np.int32),
            descent=np.empty((rows, 0, 2, genetics.descent_loci), np.uint16),
            identical=np.empty((rows, 0), np.uint16),
            lowest=np.empty((rows, 0, len(self.events)), np.uint16),
            site=np.empty((rows, 0), np.int16),
            seen=np.empty((rows, 0), np.int16),
            free=np.empty((rows, 0), np.int32),
            freed=np.zeros(rows, np.int64),
            used=np.zeros(rows, np.int64),
            unrelated=np.zeros(rows, np.int64),
            next_allele=np.ones((rows, genetics.loci + 1), np.int64),
            key=streams.keys("descent"),
            stream=streams.keys("inheritance"),
        )
        for table in (genetics.founders, genetics.newcomers):
            if isinstance(table, Frequencies):
                own = self.store.next_allele[:, :-1]
                np.maximum(own, table.alleles.max(axis=(0, 2, 3)) + 1, out=own)
        self.named = genetics.pedigree or genetics.samples is not None  # if not, `enrol` is idle
        self.animal = np.empty((rows, 0), np.int64)  # by record, its id
        self.pedigree: list[Entries] = []
        self.stood_in: set[int] = set()  # the steps in which a mother found no father
        self._keys = streams.keys("founders' genes")
        self._founders: dict[int, list[np.ndarray]] = {}
        self._make_room(np.arange(rows))

    def admit(self, replicates: np.ndarray, states: np.ndarray, founders: bool) -> np.ndarray:
        """The records of founders, who come all at once, or of immigrants or released animals."""
        self._make_room(replicates)
        store, genetics, records = self.store, self.genetics, np.empty_like(replicates)
        kernels.admit(store, replicates, records, np.empty((3, genetics.descent_loci), np.uint16))
        source, sites = genetics.founders if founders else genetics.newcomers, states // self._kinds
        if source in (EQUILIBRIUM, FOUNDERS):
            edges = np.flatnonzero(np.diff(replicates, prepend=-1, append=-1))
            for own in map(slice, edges, edges[1:]):
                fill = self._found if founders else self._copy_founders
                fill(int(replicates[own.start]), records[own], sites[own])
            return records
        kernels.make_unique(store.haplotype, store.next_allele[:, -1:], replicates, records)
        if source == UNIQUE:
            kernels.make_unique(store.markers, store.next_allele[:, :-1], replicates, records)
        else:
            kernels.draw_alleles(store, source, replicates, records, sites)
        return records

    def conceive(self, family: np.ndarray) -> np.ndarray:
        """The records of young. `family` has rows: replicates, mothers, fathers, one to fill."""
        self._make_room(family[0])
        genetics = self.genetics
        mutation = genetics.mutation, genetics.haplotype_mutation
        conceive(self.store, *self._flat, family, mutation, genetics.stepwise)
        return family[3]

    def enrol(self, family: np.ndarray, animals: np.ndarray, states: np.ndarray, year: int) -> None:
        """Note whose some new records are. `family` is as for `conceive`, with −1 for no parent."""
        replicates, parents, records = family[0], family[1:3], family[3]
        self.animal[replicates, records] = animals
        if self.genetics.pedigree:
            mothers, fathers = np.where(parents < 0, -1, self.animal[replicates, parents])
            years, inbreeding = np.full(len(records), year), self.inbreeding(replicates, records)
            self.pedigree.append(
                Entries(replicates.copy(), animals, mothers, fathers, years, states, inbreeding)
            )

    def inbreeding(self, replicates: np.ndarray | int, records: np.ndarray | int) -> np.ndarray:
        """The share of descent loci at which each animal's two genes are identical by descent."""
        return self.store.identical[replicates, records] / self.genetics.descent_loci

    def take_stock(self, roster: Roster, sires: tuple[np.ndarray, ...] | None) -> Changes:
        """At a census: see `store.take_stock`. The records of dead sires are kept."""
        if sires:
            self.store.seen[sires] = UNCOUNTED
        kernels.take_stock(self.store, roster, self._kinds, self._changes)
        return self._changes

    def _found(self, r: int, records: np.ndarray, sites: np.ndarray) -> None:
        store, genes = self.store, self._equilibrium(sites.astype(np.int64), self._keys[r])
        store.markers[r, records], store.haplotype[r, records] = genes
        highest = np.concatenate([own.max(axis=(0, 2)) for own in genes])
        seen = store.next_allele[r, : len(highest)]
        np.maximum(seen, highest + 1, out=seen)
        kept = (
            np.linspace(0, len(records) - 1, min(len(records), KEPT_FOUNDERS)).round().astype(int)
        )
        self._founders[r] = [own[kept] for own in genes]

    def _copy_founders(self, r: int, records: np.ndarray, sites: np.ndarray) -> None:
        """Each gene is that of a founder at random, or of a fresh one where there were none."""
        if r not in self._founders:
            return self._found(r, records, sites)
        random = np.random.default_rng([self._keys[r], self.store.unrelated[r].astype(np.uint64)])
        for genes, urn in zip(self.store[:2], self._founders[r], strict=True):
            animals, loci, copies = urn.shape
            whose, copy = divmod(
                random.integers(animals * copies, size=genes[r, records].shape), copies
            )
            genes[r, records] = urn[whose, np.arange(loci)[:, None], copy]

    def _make_room(self, replicates: np.ndarray) -> None:
        store = self.store
        arriving = np.diff(np.searchsorted(replicates, np.arange(len(store.used) + 1)))
        needed = int((store.used + np.maximum(arriving - store.freed, 0)).max())
        if needed < store.site.shape[1]:  # one is spare, for `take_stock` to write in
            return
        room, held = int(needed * SPARE) + 50, int(store.used.max())

        def larger(old: np.ndarray) -> np.ndarray:
            new = np.empty((len(old), room, *old.shape[2:]), old.dtype)
            new[:, :held] = old[:, :held]
            return new

        self.animal = larger(self.animal)
        self.store = store = store._replace(**{n: larger(getattr(store, n)) for n in BY_RECORD})
        self._flat = store.markers.ravel().view(np.uint64), store.descent.ravel()
        self._changes = Changes(
            np.empty((2 * store.site.size + 1, 3), np.int32),
            np.zeros(len(store.site) + 1, np.int64),
            np.empty(room + 1, np.int32),
        )
