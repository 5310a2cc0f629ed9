"""A variant's genetic drift in theory: its effective size, its loss of diversity, its ancestry."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm.errors import ModelError
from abm.formulas.parameters import Scope
from abm.genetics.coalescent import equilibrium
from abm.genetics.drift import Fathers, Kinship, Lineages, Passage, lineages
from abm.life_cycle.calibration import stable_structure
from abm.life_cycle.projection import links
from abm.life_cycle.states import MALE
from abm.life_cycle.steps import Collective, Independent, Step
from scenarios.simulation.variant import Variant

_MOST_YEARS = 500  # for a structure under a ceiling to settle


class Stationary(NamedTuple):
    """Each site on its own, held at some numbers in its stable structure."""

    lineages: Lineages
    migration: np.ndarray  # the yearly chance that a gene at one site was at another before

    @property
    def effective_size(self) -> np.ndarray:
        """Ne by site, for nuclear genes."""
        return self.lineages.merging_years / (2 * self.lineages.generation_time)


def stationary(variant: Variant, counts: np.ndarray, maternal: bool = False) -> Stationary:
    """Drift where each site stays as large as in these counts, with the rates of that size."""
    cycle, census = variant.cycle, variant.start.census
    scope = variant.scope(census.values(counts[None], 0, cycle.species.variables))
    sizes = census.sizes(counts)
    numbers = stable_structure(cycle, scope)[0] * cycle.at_census.reshape(len(sizes), -1)

    def scaled(structure: np.ndarray) -> np.ndarray:
        counted = census.sizes(structure.ravel())
        return structure * (sizes / np.where(counted > 1e-9, counted, np.inf))[:, None]

    numbers = scaled(numbers)
    for _ in range(_MOST_YEARS):
        year = list(_year(variant, scope, numbers[None], maternal))
        following = scaled(year[-1].after[0])
        if np.allclose(following, numbers, rtol=1e-7):
            break
        numbers = (numbers + following) / 2  # so that a structure that cycles settles too
    events = [event for event in year if event.passage]
    if not events:
        return Stationary(Lineages([], *np.full((2, len(sizes)), np.nan)), np.eye(len(sizes)) * 0)
    found = lineages([event.passage for event in events if event.passage], 2 - maternal)
    moves = (_arrivals(*own, scope) for own in zip(events, found.whereabouts, strict=True))
    return Stationary(found, sum(moves, np.zeros((len(sizes), len(sizes)))))


@dataclass(frozen=True)
class Ancestry:
    """The past of sites that have always had their starting numbers, before any historic catch.

    A `mutation` is the chance of one between parent and young.
    """

    variant: Variant

    def founders(
        self, sites: np.ndarray, key: np.uint64, loci: int, mutation: float, stepwise: bool
    ) -> np.ndarray:
        """Nuclear alleles by (founder, locus, copy), for founders at these sites."""
        years, migration, generation = self._nuclear
        return equilibrium(sites, years, migration, mutation / generation, key, loci, 2, stepwise)

    def haplotypes(self, sites: np.ndarray, key: np.uint64, mutation: float) -> np.ndarray:
        """Maternal haplotypes, as (founder, 1, 1)."""
        years, migration, generation = self._maternal
        return equilibrium(sites, years, migration, mutation / generation, key, 1, 1, False)

    @cached_property
    def _nuclear(self) -> tuple[np.ndarray, np.ndarray, float]:
        return self._rates(maternal=False)

    @cached_property
    def _maternal(self) -> tuple[np.ndarray, np.ndarray, float]:
        return self._rates(maternal=True)

    def _rates(self, maternal: bool) -> tuple[np.ndarray, np.ndarray, float]:
        variant = self.variant
        start, sites = (variant.past or variant).start, variant.cycle.states.sites
        counts = start.earlier[0] if len(start.earlier) else start.counts
        (_, generations, years), migration = stationary(variant, counts, maternal)
        held = counts.reshape(len(sites), -1).any(axis=1)
        for site in np.flatnonzero(held & ~np.isfinite(years)):
            raise ModelError(
                f"the animals of '{sites[site]}' do not replace themselves by breeding, so their "
                "genes have no equilibrium. Give the founders unique alleles, or frequencies.",
                ("genetics", "founders"),
            )
        generation = np.average(generations[held], weights=years[held]) if held.any() else 1.0
        return np.where(held, years, 1.0), migration, float(generation)


@lru_cache(maxsize=32)
def ancestry(variant: Variant) -> Ancestry:
    """A variant's ancestry, worked out once for all its batches."""
    return Ancestry(variant)


def work(variant: Variant, years: int) -> float:
    """The products that it takes `Expectation` to follow one replicate."""
    return float(len(variant.cycle.states)) ** 3 * len(variant.cycle.steps) * years


