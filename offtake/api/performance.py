"""`offtake.performance`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from offtake.analysis.performance import statistics
from offtake.api.result import Result
from scenarios.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Performance:
    """The IWC's statistics for catch rules, from `offtake.performance`.

    Attributes:
        table: A row for each variant, under a first column `rule` if the results were named.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._tables = tables
        table = pd.concat(tables, names=["rule"]).reset_index("rule").reset_index(drop=True)
        self.table = table.drop(columns="rule") if list(tables) == [""] else table

    def __repr__(self) -> str:
        brief = ["catch_median", "final_median", "final_p5", "lowest_p5", "aav"]
        names = [name for name in ("rule", "variant") if name in self.table]
        return self.table[[*names, *brief]].to_string(index=False, float_format="{:.3f}".format)

    def figure(self) -> "Figure":
        """The statistics side by side, as a Matplotlib figure."""
        from offtake.views.figures.performance import side_by_side

        return side_by_side(self._tables).figure


def performance(results: Result | Mapping[str, Result]) -> Performance:
    """Judge the catch rule of each variant of a run as the IWC does: by catch, risk and stability.

    To set rules side by side, give a run of each by name: `{"CLA": one, "mine": another}`.
    """
    named = results if isinstance(results, Mapping) else {"": results}
    if not named or not all(isinstance(result, Result) for result in named.values()):
        raise InputError("Give what offtake.run returned, or a dictionary of such results by name.")
    return Performance({str(name): statistics(result) for name, result in named.items()})
