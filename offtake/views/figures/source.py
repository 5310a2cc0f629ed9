"""A result as the figures read it: one variant at a time, and never more than fits in memory."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.run import SummarisedRun
from offtake.analysis.summary.tables import Ensemble, ensemble_of
from scenarios.language.scenario import ONLY_VARIANT
from scenarios.simulation.variant import Variant

MOST_ROWS = 2_000_000  # of a table, at once
MOST_REPLICATES = 5000


class Source:
    """What the figures of one result share."""

    def __init__(self, result: SummarisedRun) -> None:
        self.result, self.summary = result, result.summary
        self.years, self.states = result.scenario.run.years, result.scenario.cycle.states
        self.variants = [
            result.scenario.variants[name] for name in self.summary["variant"].unique()
        ]
        per_replicate = (self.years + 1) * len(self.states)
        self.replicates = max(min(MOST_ROWS // per_replicate, MOST_REPLICATES), 1)
        self._first: dict[str, np.ndarray] = {}

    @property
    def subset(self) -> str:
        """A sentence for the caption of a figure that reads a yearly table."""
        run = self.summary["replicates"].max()
        if run <= self.replicates:
            return ""
        return f" It uses the first {self.replicates:,} of the {run:,} replicates."

    def ensemble(self, variant: Variant) -> Ensemble:
        found = ensemble_of(self.result, variant.name)
        assert found is not None
        return found

    def first_replicates(self, variant: Variant) -> np.ndarray:
        """Those that the yearly figures use. An interrupted run may have gaps among them."""
        if variant.name not in self._first:
            self._first[variant.name] = self.ensemble(variant).replicates[: self.replicates].copy()
        return self._first[variant.name]

    def sites(self, most: int) -> list[str]:
        """Each site if there are a few, and otherwise all together."""
        return list(self.states.sites) if 1 < len(self.states.sites) <= most else [ALL]

    def title(self, variant: Variant, *parts: str) -> str:
        """A panel's title, without the names that could not be otherwise."""
        name = variant.name
        if variant.base == ONLY_VARIANT and len(self.result.scenario.variant_names) == 1:
            name = name.removeprefix(ONLY_VARIANT).strip()
        rest = ", ".join(part for part in parts if part and part != ALL)
        return ": ".join(filter(None, [name, rest]))

    def table(self, name: str, variant: Variant, columns: Sequence[str]) -> pd.DataFrame:
        """Some columns of one variant's first replicates."""
        first = int(self.first_replicates(variant)[-1]) + 1
        table = self.result.table(name, variant.name, first, columns)
        return pd.DataFrame(columns=list(columns)) if table is None else table

    def array(
        self, name: str, variant: Variant, value: str, by: str, levels: Sequence[str]
    ) -> np.ndarray:
        """A column summed by (replicate, year, level), leaving out the rows of other levels."""
        table = self.table(name, variant, ["replicate", "year", by, value])
        replicates = self.first_replicates(variant)
        shape = len(replicates), self.years + (name == "abundance"), len(levels)
        found, labels = pd.factorize(table[by])
        level = pd.Index(levels).get_indexer(labels)[found]
        row = np.searchsorted(replicates, table["replicate"].to_numpy(int))
        cell = (row * shape[1] + table["year"].to_numpy(int)) * shape[2] + level
        kept, values = level >= 0, table[value].to_numpy(float)
        return np.bincount(cell[kept], values[kept], np.prod(shape)).reshape(shape)

    def sizes(self, variant: Variant) -> np.ndarray:
        """The animals by (replicate, year, site), with all sites last."""
        sizes = self.array("abundance", variant, "count", "site", self.states.sites)
        return np.concatenate([sizes, sizes.sum(axis=2, keepdims=True)], axis=2)
