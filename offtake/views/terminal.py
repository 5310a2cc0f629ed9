"""What a run prints: its findings, and a short table."""

import shutil
import textwrap

from rich.cells import cell_len

from offtake.analysis.summary.run import SummarisedRun
from offtake.views.findings import findings
from offtake.views.printing import printable, say
from offtake.views.source import Source
from offtake.views.tables.columns import TABLES
from offtake.views.tables.comparisons import variance_table
from offtake.views.tables.layout import Column, Rank, name_columns, notes, rows_to_show

MOST_ROWS = 36
MOST_LABELS = 8
NARROWEST, WIDEST = 60, 100
GAP = "  "


def print_summary(result: SummarisedRun) -> None:
    """Print the findings, then growth, final size, risk, catch and what there is room for."""
    source = Source(result)
    width = min(max(shutil.get_terminal_size((WIDEST, 0)).columns, NARROWEST), WIDEST) - 1
    for finding in findings(source):
        lines = textwrap.wrap(_plain(finding), width - 2, break_on_hyphens=False)
        say("- " + "\n  ".join(lines))
    say()
    rows, left_out = rows_to_show(result.summary, MOST_ROWS)
    names = name_columns(rows)  # as they are typed after --variant
    offered = [column for columns in TABLES.values() for column in columns(source, rows)]
    shown = [column for column in offered if column.rank == Rank.ALWAYS]
    for column in offered:
        if column.rank == Rank.IF_ROOM and _width([*names, *shown, column]) <= width:
            shown.append(column)
    shown = [column for column in offered if column in shown]
    _print_table(names, shown, width)
    say(textwrap.fill(" ".join([_key(source), *notes(shown), left_out]).strip(), width))
    for table in variance_table(source):
        say(f"\n{table.title}:\n")
        _print_table(table.names, table.figures, width)
        say(textwrap.fill(table.note, width))


def _key(source: Source) -> str:
    """The labels by which the findings call the table's variants."""
    labels = {v.name: source.label(v) for v in source.variants if v.label and not v.swept}
    told = [f"{name} is “{label}”" for name, label in labels.items() if label != name]
    return f"Here {'; '.join(told)}." if 0 < len(told) <= MOST_LABELS else ""


def _print_table(names: list[Column], figures: list[Column], width: int) -> None:
    """Columns that do not fit go in a second table below, so that no figure is cut or folded."""
    blocks: list[list[Column]] = [[]]
    for column in figures:
        if blocks[-1] and _width([*names, *blocks[-1], column]) > width:
            blocks.append([])
        blocks[-1].append(column)
    for block in blocks:
        depth = max(column.header.count("\n") for column in block)
        texts = [_lines(column, depth, left=True) for column in names]
        texts += [_lines(column, depth, left=False) for column in block]
        say("".join(f"{GAP.join(line).rstrip()}\n" for line in zip(*texts, strict=True)))


def _lines(column: Column, depth: int, left: bool) -> list[str]:
    width, header = _width([column]), column.header.split("\n")
    lines = [*[""] * (depth + 1 - len(header)), *header, "-" * width, *map(_plain, column.cells)]
    pads = [" " * (width - cell_len(line)) for line in lines]
    return [line + pad if left else pad + line for line, pad in zip(lines, pads, strict=True)]


def _width(columns: list[Column]) -> int:
    texts = ([*column.header.split("\n"), *map(_plain, column.cells)] for column in columns)
    return sum(max(map(cell_len, text)) + len(GAP) for text in texts) - len(GAP)


def _plain(text: str) -> str:
    return printable(text).replace("\n", " ")
