"""The options on one axis: their sizes, and their ratios to the baseline."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from abm.life_cycle.states import ALL
from offtake.views.figures import layout
from offtake.views.figures.layout import Captioned, finish, grid, some, wrapped
from offtake.views.figures.style import GREY
from offtake.views.source import Source
from offtake.views.tables.comparisons import luck_note
from scenarios.results.outcomes import capacities, site_names
from scenarios.simulation.variant import Variant

MOST_OPTIONS = 6


def overview(source: Source) -> Iterator[Captioned]:
    """Each variant's median and range by year, at the site that the findings speak of."""
    variants, left_out = _spanning(source)
    wide, narrow = (_overlaid(source, variants, phone) for phone in (False, True))
    runs = len(source.sizes(variants[0]))
    caption = "Each line is the one run."
    if not source.chance:
        caption = "These are expected numbers."
    elif runs > 1:
        caption = "Each line is the median, and its band holds the middle 90% of the runs."
    if wide.axes[0].get_yscale() != "linear":
        caption += " The scale is logarithmic above 1."
    title = f"{source.counted[:1].upper()}{source.counted[1:]} by {source.step}"
    yield Captioned("overview", title, caption + left_out + source.uses(runs), wide, narrow)


def _spanning(source: Source) -> tuple[list[Variant], str]:
    """The baseline, and others from the lowest end to the highest, which the findings name."""
    (base, *others), rows = source.variants, source.rows(source.focus)
    ends = rows["final_depletion_median"].fillna(rows["final_size_median"])
    ordered = sorted(others, key=lambda variant: ends[variant.name])
    chosen, left_out = some(ordered, MOST_OPTIONS - 1, "variants beside the first")
    return [base, *(variant for variant in others if variant in chosen)], left_out


def _overlaid(source: Source, variants: list[Variant], phone: bool) -> Figure:
    sites = list(dict.fromkeys([source.focus, ALL]))
    titles = [
        ("all sites" if site == ALL else site) * (len(source.states.sites) > 1) for site in sites
    ]
    relative = all(np.isfinite(capacities(variant)).all() for variant in variants)
    figure, axes = grid(titles, columns=1 if phone else len(sites), sharex=True, sharey=relative)
    tall = 0.9 + 1.7 * len(sites) if phone else 3.2
    figure.set_size_inches(layout.PHONE_WIDTH if phone else layout.PAGE_WIDTH, tall)
    thresholds = {variant.risk.threshold for variant in variants}
    for panel, site in zip(axes, sites, strict=True):
        column = site_names(variants[0]).index(site)
        for index, variant in enumerate(variants):
            sizes = source.sizes(variant)[:, :, column]
            sizes = sizes * 100 / capacities(variant)[column] if relative else sizes
            name = wrapped(source.title(variant), 48)
            layout.banded(panel, source.calendar, np.percentile(sizes, [50, 5, 95], 0), index, name)
        if relative and source.has_threshold and len(thresholds) == 1:
            level = 100 * min(thresholds)
            panel.axhline(level, color=GREY, linewidth=0.8, label=f"{level:.10g}% of capacity")
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    for panel, site in zip(axes, sites, strict=True):
        layout.from_zero(axes if relative else [panel])
        start = max(source.rows(site)["initial_size"].min(), 10)
        if not relative and panel.get_ylim()[1] > layout.LOG_SCALE_BEYOND * start:
            layout.logarithmic([panel])
    return finish(figure, source.step.capitalize(), layout.size_axis(source.counted, relative))


def counterfactuals(source: Source) -> Iterator[Captioned]:
    """The ratios of size and of growth rate, by year."""
    table, base = source.result.counterfactuals, source.variants[0]
    table = table[table["site"] == source.focus]
    if table["median"].isna().all():
        return
    variants, left_out = _spanning(source)
    measures = {"size": "Ratio of sizes", "growth_rate": "Ratio of growth rates"}
    figure, axes = grid(list(measures.values()), sharex=True)
    for panel, measure in zip(axes, measures, strict=True):
        panel.axhline(1, color=GREY, linewidth=0.8)
        for index, variant in enumerate(variants[1:], 1):
            rows = table[(table["measure"] == measure) & (table["variant"] == variant.name)]
            lines = rows[["median", "low", "high"]].to_numpy(float).T
            layout.banded(
                panel, rows["year"].to_numpy(), lines, index, wrapped(source.label(variant))
            )
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    where = f" at {source.focus}" * (source.focus != ALL)
    caption = (
        f"Each variant over “{source.label(base)}”{where}, replicate by replicate: the median, "
    )
    caption += f"and the middle 95%. {luck_note(source)}{left_out}"
    finish(figure, source.step.capitalize())
    yield Captioned("counterfactuals", "Against the baseline", caption, figure)
