"""What people saw, allowed and took."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.life_cycle.states import ALL
from management.units import draw_chart, strips_of
from offtake.views.figures import layout
from offtake.views.figures.layout import MOST_LINES, Captioned, finish, grid, some, wrapped
from offtake.views.figures.style import BLUE, GREY, INK, ORANGE, VERMILION
from offtake.views.source import Source
from scenarios.results.outcomes import other_removals
from scenarios.simulation.variant import BYCATCH, HARVEST, Variant, catch_causes

MOST_PANELS = 12
Z_90 = 1.645


def catches(source: Source) -> Iterator[Captioned]:
    """The animals removed by each named cause, unless the manager's figure shows it all."""
    causes, others = some(list(source.removals), 6, "causes")
    in_the_books = causes == [HARVEST] and all(variant.manager for variant in source.variants)
    if not causes or in_the_books or source.years == 1:
        return
    variants, left_out = some(source.variants, MOST_LINES, "variants")
    figure, axes = grid([cause.capitalize() for cause in causes], sharex=True)
    known = list(dict.fromkeys([HARVEST, BYCATCH, *other_removals(variants[0])]))
    for index, variant in enumerate(variants):
        # The exposure table is far smaller, but has only the causes of hazards and catches.
        exposed = {step.cause for step in variant.cycle.steps if step.exposed}
        table, column = ("exposure", "taken") if exposed >= {*causes} else ("flows", "count")
        removed = np.abs(source.array(table, variant, column, "cause", known))
        for panel, cause in zip(axes, causes, strict=True):
            counted = catch_causes(variant)[0] if cause == HARVEST else {cause}
            yearly = removed[:, :, [name in counted for name in known]].sum(axis=2)
            lines = yearly.mean(axis=0), *np.percentile(yearly, [5, 95], axis=0)
            layout.banded(panel, source.calendar[:-1], lines, index, wrapped(source.title(variant)))
    for panel in axes:
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
        layout.from_zero([panel])
    caption = "The animals removed each year at all sites: the mean, and the middle 90% of the "
    caption += f"replicates.{left_out}{others}{source.subset}"
    yield Captioned(
        "catches",
        "Catches" if {*causes} <= {HARVEST, BYCATCH} else "Removals, by cause",
        caption,
        finish(figure, source.step.capitalize(), f"Animals removed a {source.step}"),
    )


def management(source: Source) -> Iterator[Captioned]:
    """Limits and catches over all replicates, then the surveys of one."""
    managed = [(v, unit) for v in source.variants if v.manager for unit in _units(v)]
    shown, left_out = some(managed, MOST_PANELS, "combinations of variant and unit")
    if not shown:
        return
    titles = [source.title(variant, unit) for variant, unit in shown]
    figure, axes = grid(titles, sharex=True, sharey=True)
    for panel, (variant, unit) in zip(axes, shown, strict=True):
        limit, catch = (
            source.array("management", variant, column, "unit", [unit])[:, :, 0]
            for column in ("limit", "catch")
        )
        layout.fan(panel, source.calendar[0], limit, "Limit", steps=True)
        look = {"color": VERMILION, "linestyle": (0, (2, 1.5)), "linewidth": 1.3, "zorder": 3}
        name = "Catch, mean" if len(catch) > 1 else "Catch"
        panel.stairs(catch.mean(axis=0), source.calendar, baseline=None, label=name, **look)
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    layout.from_zero(axes)
    caption = "The manager's limit, and the catch that counted against it. The two part where too "
    caption += f"few animals could be found, or the limit was overrun.{left_out}{source.subset}"
    yield Captioned(
        "limits",
        "Limits and catches",
        caption,
        finish(figure, source.step.capitalize(), f"Animals a {source.step}"),
    )

    figure, axes = grid(titles, sharex=True, sharey=True)
    surveyed = False
    for panel, (variant, unit) in zip(axes, shown, strict=True):
        books = source.table("management", variant, ["replicate", "year", "unit", "estimate", "cv"])
        books = books[(books["replicate"] == books["replicate"].min()) & (books["unit"] == unit)]
        books = books[books["estimate"].notna()]
        surveyed |= not books.empty
        if (by_site := _surveyed(source, variant)) is not None:
            truth = by_site @ _units(variant)[unit]
            panel.plot(source.calendar, truth, color=BLUE, linewidth=1.8, label="True number")
        seen, cv = books["estimate"].to_numpy(), books["cv"].fillna(0).to_numpy()
        factor = np.exp(Z_90 * np.sqrt(np.log1p(np.minimum(cv, 10) ** 2)))
        marks = {"color": INK, "markersize": 2.8, "label": "Survey estimate"}
        panel.plot(books["year"], seen, "o", **marks)
        bars = {"color": GREY, "linewidth": 0.7, "zorder": 1, "label": "Its 90% interval"}
        panel.vlines(books["year"], seen / factor, seen * factor, **bars)
        margin = 0.02 * source.years
        layout.year_axis(panel, source.calendar[-1] + margin, source.calendar[0] - margin)
    layout.from_zero(axes)
    caption = "What the manager saw in the first replicate, beside the truth that it never sees. "
    caption += "The intervals are lognormal, from each survey's CV. A site that lies partly in a "
    caption += f"unit counts by the share of its animals expected there.{left_out}"
    if surveyed:
        own = any(v.manager and v.manager.survey.component for v, _ in shown)
        up = "Number surveyed" if own else layout.size_axis(source.counted)
        yield Captioned(
            "surveys",
            "Surveys",
            caption,
            finish(figure, source.step.capitalize(), up),
        )


