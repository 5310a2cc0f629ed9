"""Variants set beside each other: sweeps, catch against risk, and paired differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import Z_95
from offtake.views.figures import layout
from offtake.views.figures.layout import MARKERS, MOST_LINES, Captioned, finish, grid, some, wrapped
from offtake.views.figures.style import GREY, label
from offtake.views.source import Source, remaining
from offtake.views.tables.columns import event_name, telling_chances
from scenarios.simulation.variant import Variant


@dataclass(frozen=True)
class Measure:
    """Something to judge variants by."""

    name: str  # as in the table of differences
    title: str
    unit: str
    scale: float = 1

    @property
    def axis(self) -> str:
        return f"{self.title} ({self.unit})"

    def of(self, rows: pd.DataFrame) -> np.ndarray:
        """Rows of: the mean or chance, and the two ends of its 95% interval."""
        if self.name.startswith("p_"):
            return self.scale * rows[[self.name, f"{self.name}_low", f"{self.name}_high"]].T.values
        mean, half = rows[f"{self.name}_mean"], Z_95 * rows[f"{self.name}_se"].fillna(0)
        return self.scale * np.array([mean, mean - half, mean + half])


def measures(source: Source) -> dict[str, Measure]:
    """The `size`, and where they apply the `risk` and `catch`, that tell the variants apart."""
    summary = source.summary
    found = {"size": Measure("final_size", "Final size", source.counted)}
    if summary["capacity"].notna().all():
        found["size"] = Measure("final_depletion", "Final depletion", "N/K")
    for name in telling_chances(source, summary)[:1]:
        title = event_name(summary, name, source.step).replace("-\n", "-").replace("\n", " ")
        found["risk"] = Measure(name, title[0].upper() + title[1:], "%", 100)
    for cause, outcome in list(source.removals.items())[:1]:
        unit = f"animals a {source.step}"
        found["catch"] = Measure(outcome, cause.capitalize(), unit, 1 / source.years)
    return found


def sweeps(source: Source) -> Iterator[Captioned]:
    """Small multiples: each measure and site against the parameter with the most values."""
    bases: dict[str, list[Variant]] = {}
    for variant in source.variants:
        bases.setdefault(variant.base, []).append(variant)
    along: dict[str, list[Variant]] = {}
    for family in bases.values():
        counts = {name: len({v.swept[name] for v in family}) for name in family[0].swept}
        if counts and max(counts.values()) > 1:
            along.setdefault(max(counts, key=counts.__getitem__), []).extend(family)
    for number, (parameter, variants) in enumerate(list(along.items())[:3], 1):
        yield _sweep(source, parameter, variants, "sweep" if number == 1 else f"sweep-{number}")


def _sweep(source: Source, parameter: str, variants: list[Variant], name: str) -> Captioned:
    lines, left_out = some(list(_series(source, variants, parameter).items()), MOST_LINES, "series")
    shown, sites = list(measures(source).values()), source.sites(4)
    several = len(sites) > 1
    titles = [site * (several and not row) for row in range(len(shown)) for site in sites]
    columns = len(sites) if several else len(shown)
    figure, axes = grid(titles, columns=columns, sharex=True, sharey="row" if several else False)
    values = sorted({variant.swept[parameter] for variant in variants})
    for index, panel in enumerate(axes):
        measure, site = shown[index // len(sites)], sites[index % len(sites)]
        for number, (text, members) in enumerate(lines):
            middle, low, high = measure.of(_rows(source, members, site))
            across, look = [v.swept[parameter] for v in members], layout.line_style(number)
            look |= {"marker": MARKERS[number], "markersize": 3.5 * (len(members) <= 25)}
            panel.plot(across, middle, label=wrapped(text) * (len(lines) > 1), **look)
            panel.fill_between(across, low, high, color=look["color"], alpha=0.12, linewidth=0)
        if index % len(sites) == 0:
            panel.set_ylabel(f"{label(measure.title)}\n({label(measure.unit)})", fontsize=9.5)
        _parameter_axis(panel, values)
    sizes = source.summary[source.summary["site"].isin(sites)]["final_size_mean"]
    if shown[0].name == "final_size" and sizes.max() > 100 * max(sizes.min(), 1):
        layout.logarithmic(axes[: len(sites)])
    called = source.parameter(parameter)
    caption = f"Each outcome against {called}: the mean or the chance, with the 95% interval of "
    caption += f"its Monte Carlo error.{left_out}"
    finish(figure, label(source.parameter(parameter, unit=True)))
    return Captioned(name, f"Sweep of {called}", caption, figure)


def _series(
    source: Source, variants: Sequence[Variant], parameter: str
) -> dict[str, list[Variant]]:
    """The variants that differ only in one swept parameter, in its order."""
    series: dict[str, list[Variant]] = {}
    for variant in variants:
        series.setdefault(source.label(variant, without=parameter), []).append(variant)
    return {
        text: sorted(members, key=lambda variant: variant.swept.get(parameter, 0))
        for text, members in series.items()
    }


def _parameter_axis(panel: Any, values: list[float]) -> None:
    """Logarithmic, with room for a zero, if the values would crowd at one end of a linear axis."""
    positive = [value for value in values if value > 0]
    if values[0] >= 0 and len(values) > 2 and values[-1] >= 10 * values[(len(values) - 1) // 2]:
        if values[0] > 0:
            panel.set_xscale("log")
        else:
            panel.set_xscale("symlog", linthresh=positive[0])
        panel.minorticks_off()
        panel.set_xticks(some(values, 4, "")[0])
    else:
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=4))
    panel.xaxis.set_major_formatter(FuncFormatter(layout.tick))


def trade_off(source: Source) -> Iterator[Captioned]:
    """What each variant yields, against how the weakest site fares."""
    found, summary = measures(source), source.summary
    # Bycatch is weighed against risk only where a manager chooses how much to allow.
    chosen = summary["total_harvest_mean"].any() or any(v.manager for v in source.variants)
    if "catch" not in found or not chosen or len(source.variants) < 2:
        return
    catch, site = found.pop("catch"), ALL
    if len(source.states.sites) > 1:
        site = remaining(summary).groupby(summary["site"], sort=False).mean().idxmin()
    groups = {source.label(variant): [variant] for variant in source.variants}
    swept = max((variant.swept for variant in source.variants), key=len)
    if swept:
        counts = {key: len({v.swept.get(key) for v in source.variants}) for key in swept}
        parameter = max(counts, key=counts.__getitem__)
        groups = _series(source, source.variants, parameter)
    lines, left_out = some(list(groups.items()), 2 * MOST_LINES, "series" if swept else "variants")
    shown = list(found.values())[::-1]
    figure, axes = grid([""] * len(shown), sharex=True)
    for panel, measure in zip(axes, shown, strict=True):
        for number, (text, members) in enumerate(lines):
            x, y = catch.of(_rows(source, members, ALL)), measure.of(_rows(source, members, site))
            colour = layout.line_style(number)["color"]
            panel.hlines(y[0], x[1], x[2], colour, linewidth=0.8)
            panel.vlines(x[0], y[1], y[2], colour, linewidth=0.8)
            look = {
                "marker": MARKERS[(number + number // MOST_LINES) % MOST_LINES],
                "color": colour,
            }
            look |= {"markersize": 4 if swept else 6, "linewidth": float(bool(swept))}
            panel.plot(x[0], y[0], label=wrapped(text), **look)
            if len(members) > 1:
                panel.plot(x[0, 0], y[0, 0], markerfacecolor="white", **look | {"markersize": 6})
        where = f"{site}: " * (site != ALL)
        panel.set_ylabel(wrapped(where + measure.axis, 32), fontsize=9.5)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
        panel.xaxis.set_major_formatter(FuncFormatter(layout.tick))
    where = "the population" if site == ALL else f"{site}, the site that ends most depleted"
    caption = f"Each variant's mean {catch.title.lower()} at all sites, against what becomes of "
    caption += f"{where}. The bars are 95% intervals of Monte Carlo error."
    if swept:
        caption += (
            f" Lines join the values of {source.parameter(parameter)}, from the lowest (hollow)."
        )
    title = f"Catch against {'risk' if 'risk' in found else 'final size'}"
    yield Captioned("trade-off", title, caption + left_out, finish(figure, label(catch.axis)))


def differences(source: Source) -> Iterator[Captioned]:
    """Each variant less the first, with intervals."""
    table = source.result.differences
    if table.empty:
        return
    names, left_out = some(list(table["variant"].unique()), 20, "other variants")
    shown, sites = list(measures(source).values()), source.sites(4)
    figure, axes = grid([measure.title for measure in shown], columns=len(shown), sharey=True)
    texts = [wrapped(source.title(source.result.scenario.variants[name]), 26) for name in names]
    depth = max(0.1 + 0.09 * len(sites), 0.12 + 0.14 * max(text.count("\n") + 1 for text in texts))
    figure.set_size_inches(layout.PAGE_WIDTH, 1.3 + depth * max(len(names), 2))
    for panel, measure in zip(axes, shown, strict=True):
        for number, site in enumerate(sites):
            rows = table[(table["measure"] == measure.name) & (table["site"] == site)]
            rows = measure.scale * rows.set_index("variant")[["difference", "low", "high"]]
            rows, colour = rows.reindex(names), layout.line_style(number)["color"]
            place = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(sites) - 0.5)
            panel.hlines(place, rows["low"], rows["high"], colour, linewidth=1.2)
            look = {"color": colour, "markersize": 4, "label": wrapped(site) * (len(sites) > 1)}
            panel.plot(rows["difference"], place, MARKERS[number], **look)
        for row in range(0, len(names), 2):
            panel.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.08, linewidth=0, zorder=0)
        panel.axvline(0, color=GREY, linewidth=0.8, zorder=0)
        unit = "percentage points" if measure.unit == "%" else measure.unit
        panel.margins(x=0.1)
        panel.set_xlabel(f"Difference\n({label(unit)})", fontsize=9.5)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
        panel.xaxis.set_major_formatter(FuncFormatter(layout.tick))
    axes[0].set_yticks(range(len(names)), texts)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    caption = f"The mean of each variant less “{source.label(table['baseline'].iloc[0])}”, paired "
    caption += f"by replicate, with 95% intervals.{left_out}"
    yield Captioned("differences", "Differences between variants", caption, finish(figure))


def _rows(source: Source, variants: Sequence[Variant], site: str) -> pd.DataFrame:
    rows = source.summary[source.summary["site"] == site].set_index("variant")
    return rows.loc[[variant.name for variant in variants]]
