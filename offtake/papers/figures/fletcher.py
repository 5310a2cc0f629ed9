"""The figures for Fletcher et al. (2013)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from offtake.views.figures.layout import Captioned
from offtake.views.figures.style import BLUE, GREY, INK, ORANGE, panels

COLONIES = {"taiaroa": "Taiaroa Head", "snares": "The Snares"}
NAIVE_AGE = "Mean age when first seen (years)"


def ages(chicks: Mapping[str, pd.DataFrame]) -> Captioned:
    figure, axes = panels(1, 2, size=(3.75, 2.8), sharex=True, sharey=True)
    for panel, (colony, birds) in zip(axes.flat, chicks.items(), strict=True):
        for column, name, shift, colour in (
            ("true_age_at_first_return", "First returned", -0.2, BLUE),
            ("age_first_seen", "First seen", 0.2, ORANGE),
        ):
            shares = 100 * birds[column].dropna().astype(int).value_counts(normalize=True)
            panel.bar(shares.index + shift, shares, 0.4, color=colour, label=name)
        panel.set(title=COLONIES[colony], xlabel="Age (years)", xticks=range(2, 14))
    axes[0, 0].set_ylabel("Share of birds (%)")
    axes[0, 1].legend(frameon=False)
    caption = (
        "The ages at which banded agents first came back, and at which observers first saw them, "
        "pooled over repeated studies of the paper's size."
    )
    return Captioned("fig2", "Fig. 2: age at first return, true and observed", caption, figure)


def cohorts(by_cohort: pd.DataFrame, truth: float) -> Captioned:
    figure, panel = _against_detection(truth, NAIVE_AGE)
    shades = colormaps["viridis"](np.linspace(0, 0.9, by_cohort.shape[1]))
    for (year, means), shade in zip(by_cohort.items(), shades, strict=True):
        panel.plot(means, color=shade, label=f"Banded in year {year}")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    caption = (
        "The expected naive age for single cohorts in a 20-year study at Taiaroa Head. Early "
        "cohorts are seen late. Of late cohorts, only the birds that return young can be seen."
    )
    return Captioned("fig3", "Fig. 3: the naive age, by cohort", caption, figure)


def study_lengths(expected: pd.DataFrame, agents: pd.DataFrame, truth: float) -> Captioned:
    caption = (
        "The naive age over equal cohorts. Lines are expected values. Each point is one study of "
        "agents, with 5,000 chicks banded a year. A longer study makes the bias worse."
    )
    figure = _by_length(expected, agents, truth, NAIVE_AGE)
    return Captioned("fig4", "Fig. 4: the naive age, by length of study", caption, figure)


def growth_rates(expected: pd.DataFrame, agents: pd.DataFrame, truth: float) -> Captioned:
    caption = (
        "The maximum growth rate that follows from the naive ages of Fig. 4, with adult survival "
        "0.91. An allowed take in proportion to it is wrong by the same share."
    )
    figure = _by_length(expected, agents, truth, r"Estimated $r_\mathrm{max}$ (% a year)")
    return Captioned("fig5", "Fig. 5: the effect on maximum growth rate", caption, figure)


def remedy(
    results: Mapping[str, pd.DataFrame], truth: Mapping[str, float], take_errors: pd.DataFrame
) -> Captioned:
    figure, axes = panels(1, 3, size=(2.5, 3.0))
    first, second, third = axes.flat
    second.sharey(first)
    for panel, (colony, found) in zip((first, second), results.items(), strict=True):
        _naive_and_fitted(panel, found, truth[colony])
        panel.set(title=COLONIES[colony], ylabel="Mean age at first return (years)")
    _naive_and_fitted(third, take_errors, 0)
    third.set(title="Both colonies", ylabel="Error in the allowed take (%)")
    caption = (
        f"Each point is one of {len(take_errors)} studies of the paper's size, run on agents. "
        "Bars are means, and dotted lines the truth."
    )
    return Captioned("fitted-model", "The fitted model removes the bias", caption, figure)


def _against_detection(truth: float, quantity: str) -> tuple[Figure, Any]:
    figure, axes = panels(size=(6.0, 3.4))
    panel = axes[0, 0]
    panel.axhline(truth, color=INK, linestyle=":", label="Truth")
    panel.set(xlabel="Yearly chance of detection", ylabel=quantity, xlim=(0, 1.02))
    return figure, panel


def _by_length(expected: pd.DataFrame, agents: pd.DataFrame, truth: float, quantity: str) -> Figure:
    figure, panel = _against_detection(truth, quantity)
    for (years, means), dashes in zip(expected.items(), ("-", "--", "-."), strict=True):
        (line,) = panel.plot(means, linestyle=dashes, label=f"{years}-year study")
        panel.plot(agents[years], "o", color=line.get_color(), markersize=5)
    panel.plot([], "o", color=GREY, markersize=5, label="Agents")
    panel.legend(frameon=False, fontsize=9)
    return figure


def _naive_and_fitted(panel: Any, found: pd.DataFrame, truth: float) -> None:
    spread = np.linspace(-0.22, 0.22, len(found))
    panel.axhline(truth, color=INK, linestyle=":")
    for place, (column, colour) in enumerate((("naive", ORANGE), ("fitted", BLUE))):
        panel.scatter(place + spread, found[column], 12, colour, alpha=0.7, linewidths=0)
        panel.hlines(found[column].mean(), place - 0.32, place + 0.32, INK, linewidth=2)
    panel.set(xticks=[0, 1], xticklabels=["Naive", "Fitted"], xlim=(-0.6, 1.6))
