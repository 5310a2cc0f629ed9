"""How numbers and structure change over a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.life_cycle.states import ALL
from offtake.analysis.summary.expectation import exact_moments, expectation
from offtake.views.figures import layout
from offtake.views.figures.layout import (
    MOST_LINES,
    MOST_PANELS,
    Captioned,
    finish,
    grid,
    some,
    wrapped,
)
from offtake.views.figures.style import GREY, INK, VERMILION
from offtake.views.source import MOST_SITES, Source
from offtake.views.tables.columns import matrix_note
from scenarios.results.outcomes import capacities, ratio, site_names
from scenarios.simulation.variant import Variant


def abundance(source: Source) -> Iterator[Captioned]:
    """Fan charts by variant and site, beside the matrix model."""
    sites = source.sites(MOST_SITES)
    variants, left_out = some(source.variants, MOST_PANELS // len(sites), "variants")
    columns = [site_names(variants[0]).index(site) for site in sites]
    relative = all(np.isfinite(capacities(variant)[columns]).all() for variant in variants)
    starts = source.summary.groupby("site")["initial_size"].agg(["min", "max"]).loc[sites]
    one_scale = relative or bool(starts["max"].max() <= 3 * starts["max"].min())
    titles = [source.title(variant, site) for variant in variants for site in sites]
    figure, axes = grid(titles, len(sites), sharex=True, sharey=one_scale)
    exact = False
    for row, variant in enumerate(variants):
        sizes, expected = source.sizes(variant), expectation(source.result, variant)
        moments = exact_moments(source.result, variant) if sizes.shape[0] > 1 else None
        for place, column in enumerate(columns):
            panel = axes[row * len(sites) + place]
            unit = capacities(variant)[column] if relative else 1
            layout.fan(panel, source.calendar[0], sizes[:, :, column] / unit, "Agents")
            layout.year_axis(panel, source.calendar[-1], source.calendar[0])
            if expected.sizes is not None:
                text = f"Matrix model ({'exact' if expected.exact else 'approximation'})"
                mean = expected.sizes[:, column] / unit
                look = {"color": INK, "linestyle": (0, (4, 2.5)), "linewidth": 1.1}
                panel.plot(source.calendar, mean, label=text, **look)
                if moments is not None:
                    exact, edges = True, moments.band()[:, :, column].T / unit
                    lines = panel.plot(
                        source.calendar, edges, color=INK, linestyle=":", linewidth=0.9
                    )
                    lines[0].set_label("90% from exact moments")
            if source.has_threshold:
                _threshold(panel, variant, capacities(variant)[column] / unit)
    scales = 1 if one_scale else len(sites)
    for place in range(scales):
        layout.from_zero(axes[place::scales])
        start = starts["min"].iloc[place] or starts["max"].max()
        if not relative and axes[place].get_ylim()[1] > layout.LOG_SCALE_BEYOND * max(start, 10):
            layout.logarithmic(axes[place::scales])

    caption = f"The mean number of {source.counted} at each census"
    caption += ", as a share of carrying capacity. " if relative else ". "
    if sites == [ALL] and len(source.states.sites) > 1:
        caption += f"The {len(source.states.sites)} sites are added together. "
    if len(sizes) > 1:
        caption += (
            "The bands hold the middle 50% and 90% of the replicates, extinct ones included. "
        )
    caption += matrix_note(source, [variant.name for variant in variants])
    if exact:
        caption += (
            " The dotted lines need no simulation: they are the middle 90% of a gamma distribution"
            " with the life cycle's exact mean, variance and chance of having no animals."
        )
    up = layout.size_axis(source.counted + " / capacity (N/K)" * relative)
    if any(panel.get_yscale() != "linear" for panel in axes):
        caption += " Axes marked in powers of ten are logarithmic above 1."
    caption += left_out + source.uses(len(sizes))
    yield Captioned("abundance", "Abundance", caption, finish(figure, source.step.capitalize(), up))


def _threshold(panel: Any, variant: Variant, capacity: float) -> None:
    if np.isfinite(capacity):
        level = variant.risk.threshold
        ends = [level * capacity] * 2
        panel.plot(panel.get_xlim(), ends, color=VERMILION, linewidth=1, label=f"{level:g} K")


def sites(source: Source) -> Iterator[Captioned]:
    """Where there are too many sites for a fan each: how each one ends."""
    names = source.states.sites
    if len(names) <= MOST_SITES:
        return
    variants, left_out = some(source.variants, 4, "variants")
    figure, axes = grid([source.title(v) for v in variants], columns=1, sharex=True, sharey=True)
    figure.set_size_inches(layout.PAGE_WIDTH, 1.4 + 1.6 * len(axes))
    for panel, variant in zip(axes, variants, strict=True):
        rows = source.summary[source.summary["variant"] == variant.name][:-1]
        place, size = np.arange(len(names)), 4 if len(names) < 50 else 2
        panel.plot(place, rows["initial_size"], "_", color=GREY, label="Start")
        panel.plot(place, rows["final_size_median"], "o", markersize=size, label="End, median")
        panel.vlines(place, rows["final_size_p05"], rows["final_size_p95"], label="Middle 90%")
    named, _ = some(range(len(names)), 30, "sites")
    axes[-1].set_xticks(named, [wrapped(names[i], 20) for i in named], rotation=90)
    layout.from_zero(axes)
    caption = f"Each site's numbers at the start and {source.at_the_end}.{left_out}"
    yield Captioned(
        "sites", "Sites", caption, finish(figure, "Site", layout.size_axis(source.counted))
    )


def stages(source: Source) -> Iterator[Captioned]:
    """The share of the animals in each stage."""
    states, at_census = source.states, source.result.scenario.cycle.at_census
    kinds = zip(states.kinds, at_census, strict=False)
    names = list(dict.fromkeys(kind.stage for kind, counted in kinds if counted))
    if len(names) < 2:
        return
    variants, left_out = some(source.variants, 6, "variants")
    figure, axes = grid([source.title(variant) for variant in variants], sharex=True, sharey=True)
    groups = np.array_split(np.arange(len(names)), min(len(names), 12))
    ends = (dict.fromkeys([names[group[0]], names[group[-1]]]) for group in groups)
    labels = [wrapped(" to ".join(pair)) for pair in ends]
    for panel, variant in zip(axes, variants, strict=True):
        shares = _shares(source.array("abundance", variant, "count", "stage", names))
        layers = [shares[:, group].sum(axis=1) for group in groups]
        look = {"colors": layout.ramp(len(groups)), "edgecolor": "white", "linewidth": 0.4}
        panel.stackplot(source.calendar, layers, labels=labels, **look)
        panel.set_ylim(0, 100)
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    caption = "The share of the animals in each stage, pooled over sites and replicates, with the "
    caption += f"first stage at the bottom.{left_out}{source.subset}"
    finish(figure, source.step.capitalize(), "Share of animals (%)")
    yield Captioned("stages", "Stage structure", caption, figure)


def weights(source: Source) -> Iterator[Captioned]:
    """The share in each weight class, among the stages whose weight matters."""
    states, at_census = source.states, source.result.scenario.cycle.at_census
    kinds = zip(states.kinds, at_census, strict=False)
    split = {kind.stage for kind, counted in kinds if counted and kind.weight_class != ALL}
    if not split or len(states.weight_classes) < 2:
        return
    variants, left_out = some(source.variants, MOST_LINES, "variants")
    classes, others = some(states.weight_classes, 12, "weight classes")
    figure, axes = grid(classes, sharex=True)
    for index, variant in enumerate(variants):
        counts = source.array("abundance", variant, "count", "weight_class", states.weight_classes)
        shares, look = _shares(counts), layout.line_style(index)
        for panel, name in zip(axes, classes, strict=True):
            share = shares[:, states.weight_classes.index(name)]
            panel.plot(
                source.calendar, share, label=wrapped(source.title(variant)), linewidth=1.4, **look
            )
    # One scale for all panels, wide enough that noise does not look like a shift.
    seen = [panel.get_ylim() for panel in axes]
    span = max(8, *(high - low for low, high in seen))
    for panel, (low, high) in zip(axes, seen, strict=True):
        bottom = np.clip((low + high - span) / 2, 0, max(100 - span, 0))
        panel.set_ylim(bottom, bottom + span)
        layout.year_axis(panel, source.calendar[-1], source.calendar[0])
    among = ", ".join(stage for stage in states.stages if stage in split)
    caption = "The share in each weight class at the census, pooled over sites and replicates, in "
    caption += f"the stages where weight matters ({among}). The axes need not start at zero."
    caption += left_out + others + source.subset
    finish(figure, source.step.capitalize(), "Share of animals (%)")
    yield Captioned("weights", "Weight structure", caption, figure)


def _shares(counts: np.ndarray) -> np.ndarray:
    pooled = counts.sum(axis=0)
    return 100 * ratio(pooled, pooled.sum(axis=1, keepdims=True))
