"""What lies behind a catch limit: the data, the fitted stock, and the posterior."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from management.cla import Posterior
from offtake.analysis.assessment import Assessment
from offtake.views.figures.style import BLUE, GREY, INK, VERMILION, panels

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 8}
_THOUSANDS = "{x:,.10g}"
_Z_95TH_PERCENTILE = 1.645


def posterior_figure(assessment: Assessment, limit: float) -> Figure:
    """Fitted trajectories, catches, and the posteriors of depletion and of the limit."""
    posterior = assessment.posterior()
    figure, axes = panels(2, 2, size=(4.6, 3.2))
    (stock, depletion), (catches, law) = axes
    _stock(stock, assessment, posterior)
    _catches(catches, assessment, limit)
    _depletion(depletion, assessment, posterior)
    _control_law(law, assessment, posterior, limit)
    catches.sharex(stock)
    stock.set_xlim(assessment.first_year - 1, assessment.year + 5)
    for panel in (stock, catches):
        panel.set_xlabel("Year")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(StrMethodFormatter(_THOUSANDS))
    titles = "(a) Fitted stock", "(b) Depletion", "(c) Catches", "(d) Limit"
    for panel, title in zip(axes.flat, titles, strict=True):
        panel.set_title(title, loc="left", fontsize=10)
    return figure


def _stock(panel: Any, assessment: Assessment, posterior: Posterior) -> None:
    years = np.arange(assessment.first_year, assessment.year + 1)
    lowest, low, median, high, highest = np.percentile(
        posterior.abundance, [5, 25, 50, 75, 95], axis=0
    )
    panel.plot(years, median, color=BLUE, label="Median, 50% and 90%")
    for bottom, top in ((lowest, highest), (low, high)):
        panel.fill_between(years, bottom, top, color=BLUE, alpha=0.15, linewidth=0)
    in_view = posterior.abundance[posterior.abundance[:, 0] <= highest[0]]
    examples = np.random.default_rng(0).choice(in_view, 15, replace=False).T
    panel.plot(years, examples, color=BLUE, alpha=0.35, linewidth=0.5)[0].set_label("Single fits")

    seen = assessment.estimates > 0
    estimates = assessment.estimates[seen]
    factor = np.exp(_Z_95TH_PERCENTILE * assessment.cvs[seen])
    bars = [estimates * (1 - 1 / factor), estimates * (factor - 1)]
    marks = {"color": INK, "markersize": 3.5, "linewidth": 0.8, "zorder": 3}
    panel.errorbar(
        assessment.survey_years[seen], estimates, bars, fmt="o", label="Surveys, 90%", **marks
    )
    if not seen.all():
        empty = assessment.survey_years[~seen]
        panel.plot(empty, 0 * empty, "x", clip_on=False, label="None seen", **marks)
    top = 1.35 * max(highest.max(), estimates.max())
    panel.set(ylabel="Abundance (animals)", ylim=(0, top))
    panel.legend(loc="upper left", ncols=2, **_LEGEND)


def _catches(panel: Any, assessment: Assessment, limit: float) -> None:
    edges = np.arange(assessment.first_year, assessment.year + 1) - 0.5
    panel.stairs(assessment.catches, edges, fill=True, color=GREY, label="Reported")
    limits = list(assessment.schedule(limit).values())
    ahead = edges[-1] + np.arange(len(limits) + 1)
    panel.stairs(limits, ahead, fill=True, color=VERMILION, label="Limit")
    top = 1.2 * max(assessment.catches.max(), limit, 1)
    panel.set(ylabel="Catch (animals a year)", ylim=(0, top))
    panel.legend(loc="upper right", ncols=2, **_LEGEND)


def _depletion(panel: Any, assessment: Assessment, posterior: Posterior) -> None:
    density, edges = np.histogram(posterior.depletion, 40, range=(0, 1), density=True)
    panel.stairs(density, edges, fill=True, color=BLUE, alpha=0.5)
    level = assessment.tuning.protection_level
    below = np.mean(posterior.depletion <= level)
    text = f"Protection level: {below:.0%} lies below"
    panel.vlines(level, 0, 1.05 * density.max(), INK, "--", linewidth=1, label=text)
    panel.set(
        xlabel=f"Stock in {assessment.year} (share of unexploited size)",
        ylabel="Posterior density",
        xlim=(0, 1),
        ylim=(0, 1.2 * density.max()),
    )
    panel.legend(loc="upper left", **_LEGEND)


def _control_law(panel: Any, assessment: Assessment, posterior: Posterior, limit: float) -> None:
    percentile = assessment.tuning.percentile
    shares = np.linspace(0, 1, 501)
    panel.plot(np.quantile(posterior.control_law, shares), shares, color=BLUE)
    text = f"Limit: {limit:,.1f}, the {percentile:g} quantile"
    panel.plot([0, limit, limit], [percentile, percentile, 0], ":", color=VERMILION)
    panel.plot(limit, percentile, "o", color=VERMILION, clip_on=False, label=text)
    panel.set(
        xlabel="Catch allowed by the control law (animals a year)",
        ylabel="Cumulative posterior probability",
        xlim=(0, max(np.quantile(posterior.control_law, 0.95), 1.2 * limit) or 1),
        ylim=(0, 1),
    )
    panel.xaxis.set_major_formatter(StrMethodFormatter(_THOUSANDS))
    panel.legend(loc="lower right", **_LEGEND)
