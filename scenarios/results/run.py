"""A run's tables, as data frames."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm.errors import suggest
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.results.storage.formats import to_frame
from scenarios.results.storage.parts import warnings_of
from scenarios.results.storage.stores import InMemory, OnDisk
from scenarios.results.tables import TABLES
from scenarios.simulation.management import Rule


class RunTables:
    """The tables of a run, in memory or on disk. Each loads when first used."""

    def __init__(self, store: InMemory | OnDisk, rule: Rule | None = None) -> None:
        self._store = store
        self._rule = rule  # for the figures' matrix line; a stored run has only its name

    @property
    def scenario(self) -> Scenario:
        """The scenario as it was run. Running it repeats the run."""
        return self._store.scenario

    @property
    def folder(self) -> Path | None:
        """Where the tables are stored, or None if they are in memory."""
        return self._store.folder

    @property
    def manifest(self) -> dict[str, Any]:
        """What was run, and with which versions: the contents of manifest.json."""
        return copy.deepcopy(self._store.manifest)

    @property
    def complete(self) -> bool:
        """False for the folder of an interrupted run."""
        return self._store.manifest["complete"]

    @property
    def seed(self) -> int:
        return self._store.manifest["seed"]

    @cached_property
    def variants(self) -> dict[str, dict[str, float]]:
        """Each variant's parameter values."""
        return copy.deepcopy(self._store.manifest["variants"])

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know, such as a rate that left its range."""
        told = [*self._store.manifest["warnings"], *warnings_of(self._store.entries)]
        return list(dict.fromkeys(told))

    def table(
        self,
        name: str,
        variant: str | None = None,
        replicates: int | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame | None:
        """A table, or only one variant, the first replicates or some columns; None if absent."""
        if name not in TABLES:
            raise InputError(f"There is no table '{name}'. {suggest(str(name), TABLES)}")
        if variant is not None and variant not in self.variants:
            hint = suggest(str(variant), self.variants)
            raise InputError(f"This run has no variant '{variant}'. {hint}")
        if replicates is not None and not (hasattr(replicates, "__index__") and replicates >= 1):
            raise InputError("replicates= is how many of the first replicates to take: 1 or more.")
        columns = [columns] if isinstance(columns, str) else columns
        return to_frame(self._parts(name, variant, replicates, columns), name)

    @cached_property
    def abundance(self) -> pd.DataFrame:
        """The animals at each census."""
        return self.table("abundance")

    @cached_property
    def counted(self) -> pd.DataFrame | None:
        """Each site's size at each census, if the scenario says what is `counted`."""
        return self.table("counted")

    def sizes(self, variant: str, replicates: int | None = None) -> np.ndarray:
        """The counted size by (replicate, year, site), with all sites together last."""
        scenario = self.scenario
        name, value = ("counted", "size") if scenario.document.counted else ("abundance", "count")
        table = self.table(name, variant, replicates, ["replicate", "year", "site", value])
        sites, years = scenario.cycle.states.sites, scenario.run.years + 1
        if table is None:
            return np.zeros((0, years, len(sites) + 1))
        row, kept = pd.factorize(table["replicate"], sort=True)
        found, labels = pd.factorize(table["site"])
        cell = (row * years + table["year"].to_numpy(int) - scenario.first_year) * len(sites)
        cell += pd.Index(sites).get_indexer(labels)[found]
        sizes = np.bincount(cell, table[value].to_numpy(float), len(kept) * years * len(sites))
        sizes = sizes.reshape(len(kept), years, len(sites))
        return np.concatenate([sizes, sizes.sum(axis=2, keepdims=True)], axis=2)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Arrivals and departures, by cause."""
        return self.table("flows")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """The animals available to each hazard or catch, and those taken."""
        return self.table("exposure")

    @cached_property
    def management(self) -> pd.DataFrame | None:
        """Surveys, limits and catches, if there is a manager."""
        return self.table("management")

    @cached_property
    def draws(self) -> pd.DataFrame | None:
        """Each replicate's values of the uncertain parameters, if any were drawn."""
        return self.table("draws")

    @cached_property
    def biographies(self) -> pd.DataFrame | None:
        """The events of individual lives, if they were recorded."""
        return self.table("biographies")

    @cached_property
    def genetics(self) -> pd.DataFrame | None:
        """Diversity, inbreeding and F_ST at each census, if the scenario has genes."""
        return self.table("genetics")

    @cached_property
    def genetic_tests(self) -> pd.DataFrame | None:
        """Each genetic sample's F_ST among the sites, and its p-value."""
        return self.table("genetic_tests")

    @cached_property
    def genotypes(self) -> pd.DataFrame | None:
        """The alleles of each replicate's last genetic sample."""
        return self.table("genotypes")

    @cached_property
    def pedigree(self) -> pd.DataFrame | None:
        """Every animal's mother, father and inbreeding, if the scenario keeps a pedigree."""
        return self.table("pedigree")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """How each replicate turned out."""
        return self.table("outcomes")

    def _parts(
        self, name: str, variant: str | None, replicates: int | None, columns: Sequence[str] | None
    ) -> Iterator[pa.Table]:
        if isinstance(self._store, OnDisk):
            self._store.refuse_if_replaced()
        number = None if variant is None else list(self._store.manifest["variants"]).index(variant)
        for entry in self._store.entries:
            stop = entry.stop if replicates is None else min(replicates, entry.stop)
            wanted = number in (None, entry.variant) and entry.start < stop
            part = self._store.part(entry, name) if wanted else None
            if part is None:
                continue
            if stop < entry.stop:
                part = part.filter(pc.less(part["replicate"], stop))
            for column in columns or ():
                if column not in part.column_names:
                    hint = suggest(str(column), part.column_names)
                    raise InputError(f"The table '{name}' has no column '{column}'. {hint}")
            yield part if columns is None else part.select(list(columns))
