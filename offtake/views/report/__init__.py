"""The report of a run: one page that stands alone, and its figures as files."""

from offtake.views.report.gallery import figures
from offtake.views.report.page import write_report

__all__ = ["figures", "write_report"]
