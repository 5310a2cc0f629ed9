"""The IWC's side-by-side plot of catch rules."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from offtake.analysis.performance import obstacle, statistics
from offtake.views.figures.layout import (
    LINE_COLOURS,
    MARKERS,
    MOST_PANELS,
    Captioned,
    finish,
    some,
    tick,
    wrapped,
)
from offtake.views.figures.style import label, panels
from offtake.views.source import Source

# Each panel's title, and its columns: the mark, and the two ends of its bar.
_PANELS = {
    "Total catch\n(of K)": ("catch_median", "catch_p5", "catch_p95"),
    "Final size\n(of K)": ("final_median", "final_p5", "final_p95"),
    "Lowest size\n(of K)": ("lowest_p10", "lowest_p5", "lowest_p25"),
    "Continuing catch\n(of K, a year)": ("continuing_median", "continuing_p5", "continuing_p95"),
    "Yearly change\nin catch (AAV)": ("aav", "aav", "aav"),
}
CAPTION = (
    "The IWC's performance statistics. Marks are medians, and bars run from 5% to 95% of "
    "replicates. For the lowest size, the mark is the 10% point and the bar runs from 5% to 25%."
)


def performance(source: Source) -> Iterator[Captioned]:
    """The statistics of a run's managed variants, if there are several to compare."""
    managed = [variant for variant in source.variants if not obstacle(source.result, variant)]
    shown, left_out = some(managed, 2 * MOST_PANELS, "variants")
    if len(shown) > 1:
        table = statistics(source.result, [variant.name for variant in shown], source.replicates)
        drawn = side_by_side({"": table.assign(variant=[source.label(v) for v in shown])})
        yield replace(drawn, caption=f"{CAPTION}{left_out}{source.subset}")


def side_by_side(tables: Mapping[str, pd.DataFrame]) -> Captioned:
    """A panel for each statistic and a row for each variant, with a mark for each named table."""
    every = pd.concat(tables.values())
    variants = list(dict.fromkeys(every["variant"]))
    shown = {
        title: columns for title, columns in _PANELS.items() if every[columns[0]].notna().any()
    }
    height = 0.9 + len(variants) * max(0.28, 0.13 * len(tables) + 0.08)
    figure, axes = panels(1, len(shown), (7.5 / len(shown), height), sharey=True)
    shifts = (np.arange(len(tables)) - (len(tables) - 1) / 2) * 0.75 / len(tables)
    for panel, (title, (mark, low, high)) in zip(axes.flat, shown.items(), strict=True):
        for number, (name, table) in enumerate(tables.items()):
            rows = pd.Index(variants).get_indexer(table["variant"]) + shifts[number]
            colour = LINE_COLOURS[number % len(LINE_COLOURS)]
            panel.hlines(rows, table[low], table[high], color=colour, linewidth=1.3)
            look = {"color": colour, "markersize": 3.5, "label": label(name), "clip_on": False}
            panel.plot(table[mark], rows, MARKERS[number % len(MARKERS)], **look)
        for row in range(0, len(variants), 2):
            panel.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
        panel.set_title(title, loc="left", fontsize=9)
        panel.set_xlim(0, 1.06 * (every[high].max() or 1))
        panel.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
        panel.xaxis.set_major_formatter(tick)
        panel.tick_params(axis="y", length=0)
        panel.tick_params(axis="x", labelsize=8)
    axes[0, 0].set_yticks(range(len(variants)), [wrapped(name, 28) for name in variants])
    axes[0, 0].set_ylim(len(variants) - 0.5, -0.5)
    return Captioned("performance", "Performance of the catch rule", CAPTION, finish(figure))
