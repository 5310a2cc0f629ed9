"""A run with its summaries: what the views are made from."""

from functools import cached_property

import pandas as pd

from offtake.analysis.summary.tables import compare, summarise
from offtake.analysis.summary.yearly import counterfactuals
from scenarios.errors import InputError
from scenarios.results.run import RunTables
from scenarios.results.storage.formats import to_arrow, to_frame
from scenarios.results.storage.stores import OnDisk


class SummarisedRun(RunTables):
    """A run's tables, and those that are worked out over its replicates."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Growth, final size, risk and catch, over the replicates."""
        return self._summarised("summary")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each variant less the first, replicate by replicate."""
        return self._summarised("differences")

    @cached_property
    def counterfactuals(self) -> pd.DataFrame:
        """Each variant's size and growth rate over the first's, by year."""
        return self._summarised("counterfactuals")

    def compare(self, baseline: str | None = None) -> pd.DataFrame:
        """The `differences` from another variant than the first."""
        return to_frame([to_arrow(compare(self, baseline))], "differences")

    def _summarised(self, name: str) -> pd.DataFrame:
        if isinstance(self._store, OnDisk) and (stored := self._store.stored(name)) is not None:
            return stored
        if not self._store.entries:
            raise InputError(f"The run in {self.folder} has no finished batch. Resume it first.")
        make = {"summary": summarise, "differences": compare, "counterfactuals": counterfactuals}
        return to_frame([to_arrow(make[name](self))], name)
