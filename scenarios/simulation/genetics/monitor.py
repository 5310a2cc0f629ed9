"""Genes in the yearly loop: inbreeding's toll, each census's diversity, and samples."""

from typing import NamedTuple

import numpy as np

from abm.engines.engine import Engine
from abm.errors import ModelError
from abm.genetics import census
from abm.genetics.depression import strike
from abm.genetics.genomes.store import PAIRS
from abm.genetics.pool import Entries, GenePool, Specimens
from abm.genetics.settings import Sampling
from abm.genetics.statistics import permutation_test
from abm.life_cycle.steps import Collective
from abm.random.streams import Streams
from scenarios.simulation.genetics.drift import ancestry
from scenarios.simulation.variant import Variant

NO_FATHER = (
    "at times a mother's site had no animal that could be the father, so any animal there stood "
    "in. To stop such females from breeding, add a 'pair' event and needs_mate = true."
)
SHORT_SAMPLE = "at times a site had fewer animals to sample than this, so all of them were taken."


class Sample(NamedTuple):
    """One replicate's sample, in order of site."""

    year: int  # elapsed
    genotypes: np.ndarray  # by (animal, locus, copy)
    sites: np.ndarray
    animals: np.ndarray
    haplotypes: np.ndarray  # by (animal, 1 or 0, 1)
    fst: float
    p_value: float


class GeneticRecord(NamedTuple):
    """What a batch keeps of its genes."""

    figures: dict[str, np.ndarray]  # by (year, replicate, site and then all sites)
    tests: dict[int, np.ndarray]  # by year: animals, F_ST and p-value, by replicate
    last_sample: list[Sample]  # by replicate, if there was one
    locus_names: tuple[str, ...]
    pedigree: Entries | None


def gene_pool(variant: Variant, streams: Streams, years: int) -> GenePool:
    """An empty pool for a variant that has genes."""
    genetics = variant.genetics
    assert genetics is not None

    def equilibrium(sites: np.ndarray, key: np.uint64) -> tuple[np.ndarray, np.ndarray]:
        past, haplotypes = ancestry(variant), np.empty((len(sites), 0, 1), np.int32)
        if genetics.haplotype:
            haplotypes = past.haplotypes(sites, ~key, genetics.haplotype_mutation)
        markers = past.founders(sites, key, genetics.loci, genetics.mutation, genetics.stepwise)
        return markers, haplotypes

    return GenePool(genetics, variant.cycle, streams, years, equilibrium)


class Monitor:
    """Follows the genes of an engine's animals.

    `sampled` has each replicate's sample if one was taken at the last census, or else is None.
    """

    def __init__(self, variant: Variant, engine: Engine, years: int) -> None:
        assert engine.genes is not None
        self._variant, self._engine, self._pool, self._years = variant, engine, engine.genes, years
        self._sampling = self._pool.genetics.samples
        self.sampled: list[Sample] | None = None
        self._last: list[Sample] = []
        self._tests: dict[int, np.ndarray] = {}
        self._short = False

    def census(self) -> None:
        """Measure the living, and take any sample that is due."""
        year, sampling = self._engine.year, self._sampling
        census.take(self._pool, self._engine.roster)
        self.sampled = None
        if sampling and sampling.is_due(year, self._years):
            keys = self._engine.streams.keys("genetic samples", year)
            living = self._engine.roster().by_replicate()
            self._last = [self._sample(sampling, r, own, keys[r]) for r, own in enumerate(living)]
            self._tests[year] = np.array([(len(s.sites), s.fst, s.p_value) for s in self._last])
            self.sampled = self._last
        if sampling:
            self._pool.wanted = sampling.cause if sampling.is_due(year + 1, self._years) else None

    def depress(self, step: Collective, probabilities: np.ndarray, keys: np.ndarray) -> None:
        """An `inbreeding` event."""
        pool, roster = self._pool, self._engine.roster()
        pool.catch_up()
        rates = probabilities.reshape(*probabilities.shape[:2], len(step.rows), -1).swapaxes(1, 2)
        rates = np.ascontiguousarray(rates).reshape(*rates.shape[:2], -1)
        counts = np.zeros(roster.edges[:, 1:].shape)
        scratch = np.empty(PAIRS * pool.genetics.descent_loci + 1)
        strike(pool.descent, roster, rates, pool.events.index(step), keys, scratch, counts)
        self._engine.strike(step, roster, counts)

    def figures(self) -> dict[str, np.ndarray]:
        """The figures so far, with diversity among distinct genes, as theory gives it."""
        return census.figures(self._pool, distinct=True)

    def record(self) -> GeneticRecord:
        pool, pedigree = self._pool, None
        if pool.genetics.pedigree:
            pedigree = Entries(*map(np.concatenate, zip(*pool.pedigree, strict=True)))
        names, figures = pool.genetics.locus_names, census.figures(self._pool, distinct=False)
        return GeneticRecord(figures, dict(self._tests), self._last, names, pedigree)

    def warnings(self) -> dict[str, str]:
        steps = self._variant.cycle.steps
        found = {f"fathers {i}": ModelError(NO_FATHER, steps[i].place) for i in self._pool.stood_in}
        if self._short:
            found["samples"] = ModelError(SHORT_SAMPLE, ("genetics", "samples", "size"))
        return {key: self._variant.explain(error) for key, error in found.items()}

    def _specimens(self, r: int, animals: np.ndarray) -> Specimens:
        rows, states = animals
        return self._pool.specimens(r, rows, states, self._engine.ids(r, rows))

    def _sample(self, sampling: Sampling, r: int, living: np.ndarray, key: np.uint64) -> Sample:
        if sampling.cause:
            parts = self._pool.taken[r] or [self._specimens(r, living[:, :0])]
            self._pool.taken[r] = []
            taken = [np.concatenate(own) for own in zip(*parts, strict=True)]
            chosen = self._choose(sampling, taken[0], key)
            own = Specimens(*(column[chosen] for column in taken))
        else:
            own = self._specimens(r, living[:, self._choose(sampling, living[1], key)])
        sites, test = own.states // len(sampling.among), (np.nan, np.nan)
        if len(sites) and sites[0] != sites[-1]:
            test = permutation_test(
                own.genotypes, sites, key, sampling.shuffles, sampling.statistic
            )
        return Sample(self._engine.year, own.genotypes, sites, own.animals, own.haplotypes, *test)

    def _choose(self, sampling: Sampling, states: np.ndarray, key: np.uint64) -> np.ndarray:
        """Which of some animals are sampled, in order of site."""
        sites, kinds = np.divmod(states, len(sampling.among))
        order = np.random.default_rng(key).permutation(np.flatnonzero(sampling.among[kinds]))
        order = order[np.argsort(sites[order], kind="stable")]
        there = np.bincount(sites[order], minlength=len(sampling.size))
        turn = np.arange(len(order)) - (there.cumsum() - there)[sites[order]]
        self._short |= bool(((there < sampling.size) & np.isfinite(sampling.size)).any())
        return order[turn < sampling.size[sites[order]]]
