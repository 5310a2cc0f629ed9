"""The figures of Hunter & Caswell (2005)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from offtake.views.figures.layout import Captioned, finish, line_style
from offtake.views.figures.style import BLUE, COLOURS, GREY, INK, ORANGE, VERMILION, panels

INTENSITY, GROWTH = "Harvest intensity, $h_{tot}$", "Growth rate, λ (a year)"
EXPLOITATION = "Share of chicks taken, E"
BIRDS = {"color": INK, "marker": "o", "markersize": 4, "linestyle": "", "zorder": 5}
ABOUT_BIRDS = (
    "Points are the mean growth of 20 simulated colonies of 10,000 birds, over years 15 to 40, "
    "with 95% intervals that are mostly too short to see."
)
Surface = tuple[np.ndarray, np.ndarray, np.ndarray]


def _birds(panel: Any, across: ArrayLike, growth: pd.DataFrame) -> None:
    panel.errorbar(across, growth.mean(), 1.96 * growth.sem(), label="Simulated birds", **BIRDS)


def interval(growth: np.ndarray, ranged: np.ndarray, published: tuple[float, float]) -> Captioned:
    figure, axes = panels(size=(6, 3))
    panel, bins = axes[0, 0], np.linspace(0.91, 1.05, 57)
    panel.hist(growth, bins, color=BLUE, alpha=0.6, label="m at its estimate")
    panel.hist(ranged, bins, histtype="step", color=VERMILION, label="m from its printed range")
    for end in published:
        panel.axvline(end, color=INK, linestyle=":", label="Published 95% interval")
    caption = (
        f"λ with no harvest, for {len(growth):,} draws of the parameters from their standard "
        "errors, with γ solved again for each. m is the immigration rate."
    )
    return Captioned("interval", "Uncertainty in λ", caption, finish(figure, GROWTH, "Draws"))


def hazard(rates: np.ndarray, tried: np.ndarray, taken: pd.Series) -> Captioned:
    figure, axes = panels(size=(4.6, 3))
    axes[0, 0].plot(rates, -np.expm1(-rates), label="1 − exp(−h)")
    axes[0, 0].plot(tried, taken, label="Simulated chicks", **BIRDS)
    axes[0, 0].set(xlim=(0, None), ylim=(0, 1.04))
    finish(figure, "Harvest rate, h (per period)", "Chance of being harvested")
    caption = "The chance levels off, so piling more effort on one weight class soon takes no more."
    return Captioned("fig-2", "Fig. 2. Harvest rate and the chance of harvest", caption, figure)


def contours(
    intensity: np.ndarray, selectivity: np.ndarray, growth: np.ndarray, exploitation: np.ndarray
) -> Captioned:
    figure, axes = panels(3, 2, (3.7, 2.2), sharex=True, sharey=True)
    models = ("medium between", "medium like small", "medium like large")
    columns = (
        ("λ", growth, np.arange(0.91, 0.995, 0.01), "Blues", "%.2f"),
        ("E", exploitation, np.arange(0, 0.95, 0.1), "Oranges", "%.1f"),
    )
    for row, medium in enumerate(models):
        for panel, (name, values, levels, colours, form) in zip(axes[row], columns, strict=True):
            surface = intensity, np.log10(selectivity), values[row]
            panel.contourf(*surface, levels, cmap=colours, alpha=0.55, extend="both")
            lines = panel.contour(*surface, levels[1:], colors=INK, linewidths=0.6)
            panel.clabel(lines, fmt=form, fontsize=7.5)
            panel.set_title(f"{name}, Model {row + 1}: {medium}", loc="left", fontsize=9.5)
    finish(figure, INTENSITY, "Selection for large chicks, $\\log_{10}$ Δ")
    caption = (
        "Growth rate λ and the share of chicks taken, E, for a harvest in the nanao. Δ is the "
        "harvest rate of large chicks over that of small ones. The models differ in the rate of "
        "medium chicks."
    )
    return Captioned("fig-3", "Fig. 3. Intensity and selectivity", caption, figure)


def growth_against_exploitation(
    growth: np.ndarray, exploitation: np.ndarray, shares: np.ndarray, simulated: pd.DataFrame
) -> Captioned:
    figure, axes = panels(size=(6, 3.4))
    for row, colour in enumerate(COLOURS[:3]):
        style = {"s": 5, "color": colour, "linewidths": 0, "label": f"Model {row + 1}"}
        axes[0, 0].scatter(exploitation[row], growth[row], **style)
    _birds(axes[0, 0], shares, simulated)
    caption = (
        "Every harvest of Fig. 3 falls on one curve: how many chicks are taken matters, and which "
        f"ones hardly does. {ABOUT_BIRDS} Their harvest is unselective."
    )
    return Captioned("fig-4", "Fig. 4. λ against E", caption, finish(figure, EXPLOITATION, GROWTH))


def elasticities(table: pd.DataFrame) -> Captioned:
    figure, axes = panels(size=(6, 3.4))
    names = {
        "s7": "Breeder survival, $s_7$",
        "s6": "Pre-breeder survival, $s_6$",
        "T": "Stage duration, T",
        "q.large": "Large chicks hatched, $q_3$",
        "nanao_from_large.large": "Staying large, $w_{33}$",
        "r_large": "Large chicks' survival, $r_3$",
    }
    axes[0, 0].axhline(0, color=GREY, linewidth=0.5)
    for index, (name, words) in enumerate(names.items()):
        axes[0, 0].plot(table[name], label=words, **line_style(index))
    caption = "An unselective harvest in the nanao leaves breeder survival far the most important."
    finish(figure, INTENSITY, "Elasticity of λ")
    return Captioned("fig-5", "Fig. 5. Elasticities under harvest", caption, figure)


def putauhinu(curves: pd.DataFrame, simulated: pd.DataFrame) -> Captioned:
    figure, axes = panels(1, 3, (2.6, 2.9))
    names = {"intensity": INTENSITY, "lambda": GROWTH, "E": EXPLOITATION}
    views = (("intensity", "lambda"), ("intensity", "E"), ("E", "lambda"))
    for panel, (across, up) in zip(axes[0], views, strict=True):
        for index, (year, curve) in enumerate(curves.groupby("year")):
            panel.plot(curve[across], curve[up], label=f"Selection of {year}", **line_style(index))
        if up == "lambda":
            _birds(
                panel, np.interp(simulated.columns, curve["intensity"], curve[across]), simulated
            )
        panel.set(xlabel=names[across], ylabel=names[up])
    caption = (
        "The selection of Table 4, with the same intensity in the nanao and the rama. "
        f"{ABOUT_BIRDS} They have the selection of 1999."
    )
    return Captioned("fig-6", "Fig. 6. Putauhinu Island", caption, finish(figure))


def sustainability(whole: Surface, corner: Surface) -> Captioned:
    figure, axes = panels(1, 2, (3.8, 3.3))
    for panel, (chicks, adults, fall), levels, shading in (
        (axes[0, 0], whole, np.arange(2, 22, 2), np.arange(0, 24, 2)),
        (axes[0, 1], corner, [1, 2, 3, 4], np.arange(6)),
    ):
        surface = chicks, adults.ravel(), fall
        panel.contourf(*surface, shading, cmap="Blues", alpha=0.6, extend="max")
        lines = panel.contour(*surface, levels, colors=INK, linewidths=0.6)
        panel.clabel(lines, fmt="%d", fontsize=8)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[0, 0].set_title("Fall in λ, percentage points", loc="left", fontsize=9.5)
    axes[0, 1].set_title("The corner that could be sustainable", loc="left", fontsize=9.5)
    axes[0, 1].set_yticks(np.arange(5) / 100)
    axes[0, 1].axvline(0.05, color=VERMILION, label="Putauhinu's harvest")
    axes[0, 1].axvline(0.2, color=ORANGE, linestyle="--", label="Poutama's harvest")
    caption = (
        "With λ_max = 1.04, the test allows a fall of 2 points at a recovery factor of 1, and 1 "
        "point at 0.5. A harvest passes below that line. The harvest is unselective."
    )
    finish(figure, "Chicks harvested", "Breeders killed as bycatch")
    return Captioned("fig-7", "Fig. 7. Chick harvest against adult bycatch", caption, figure)
