"""The diagnostic plots of a validation."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri
from scipy.stats import binom

from offtake.analysis.validation.verdict import Verdict
from offtake.views.figures.style import COLOURS, GREY, INK, label, panels

MOST_IN_KEY = 8


def diagnostics(validation: Verdict) -> Figure:
    """Above, each event against its law. Below, each census against its own, if that is known."""
    yearly = validation.yearly
    exact = "exact_mean" in yearly
    figure, axes = panels(1 + exact, 3, size=(3.7, 3.1))
    colours = dict(zip(yearly["variant"].unique(), cycle(COLOURS), strict=False))
    events = validation.checks[validation.checks["basis"] == "event"]
    for panel, test in zip(axes[0], ("mean", "variance"), strict=False):
        _quantiles(panel, events[events["test"] == test].dropna(subset="z"), colours)
        panel.set_title(f"Each event's {test}s", fontsize=10)
    axes[0, 2].axhspan(-1.96, 1.96, color=GREY, alpha=0.15, linewidth=0)
    axes[0, 2].set_title("Each year's total (95% in the band)", fontsize=10)
    axes[0, 2].set_ylabel("Difference (standard errors)")
    for name, course in yearly.groupby("variant", sort=False):
        axes[0, 2].plot(course["year"], course["z"], ".", color=colours[name])
        if exact:
            _censuses(axes[1], course, validation.replicates, colours[name])
    if exact:
        for panel, name in zip(
            axes[1], ("Mean (animals)", "SD (animals)", "Share extinct"), strict=True
        ):
            panel.set_ylabel(name)
        axes[1, 1].set_title("Each census: agents (dots), exact (lines, 95% bands)", fontsize=10)
        highest = max(0.01, 1.15 * yearly[["extinction", "exact_extinction"]].max().max())
        axes[1, 2].set_ylim(-0.03 * highest, highest)
    for panel in (axes[0, 2], *axes[1:].flat):
        panel.set_xlabel("Year")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if 1 < len(colours) <= MOST_IN_KEY:
        keys = [
            Line2D([], [], color=c, marker="o", ls="", label=label(n)) for n, c in colours.items()
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    outcome = "passed" if validation.passed else "FAILED (crosses mark the events that failed)"
    figure.suptitle(
        f"{label(validation.scenario)}, {validation.engine} engine: {outcome}", fontsize=11
    )
    return figure


def _quantiles(panel: Axes, checks: pd.DataFrame, colours: dict[str, str]) -> None:
    """Differences in order of size, against those that chance would give."""
    checks = checks.sort_values("z")
    normal, passed = ndtri((np.arange(len(checks)) + 0.5) / max(len(checks), 1)), checks["passed"]
    panel.plot([-3, 3], [-3, 3], color=GREY, linewidth=0.8)
    dots = [colours[name] for name in checks["variant"][passed]]
    panel.scatter(normal[passed], checks["z"][passed], s=12, color=dots, linewidths=0, zorder=2)
    panel.scatter(normal[~passed], checks["z"][~passed], marker="x", color=INK, zorder=3)
    panel.set(xlabel="Normal quantile", ylabel="Difference (standard errors)")


def _censuses(row: np.ndarray, course: pd.DataFrame, replicates: int, colour: str) -> None:
    """The total's mean, SD and extinction, with the range that so many replicates should give."""
    for panel, key, power in zip(row, ("mean", "variance", "extinction"), (1, 0.5, 1), strict=True):
        panel.plot(course["year"], course[f"exact_{key}"] ** power, color=colour, linewidth=1)
        panel.plot(course["year"], course[key] ** power, ".", color=colour)
    mean, error = course["exact_mean"], 1.96 * np.sqrt(course["exact_variance"] / replicates)
    extinct = binom.ppf([[0.025], [0.975]], replicates, course["exact_extinction"]) / replicates
    band = {"color": colour, "alpha": 0.18, "linewidth": 0}
    row[0].fill_between(course["year"], mean - error, mean + error, **band)
    row[2].fill_between(course["year"], *extinct, **band)
