"""The report of a run: one page that stands alone, its figures as files, and a workbook."""

from offtake.views.report.contents import figures, write_report

__all__ = ["figures", "write_report"]
