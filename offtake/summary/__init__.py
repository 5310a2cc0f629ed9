"""What a run shows, in figures: all are computed from its `outcomes` table."""

from offtake.summary.tables import compare, summarise
from offtake.summary.terminal import print_summary

__all__ = ["compare", "print_summary", "summarise"]
