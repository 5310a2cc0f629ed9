"""The short table that a run prints."""

import shutil
import textwrap

import pandas as pd
from rich.cells import cell_len

from abm.life_cycle.states import ALL
from offtake.analysis.summary.run import SummarisedRun
from offtake.analysis.variance import mixed_variants, shares_of_run
from offtake.views.columns import (
    Column,
    Rank,
    catch_columns,
    growth_columns,
    matrix_note,
    name_columns,
    notes,
    risk_columns,
    rows_to_show,
    size_columns,
)
from offtake.views.printing import printable, say
from offtake.views.wording import NONE, percent

MOST_ROWS = 36
NARROWEST, WIDEST = 60, 100
GAP = "  "


def print_summary(result: SummarisedRun) -> None:
    """Print growth, final size, risk and catch, with as much else as the terminal has room for."""
    width = min(max(shutil.get_terminal_size((WIDEST, 0)).columns, NARROWEST), WIDEST) - 1
    rows, left_out = rows_to_show(result.summary, MOST_ROWS)
    names = name_columns(rows)
    offered = [
        *growth_columns(result, rows),
        *size_columns(rows),
        *risk_columns(result, rows),
        *catch_columns(rows),
    ]
    shown = [column for column in offered if column.rank == Rank.ALWAYS]
    for column in offered:
        if column.rank == Rank.IF_ROOM and _width([*names, *shown, column]) <= width:
            shown.append(column)
    shown = [column for column in offered if column in shown]
    _print_table(names, shown, width)
    sentences = [*notes(shown[:1]), matrix_note(result, list(rows["variant"])), *notes(shown[1:])]
    say(textwrap.fill(" ".join([*sentences, left_out]), width))

    shares = shares_of_run(result)
    if shares is not None:
        say("\nShare of the variance in the logarithm of final size, from each source alone:\n")
        names, shown = share_columns(shares)
        _print_table(names, shown, width)
        say(textwrap.fill(shares_note(result, shares), width))
    elif mixed_variants(result.scenario):
        say("offtake.variance_shares gives the share of variance from each source of chance.")


def share_columns(shares: pd.DataFrame) -> tuple[list[Column], list[Column]]:
    """A row for each variant, and a column for each source of chance."""
    shares = shares[shares["site"] == ALL]
    variants, columns = list(shares["variant"].unique()), []
    for source in sorted(shares["source"].unique(), key="interaction".__eq__):
        own = shares[shares["source"] == source]
        cells = dict(zip(own["variant"], map(percent, own["share"], own["share_se"]), strict=True))
        columns.append(Column(source, [cells.get(variant, NONE) for variant in variants]))
    return [Column("variant", variants)], columns


def shares_note(result: SummarisedRun, shares: pd.DataFrame) -> str:
    note = f"From paired reruns of {shares['replicates'].max():,} replicates"
    shown, variants = shares["variant"].nunique(), len(result.scenario.variants)
    note += f", for {shown} of {variants:,} variants." if shown < variants else "."
    if result.scenario.cycle.has_pairs:
        note += " Pair bonds keep demographic chance on, so the others get what they add to it."
    return f"{note} The interaction is what the sources' own shares leave of 100%."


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
