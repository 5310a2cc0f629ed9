"""The short table that a run prints."""

from typing import TYPE_CHECKING

from offtake.cli.common import print_table

if TYPE_CHECKING:
    from offtake.results import Result


def print_summary(result: "Result") -> None:
    table = result.summary[["variant", "site", "growth_rate", "final_size_median"]]
    print_table(list(table), table.round(4).to_numpy(), left=2)
