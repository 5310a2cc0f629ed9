"""Users' tables, saved for a test to read."""

import openpyxl
from hypothesis import HealthCheck, settings

quick = settings(
    derandomize=True, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)


def saved(folder, content, encoding="utf-8"):
    path = folder / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(folder, change=None, **sheets):
    """A workbook with these sheets of rows, which `change` may format, merge or hide."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"
