"""A batch's genes as long tables. Each is None where a variant has nothing of the kind."""

from typing import Any

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch
from scenarios.results.layout import long, of_states, text, variant_column


def genetics(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if batch.genetics is None:
        return None
    sites = {"site": text([*scenario.cycle.states.sites, ALL])}
    return long(scenario, batch, sites, **batch.genetics.figures)


def genetic_tests(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if batch.genetics is None or not (tests := batch.genetics.tests):
        return None
    animals, fst, p_value = np.array(list(tests.values())).transpose(2, 0, 1)[..., None]
    table = long(scenario, batch, {}, fst=fst, p_value=p_value, animals=animals.astype(np.int64))
    years = np.array(list(tests), dtype=np.int32) + scenario.first_year
    return table.assign(year=np.tile(years, len(batch.replicates)))


def genotypes(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if batch.genetics is None or not (samples := batch.genetics.last_sample):
        return None
    loci = batch.genetics.locus_names
    genes, sites, animals, haplotypes = (
        np.concatenate([getattr(sample, name) for sample in samples])
        for name in ("genotypes", "sites", "animals", "haplotypes")
    )
    rows, sizes = len(genes) * len(loci), [len(sample.sites) * len(loci) for sample in samples]
    table = {
        "variant": variant_column(batch, rows),
        "replicate": batch.replicates.astype(np.int32).repeat(sizes),
        "year": np.full(rows, samples[0].year + scenario.first_year, dtype=np.int32),
        "site": text(scenario.cycle.states.sites)[sites.repeat(len(loci))],
        "animal": animals.repeat(len(loci)),
        "locus": text(loci)[np.tile(np.arange(len(loci)), len(genes))],
        "maternal": genes[:, :, 0].ravel(),
        "paternal": genes[:, :, 1].ravel(),
    }
    if haplotypes.shape[1]:
        table["haplotype"] = haplotypes.repeat(len(loci))
    return pd.DataFrame(table)


def pedigree(scenario: Scenario, batch: Batch) -> pd.DataFrame | None:
    if batch.genetics is None or (lines := batch.genetics.pedigree) is None:
        return None
    order = np.lexsort((lines.animal, lines.replicate))
    replicate, animal, mother, father, year, state, inbreeding = (own[order] for own in lines)
    states = scenario.cycle.states
    labels = of_states(states, range(len(states)))
    arrived: dict[str, Any] = {
        name: labels[name][state] for name in ("site", "stage", "sex") if name in labels
    }
    table: dict[str, Any] = {
        "variant": variant_column(batch, len(order)),
        "replicate": batch.replicates.astype(np.int32)[replicate],
        "animal": animal,
        "mother": pd.arrays.IntegerArray(mother, mother < 0),
        "father": pd.arrays.IntegerArray(father, father < 0),
        "year": year.astype(np.int32) + scenario.first_year,
        **arrived,
        "inbreeding": inbreeding,
    }
    return pd.DataFrame(table)


TABLES = (genetics, genetic_tests, genotypes, pedigree)
