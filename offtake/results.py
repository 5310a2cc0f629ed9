"""What a run gives back."""

from functools import cached_property

import pandas as pd

from scenarios.batch import Batch
from scenarios.frames import TABLES
from scenarios.scenario import Scenario


class Result:
    """The tables of a run, each built when it is first used."""

    def __init__(self, scenario: Scenario, batches: list[Batch]) -> None:
        self.scenario, self._batches = scenario, batches

    @property
    def seed(self) -> int | None:
        return self.scenario.run.seed

    @property
    def variants(self) -> dict[str, dict[str, float]]:
        """Each variant's parameter values."""
        return {name: dict(variant.values) for name, variant in self.scenario.variants.items()}

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for batch in self._batches for text in batch.warnings))

    def table(
        self, name: str, variant: str | None = None, replicates: int | None = None
    ) -> pd.DataFrame | None:
        """A table, or the part for one variant and its first replicates. None if the run has none."""
        parts = [
            TABLES[name](self.scenario, batch)
            for batch in self._batches
            if variant in (None, batch.variant)
            and (replicates is None or batch.replicates[0] < replicates)
        ]
        if all(part is None for part in parts):
            return None
        table = pd.concat(parts, ignore_index=True)
        return table if replicates is None else table[table["replicate"] < replicates]

    @cached_property
    def abundance(self) -> pd.DataFrame:
        return self.table("abundance")

    @cached_property
    def flows(self) -> pd.DataFrame:
        return self.table("flows")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        return self.table("exposure")

    @cached_property
    def management(self) -> pd.DataFrame | None:
        return self.table("management")

    @cached_property
    def draws(self) -> pd.DataFrame | None:
        return self.table("draws")

    @cached_property
    def biographies(self) -> pd.DataFrame | None:
        return self.table("biographies")
