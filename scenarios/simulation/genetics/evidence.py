"""What a manager is told of a genetic sample: the small area of each animal, never its site."""

from collections.abc import Sequence

import numpy as np

from abm.engines.engine import Engine
from abm.genetics.settings import Sampling
from abm.genetics.statistics import permutation_test
from abm.random.streams import uniforms
from management.manager import Manager
from management.splitting import GeneticEvidence
from scenarios.simulation.genetics.monitor import Sample


def report(manager: Manager, engine: Engine, samples: Sequence[Sample], plan: Sampling) -> None:
    """Place each replicate's sampled animals on the coast, and test them unit by unit."""
    spread, area_of = engine.start.spread, manager.unit_of_strip
    held = [sorted(set(area_of[shares > 0].tolist())) for shares in spread]
    areas_are_sites = sorted(held) == [[area] for area in range(len(manager.units))]
    keys = engine.streams.keys("places of samples", engine.year)
    year = engine.start.census.first_year + engine.year
    for row, sample in enumerate(samples):
        key = keys[row : row + 1]
        place, turn = uniforms(key, 2 * len(sample.sites)).reshape(2, -1)
        areas = area_of[(spread.cumsum(axis=1)[sample.sites, :-1] < place[:, None]).sum(axis=1)]
        order = np.lexsort((turn, areas))  # so that their order does not give the site away
        for unit, (name, members) in enumerate(manager.tested_units):
            own = order[np.isin(areas[order], members)]
            if not len(own):
                continue
            genotypes, found = sample.genotypes[own], (sample.fst, sample.p_value)
            if not (areas_are_sites and len(members) == len(manager.units)):
                found = permutation_test(
                    genotypes, areas[own], key[0], plan.shuffles, plan.statistic
                )
            haplotypes = sample.haplotypes[own].ravel() if sample.haplotypes.size else None
            names = np.array(manager.units)[areas[own]]
            manager.sample(
                row, unit, GeneticEvidence(year, name, names, genotypes, haplotypes, *found)
            )