def _surveyed(source: Source, variant: Variant) -> np.ndarray | None:
    """The first replicate's true numbers of what a survey counts, by (year, site), if kept."""
    assert variant.manager is not None
    component = variant.manager.survey.component
    if component in (None, source.scenario.document.counted):
        return source.sizes(variant)[0, :, :-1]
    if component == ALL:
        return source.array("abundance", variant, "count", "site", source.states.sites)[0]
    return None


def _units(variant: Variant) -> dict[str, np.ndarray]:
    """Each unit that gets a limit, with the share of each site's animals that is found in it."""
    assert variant.manager is not None
    spread = variant.start.spread
    areas = draw_chart(variant.manager, spread.shape[1]).areas
    return {area.name: spread[:, strips_of(area)].sum(axis=1) for area in areas}


def selectivity(source: Source) -> Iterator[Captioned]:
    """The animals taken beside those available, by weight class or else by stage."""
    totals = source.summary[(source.summary["site"] == ALL)].set_index("variant")
    taking = [variant for variant in source.variants if totals["total_catch_mean"][variant.name]]
    variants, left_out = some(taking, 6, "variants with a catch")
    by = "weight_class" if source.states.weight_classes else "stage"
    levels = source.states.weight_classes or source.states.stages
    found, seasons = [], source.result.scenario.cycle.seasons
    for variant in variants:
        keys = ["season", "cause", "year", "site", by]
        table = source.table("exposure", variant, [*keys, "available", "taken"])
        sums = table.groupby(keys, sort=False)[["available", "taken"]].sum()
        for (season, cause), part in sums.groupby(level=[0, 1], sort=False):
            shares = selection(part, by).reindex(levels).dropna()
            # By stage, an unselective catch is the usual case, and not worth a figure.
            selective = (shares["taken"] - shares["available"]).abs().max() > 2 or by != "stage"
            if len(shares) > 1 and selective:
                parts = season * (len(seasons) > 1), cause * (cause != "harvest")
                found.append((variant.name, source.title(variant, *parts), shares))
    if not found:
        return
    group = len(found) // len({name for name, _, _ in found})
    found, others = some(found, MOST_PANELS, "combinations of variant, season and cause")
    figure, axes = grid([title for _, title, _ in found], min(group, 4), sharey=True)
    for panel, (_, _, shares) in zip(axes, found, strict=True):
        place = np.arange(len(shares))
        panel.bar(place - 0.2, shares["available"], 0.38, color=BLUE, label="Available")
        panel.bar(place + 0.2, shares["taken"], 0.38, color=ORANGE, label="Taken")
        named, _ = some(range(len(shares)), 12, "")
        room = 8 * figure.get_figwidth() / panel.get_gridspec().ncols
        names = [wrapped(shares.index[i], 16) for i in named]
        panel.set_xticks(named, names, rotation=90 if sum(map(len, names)) > room else 0)
    what = by.replace("_", " ")
    caption = f"The share of each {what} among the animals that were there to be taken, and among "
    caption += "those that were taken. Each year and site counts by its catch, so bars of equal "
    caption += f"height mean no selection.{left_out}{others}{source.subset}"
    finish(figure, what.capitalize(), "Share of animals (%)")
    yield Captioned("selectivity", "Taken and available", caption, figure)


def selection(counts: pd.DataFrame, by: str) -> pd.DataFrame:
    """Percentages `available` and `taken`, from counts whose index has the year, site and class.

    Plain sums would show selection wherever the catch falls on a site with an unusual structure.
    """
    totals = counts.groupby(level=["year", "site"]).transform("sum")
    unselective = counts["available"] * totals["taken"] / totals["available"]
    sums = counts.assign(available=unselective).groupby(level=by).sum()
    return 100 * sums / sums.sum()
