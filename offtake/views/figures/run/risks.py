"""Extinction curves, and where the variance comes from."""

from collections.abc import Iterator

import numpy as np

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import Z_95, wilson_interval
from offtake.analysis.summary.expectation import exact_moments
from offtake.analysis.variance import cheap_shares, shares_of_run
from offtake.views.figures import layout
from offtake.views.figures.layout import Captioned, finish, grid, some, wrapped
from offtake.views.figures.style import BLUE, GREY, INK
from offtake.views.findings.phrases import defined
from offtake.views.source import Source
from scenarios.results.outcomes import site_names

MOST_CURVES = 6


def extinction(source: Source) -> Iterator[Captioned]:
    """The chance of having died out, and of having fallen to the stated size, by each year."""
    levels = source.summary["quasi_extinction_size"]
    yield from _curves(source, "extinction", "p_extinct", f"had died out for good{defined(source)}")
    if levels.any():
        level = (
            f"{levels.max():,.12g} {source.counted}"
            if levels.nunique() == 1
            else "their stated size"
        )
        event = f"had fallen to {level} or fewer at some census"
        yield from _curves(source, "quasi_extinction", "p_quasi_extinct", event)


def _curves(source: Source, name: str, chance: str, event: str) -> Iterator[Captioned]:
    sites = list(dict.fromkeys([*source.sites(5), ALL]))
    sites = [s for s in sites if source.summary[chance][source.summary["site"] == s].any()]
    if not sites:
        return
    variants, left_out = some(source.variants, MOST_CURVES, "variants")
    several, exact = len(source.states.sites) > 1, False
    titles = [("all sites" if site == ALL else site) * several for site in sites]
    figure, axes = grid(titles, sharex=True, sharey=True)
    years = source.calendar
    for index, variant in enumerate(variants):
        when = source.ensemble(variant).outcomes[f"{name}_year"]
        emptied = name == "extinction" and not source.extinct_means([variant])
        moments = exact_moments(source.result, variant) if emptied else None
        for panel, site in zip(axes, sites, strict=True):
            column, look = site_names(variant).index(site), layout.line_style(index)
            share = np.searchsorted(np.sort(when[:, column]), years, side="right") / len(when)
            panel.plot(years, 100 * share, label=wrapped(source.title(variant) or "Agents"), **look)
            low, high = 100 * np.array(wilson_interval(share, len(when)))
            panel.fill_between(years, low, high, color=look["color"], alpha=0.12, linewidth=0)
            # The oracle gives the chance of being empty, which a release or an arrival can undo.
            released = any(step.type == "release" for step in variant.cycle.steps)
            if moments is not None and site == ALL and not released:
                exact, curve = True, 100 * moments.extinction[:, column]
                panel.plot(years, curve, color=INK, linewidth=0.8, zorder=3)
    if exact:
        axes[-1].plot([], color=INK, linewidth=0.8, label="Exact")
    for panel in axes:
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    layout.from_zero(axes)
    title = name.replace("_", "-").capitalize()
    caption = (
        f"The share of the replicates that {event} by each year, with its 95% Wilson interval."
    )
    caption += " The thin black line is the exact chance, found with no simulation." * exact
    finish(figure, source.step.capitalize(), f"Chance of {title.lower()} (%)")
    yield Captioned(name.replace("_", "-"), title, caption + left_out, figure)


def variance(source: Source) -> Iterator[Captioned]:
    """The share of the variance that each source of chance causes."""
    table = (shares_of_run if source.patient else cheap_shares)(source.result)
    if table is None:
        return
    groups = table[table["site"] == ALL].groupby("variant", sort=False)
    titles = [source.title(source.result.scenario.variants[name]) for name, _ in groups]
    figure, axes = grid(titles, sharex=True)
    for panel, (_, rows) in zip(axes, groups, strict=True):
        place, error = np.arange(len(rows))[::-1], 100 * Z_95 * rows["share_se"]
        colours = [*[BLUE] * (len(rows) - 1), GREY]
        panel.barh(place, 100 * rows["share"], 0.6, xerr=error, color=colours, ecolor=INK)
        panel.set_yticks(place, rows["source"])
        panel.axvline(0, color=INK, linewidth=0.8)
    caption = "The variance in the logarithm of final size when each source of chance acts alone, "
    caption += "as a share of that when all act, with 95% intervals. "
    caption += f"It comes from paired reruns of {table['replicates'].max():,} replicates. The "
    caption += "interaction is what the sources' own shares leave of 100%."
    if source.scenario.needs_individuals:
        caption += " Demographic chance is always on here, so the others get what they add to it."
    yield Captioned(
        "variance", "Sources of chance", caption, finish(figure, "Share of variance (%)")
    )