class Expectation:
    """What unique founder alleles should come to with no mutation, as a run's events go by.

    Counts are by (replicate, state).
    """

    def __init__(self, variant: Variant, replicates: int) -> None:
        self._variant, states = variant, variant.cycle.states
        self._kinship = Kinship.of_founders(replicates, len(states))
        self._by_site = replicates, len(states.sites), len(states.kinds)

    def follow(self, step: Step, scope: Scope, before: np.ndarray, after: np.ndarray) -> None:
        """Take in an event. Removals by number leave the kinship of each state as it was."""
        if isinstance(step, Independent):
            rates = step.probabilities(scope)[0]
            if not step.table.is_idle(rates):
                fathers = _fathers(self._variant, step, scope)
                passage = Passage(step.table, rates, before.reshape(self._by_site), fathers)
                self._kinship = self._kinship.after(passage)
        elif step.type == "release":
            self._kinship = self._kinship.diluted(before / np.maximum(after, 1e-300))

    def figures(self, counts: np.ndarray) -> np.ndarray:
        """Gene diversity and inbreeding by (replicate, site and then all); NaN with no animals."""
        _, sites, kinds = self._by_site
        kinship, found = self._kinship, []
        for numbers in (
            np.vstack([np.eye(sites), np.ones(sites)]).repeat(kinds, 1)[:, None] * counts
        ):
            both = kinship.gene_diversity(numbers), kinship.among(numbers)[1]
            found.append(np.where(numbers.sum(axis=1) > 1e-9, both, np.nan))
        return np.stack(found, axis=-1)


class _Event(NamedTuple):
    step: Step
    before: np.ndarray  # numbers by (row, site, kind)
    after: np.ndarray
    passage: Passage | None


def _year(variant: Variant, scope: Scope, numbers: np.ndarray, maternal: bool) -> Iterator[_Event]:
    """A year's expected events if no animal changed site, with a passage's row for each site.

    Catches, releases and removals by number are left out.
    """
    for step in variant.cycle.steps:
        before, passage, rates = numbers, None, step.probabilities(scope)[0]
        if isinstance(step, Independent):
            fathers = None if maternal else Fathers(*map(_by_site, _fathers(variant, step, scope)))
            passage = Passage(step.table, _by_site(rates), _by_site(numbers), fathers)
            numbers = passage.after.reshape(before.shape)
        elif isinstance(step, Collective) and step.type == "ceiling":
            among, limit = step.split(rates)
            weights = among * variant.weights().reshape(numbers.shape[1:])
            size = (numbers * weights).sum(axis=2, keepdims=True)
            kept = np.minimum(limit[:, :, :1] / np.maximum(size, 1e-300), 1)
            numbers = numbers * np.where(weights > 0, kept, 1)
        yield _Event(step, before, numbers, passage)


def _arrivals(event: _Event, whereabouts: np.ndarray, scope: Scope) -> np.ndarray:
    """By (site, site before), the chance that a gene came with an animal that moved in an event."""
    assert isinstance(event.step, Independent)
    own, sites = links(event.step.table), len(whereabouts)
    flows = (own.entries(event.step.probabilities(scope)[0]) * event.before[:, :, own.source])[0]
    moving, found = own.site >= 0, np.zeros((sites, sites))
    to, kind, flows = own.site[moving], own.to[moving], flows[:, moving]
    present = event.after[0].copy()
    np.add.at(present, (to, kind), flows.sum(axis=0))
    np.subtract.at(present.T, kind, flows.T)
    np.add.at(found, to, (flows * (whereabouts / np.maximum(present, 1e-300))[to, kind]).T)
    return found


def _by_site(values: Any) -> Any:
    """Values by (1, site, column) as a row for each site."""
    return values.swapaxes(0, 1) if np.ndim(values) == 3 else values


def _fathers(variant: Variant, step: Independent, scope: Scope) -> Fathers:
    """Mates are taken to be found afresh each year, among the males that would seek one."""
    cycle, kinds = variant.cycle, variant.cycle.states.kinds
    if links(step.table).needs_mate.any():
        pairings = [
            own for own in cycle.steps if isinstance(own, Collective) and own.type == "pair"
        ]
        pairing = min(pairings, key=lambda own: (step.index - own.index) % len(cycle.steps))
        seeking, _, most_mates, _ = pairing.split(pairing.probabilities(scope)[0])
        pool = seeking * [kind.sex == MALE for kind in kinds]
        return Fathers(pool, True, (1 - 1 / np.maximum(most_mates, 1)) / np.maximum(pool, 1e-9))
    if variant.genetics and step.index in variant.genetics.fathers:
        return Fathers(variant.genetics.fathers[step.index][None])
    return Fathers(np.ones(len(kinds)))
