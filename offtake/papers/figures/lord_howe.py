"""The figures of Wilcox & Donlan (2007) and of Finkelstein et al. (2008)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from offtake.views.figures.layout import Captioned, finish, line_style, tick
from offtake.views.figures.style import COLOURS, GREY, INK, panels

GROWTH = "Growth rate, λ (a year)"
OPTIONS = {
    "status-quo": "Status quo",
    "no-rats": "No rats",
    "no-bycatch": "No bycatch",
    "neither": "Neither",
}


def rat_density(
    dollars: np.ndarray, uncontrolled: float, today: tuple[float, float], printed: float
) -> Captioned:
    figure, axes = panels(size=(6, 3))
    panel, fitted = axes[0, 0], np.log(uncontrolled / today[1]) / today[0]
    for index, (words, k) in enumerate(
        (("k through today's point", fitted), ("Printed k", printed))
    ):
        panel.plot(dollars, uncontrolled * np.exp(-k * dollars), label=words, **line_style(index))
    panel.plot(*today, "o", color=INK, label="Today")
    panel.set(xlim=(0, None), ylim=(0, None))
    panel.xaxis.set_major_formatter(FuncFormatter(tick))
    finish(figure, "Spending on poison (US\\$ a year)", "Rats a hectare")
    caption = "The printed curve misses the paper's own estimate. The scenarios use the other one."
    return Captioned("rats", "Rats against spending", caption, figure)


def spending(poison: pd.DataFrame, closure: pd.DataFrame, options: pd.DataFrame) -> Captioned:
    figure, axes = panels(1, 2, (3.8, 3), sharey=True)
    land, sea = axes[0]
    land.plot(poison["extra_cost"] / 1e3, poison["lambda"], label="Poison")
    eradication = options.loc["no-rats"]
    land.plot(eradication["extra_cost"] / 1e3, eradication["lambda"], "D", label="Eradication")
    sea.plot(closure["extra_cost"] / 1e3, closure["lambda"], color=COLOURS[2], label="Closure")
    for panel, title in ((land, "On the island"), (sea, "At sea (illustrative curve and costs)")):
        panel.plot(0, options["lambda"]["status-quo"], "o", color=INK, label="Today")
        panel.axhline(1, color=GREY, linewidth=0.7, linestyle=":")
        panel.set_title(title, loc="left", fontsize=9.5)
        panel.xaxis.set_major_formatter(FuncFormatter(tick))
    finish(figure, "Cost beyond today's (thousands of US\\$ a year)", GROWTH)
    caption = (
        "Neither measure alone stops the decline. The cost of eradication is spread over 20 years. "
        "With much less poison, no egg fledges and λ is the adults' survival. The paper prints "
        "neither the fall of bycatch with distance nor the cost of a closure, so on the right only "
        "the two ends' λ are its own."
    )
    return Captioned("spending", "What spending buys", caption, figure)


def trajectories(
    expected: Mapping[str, pd.DataFrame], simulated: Mapping[str, pd.DataFrame]
) -> Captioned:
    figure, axes = panels(1, 2, (3.8, 3.2), sharey=True)
    titles = ("A. Model 1: the rates of 2007", "B. Model 2: corrected rates")
    for panel, name, title in zip(axes[0], expected, titles, strict=True):
        for index, (variant, words) in enumerate(OPTIONS.items()):
            style = line_style(index)
            panel.plot(expected[name][variant], label=words, **style)
            birds = simulated[name][variant].unstack().iloc[2::2]
            panel.plot(birds, "o", color=style["color"], markersize=2.5, alpha=0.4)
        panel.set_title(title, loc="left", fontsize=9.5)
        panel.set_xticks(range(0, 21, 5))
        panel.yaxis.set_major_formatter(FuncFormatter(tick))
    axes[0, 0].plot([], "o", color=GREY, markersize=3, label="Simulated birds")
    axes[0, 0].set_ylim(0, None)
    caption = (
        "Lines are the matrix model. Points are 20 colonies, simulated bird by bird, which are so "
        "large that they nearly coincide."
    )
    finish(figure, "Year", "Females")
    return Captioned("fig-2", "Fig. 2. Twenty years under each option", caption, figure)


def uncertainty(growth: Mapping[str, pd.DataFrame]) -> Captioned:
    figure, axes = panels(4, 2, (3.8, 1.15), sharex=True, sharey=True)
    titles = ("Model 3a: bycatch fixed and high", "Model 3b: bycatch uncertain")
    for column, (table, title) in enumerate(zip(growth.values(), titles, strict=True)):
        axes[0, column].set_title(title, loc="left", fontsize=9.5)
        for row, (variant, words) in enumerate(OPTIONS.items()):
            panel, rates = axes[row, column], table[variant]
            panel.hist(rates, np.linspace(0.88, 1.06, 91), color=COLOURS[row])
            panel.axvline(1, color=INK, linewidth=0.8, linestyle=":")
            words = f"{words}\n{100 * (rates > 1).mean():.3g}% grow"
            x, side = (0.99, "right") if row < 2 else (0.02, "left")
            panel.text(x, 0.92, words, transform=panel.transAxes, ha=side, va="top", fontsize=8.5)
    axes[0, 0].set_xticks([0.9, 0.95, 1, 1.05])
    caption = (
        f"λ for {len(table):,} draws from the uniform ranges of the paper's Table 1. The chance "
        "that both parents live, S_r, is worked out from each draw."
    )
    finish(figure, GROWTH, "Draws")
    return Captioned("fig-3", "Fig. 3. Uncertainty in λ", caption, figure)
