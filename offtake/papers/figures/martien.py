"""The figures for Martien, Gregovich & Punt. `paths` are a stock's N/K by year and replicate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from offtake.views.figures.layout import DASHES, Captioned, finish, grid, tick, year_axis
from offtake.views.figures.style import BLUE, GREY, INK, VERMILION

_PROTECTION_LEVEL = 0.54
_NEAR = "Near stock (share of its K)"
_KEY = " Each panel gives the share of the {} replicates that end above 0.54 K."


def precision(sizes: Sequence[int], cvs: Mapping[int, np.ndarray]) -> Captioned:
    figure, (panel,) = grid([""])
    for (x, cv), dashes in zip(cvs.items(), DASHES, strict=False):
        panel.plot(sizes, cv, linestyle=dashes, label=f"x = {x:,}")
    panel.set(xlim=(0, sizes[-1]), ylim=(0, None))
    panel.xaxis.set_major_formatter(tick)
    return Captioned(
        "survey-precision",
        "Fig. 1: the precision of surveys",
        "The CV that the manager is given, 0.1 √(x/N), for the paper's three values of x.",
        finish(figure, "Abundance, N (whales)", "CV of the estimate"),
    )


def one_stock(
    paths: Mapping[str, np.ndarray], published: Mapping[tuple[str, int], Sequence[float]]
) -> Captioned:
    figure, axes = grid([f"MSYR {rate}" for rate in paths], sharey=True)
    panels = dict(zip(paths, axes, strict=True))
    for rate, panel in panels.items():
        _trial(panel, paths[rate], singles=0)
    for (rate, year), (median, low, high) in published.items():
        bars = panels[rate].errorbar(
            year, median, [[median - low], [high - median]], fmt="o", color=VERMILION, capsize=3
        )
        bars.set_label("Paper's median and 5–95%")
        panels[rate].set_xlim(0, 1.03 * year)
    return Captioned(
        "one-stock",
        "Table 1: one stock for 500 years",
        "A stock of individual whales, cut to 0.3 K and then managed by the CLA.",
        finish(figure, "Year", "Stock (share of K)"),
    )


def dispersal(paths: Sequence[np.ndarray], msyr: Sequence[str], rates: Sequence[str]) -> Captioned:
    titles = [f"MSYR {each}, d = {rate}" for each in msyr for rate in rates]
    return Captioned(
        "dispersal",
        "Fig. 2: two equal stocks managed as one",
        "The stock nearest port, by productivity and yearly chance of dispersal, d."
        + _KEY.format(paths[0].shape[1]),
        _trials(paths, titles, len(rates)),
    )


def shares(
    paths: Sequence[np.ndarray], survey_x: Sequence[int], parts: Sequence[float]
) -> Captioned:
    titles = [f"{part:.0%}, x = {x:,}" for x in survey_x for part in parts]
    return Captioned(
        "unequal-stocks",
        "Fig. 3: a small stock hidden in a large one",
        "The stock nearest port, by its share of the total capacity and the precision of surveys, "
        "which is greatest in the bottom row. MSYR is 4%, and each whale has a yearly chance of "
        "0.005 of changing stock." + _KEY.format(paths[0].shape[1]),
        _trials(paths, titles, len(parts)),
    )


def equal_exchange(paths: Sequence[np.ndarray], parts: Sequence[float]) -> Captioned:
    return Captioned(
        "equal-exchange",
        "Fig. 3's top row, if the stocks exchange equal numbers",
        "The paper does not say how unequal stocks exchange whales. Here as many go each way at "
        "capacity, so the large stock no longer rescues the small one."
        + _KEY.format(paths[0].shape[1]),
        _trials(paths, [f"{part:.0%}, x = 70,000" for part in parts], len(parts)),
    )


def _trials(paths: Sequence[np.ndarray], titles: Sequence[str], columns: int) -> Figure:
    figure, axes = grid(titles, columns=columns, sharex=True, sharey=True)
    for panel, path in zip(axes, paths, strict=True):
        _trial(panel, path, singles=5)
        above = 100 * np.mean(path[-1] > _PROTECTION_LEVEL)
        panel.text(0.04, 0.98, f"{above:.3g}% above", transform=panel.transAxes, va="top", size=9)
        panel.set_ylim(0, 1.25)
    return finish(figure, "Year", _NEAR)


def _trial(panel: Any, path: np.ndarray, singles: int) -> None:
    years = np.arange(len(path))
    low, median, high = np.quantile(path, [0.05, 0.5, 0.95], axis=1)
    panel.plot(years, median, color=BLUE, linewidth=1.6, label="Median", zorder=3)
    panel.fill_between(years, low, high, color=BLUE, alpha=0.2, linewidth=0, label="5–95%")
    if singles:
        panel.plot(years, path[:, :singles], color=GREY, linewidth=0.4)[0].set_label("Single runs")
    panel.axhline(_PROTECTION_LEVEL, color=INK, linewidth=0.8, linestyle="--", label="0.54 K")
    panel.set_ylim(0, 1.1)
    year_axis(panel, years[-1])
