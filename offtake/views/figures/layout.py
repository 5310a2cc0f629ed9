"""What the report's figures share: a caption, a grid of panels, a legend, a fan and files."""

import io
import math
import pickle
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, StrMethodFormatter

from offtake.views.figures.style import BLUE, COLOURS, GREY, INK, fit_fonts, label, panels

PAGE_WIDTH, PHONE_WIDTH = 7.5, 3.5  # inches
DOTS_PER_INCH = 150  # enough for a screen or an office printer; the SVG is for publication
LOG_SCALE_BEYOND = 30  # times the smallest starting size
MOST_PANELS = 24
MOST_LINES = 8
LINE_COLOURS = (*COLOURS[:6], INK, GREY)  # yellow is too faint for a line
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (4, 1.2, 1, 1.2)))
MARKERS = "osD^vPX*"
Item = TypeVar("Item")


@dataclass(frozen=True)
class Captioned:
    """A figure with its words. `name` is ours, never a user's, so it is a safe file name."""

    name: str
    title: str
    caption: str
    figure: Figure
    for_phones: Figure | None = None


def render(captioned: Captioned) -> dict[str, bytes]:
    """A figure as `png` and `svg`, and perhaps for a `phone`. It always gives the same bytes."""
    wanted = {"png": captioned.figure, "svg": captioned.figure, "phone": captioned.for_phones}
    files = {}
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "offtake"}):
        # `fit_fonts` warns of missing letters once, and in plain words.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for kind, figure in wanted.items():
            if figure is None:
                continue
            if kind == "png":
                fit_fonts(figure)
            elif kind == "phone":
                with warnings.catch_warnings(action="ignore"):  # it has the same letters
                    fit_fonts(figure)
            dots = DOTS_PER_INCH * (1.5 if kind == "phone" else 1)  # its screen is finer
            figure.set_dpi(dots)
            if layout := figure.get_layout_engine():  # once, and not again for each format
                layout.execute(figure)
                figure.set_layout_engine(None)
            file = io.BytesIO()
            if kind == "svg":
                figure.savefig(file, format="svg", metadata={"Date": None})
            else:
                figure.savefig(file, format="png", dpi=dots, pil_kwargs={"compress_level": 3})
            files[kind] = file.getvalue()
    return files


def render_pickled(captioned: bytes, style: dict[Any, Any]) -> dict[str, bytes]:
    """For another process. Nobody sees its warnings, so it leaves such a figure to the caller."""
    with rc_context(style), warnings.catch_warnings(action="error", category=UserWarning):
        return render(pickle.loads(captioned))


def some(items: Sequence[Item], most: int, noun: str) -> tuple[list[Item], str]:
    """At most so many items, evenly spaced, and a sentence for the caption if some are left out."""
    if len(items) <= most:
        return list(items), ""
    chosen = np.linspace(0, len(items) - 1, max(most, 1)).round().astype(int)
    return [items[i] for i in chosen], f" This shows {len(chosen)} of the {len(items):,} {noun}."


def grid(
    titles: Sequence[str], group: int = 1, columns: int = 0, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A titled panel each, in rows that keep every `group` of neighbours together."""
    if not columns:
        wanted = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(len(titles), 4)
        columns = {1: wanted, 2: 2 if len(titles) <= 6 else 4}.get(group, group)
    rows = math.ceil(len(titles) / columns)
    width = min(max(PAGE_WIDTH / columns, 2.1), 6)
    height = {1: 2.7 if columns > 1 else 3.0, 2: 2.2}.get(rows, 1.7)
    figure, axes = panels(rows, columns, (width, height + 0.5 / rows), **shared)
    figure.set_layout_engine("constrained", w_pad=0.07, h_pad=0.05)
    used = list(axes.flat[: len(titles)])
    for spare in axes.flat[len(titles) :]:
        spare.remove()
    for panel in used[-columns:]:
        panel.tick_params(labelbottom=True)
    for panel, title in zip(used, titles, strict=True):
        # A fixed y spares Matplotlib from measuring every tick label to place each title.
        panel.set_title(wrapped(title, int(12.5 * (width - 0.45))), loc="left", fontsize=9.5, y=1)
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        panel.yaxis.set_major_formatter(FuncFormatter(tick))
    return figure, used


def finish(figure: Figure, across: str = "", up: str = "") -> Figure:
    """Name the axes, and put one legend for all panels above them."""
    if len(figure.axes) == 1:
        figure.axes[0].set(**{f"{k}label": v for k, v in (("x", across), ("y", up)) if v})
    else:
        if across:
            figure.supxlabel(across, fontsize=10)
        if up:
            figure.supylabel(up, fontsize=10)
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, texts = panel.get_legend_handles_labels()
        entries |= dict(zip(texts, handles, strict=True))
    if entries:
        widths = [0.5 + 0.06 * max(map(len, text.split("\n"))) for text in entries]
        rows = next(
            rows
            for rows in range(1, len(widths) + 1)
            if rows == len(widths)
            or sum(max(widths[i : i + rows]) for i in range(0, len(widths), rows))
            < figure.get_figwidth() - 0.3
        )
        figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            fontsize=8.5,
            columnspacing=1.4,
            handletextpad=0.6,
        )
    return figure


def wrapped(text: str, width: int = 40) -> str:
    """A user's text on at most three lines, safe to draw."""
    lines = textwrap.wrap(text, width, break_on_hyphens=False)
    if len(lines) > 3:  # the end of a swept variant's name is what tells it from the others
        lines = [lines[0][: width - 1] + "…", *lines[-2:]]
    return "\n".join(map(label, lines))


def tick(value: float, _: object = None) -> str:
    text = f"{value + 0:,.9g}" if abs(value) < 1e9 else f"{value:.3g}"
    return text.replace("-", "−")


def year_axis(panel: Any, last: float, first: float = 0) -> None:
    panel.set_xlim(first, last)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    panel.xaxis.set_major_formatter(
        StrMethodFormatter("{x:.0f}")
    )  # or a short run's years would be offsets


def size_axis(counted: str, of_capacity: bool = False) -> str:
    return wrapped(counted[:1].upper() + counted[1:] + " (% of capacity)" * of_capacity, 36)


def from_zero(axes: Sequence[Any], least: float = 1) -> None:
    """Give these panels one scale that starts at zero."""
    top = max(least, *(panel.dataLim.y1 for panel in axes))
    for panel in axes:
        panel.set_ylim(0, 1.06 * top)


def logarithmic(axes: Sequence[Any]) -> None:
    """Give these panels a scale of animals that is logarithmic above 1, and reaches zero."""
    top = max(panel.dataLim.y1 for panel in axes)
    for panel in axes:
        panel.set_yscale("symlog", linthresh=1, linscale=0.5)
        panel.set_ylim(0, 1.5 * top)
        decades = int(math.log10(1.5 * top))
        panel.set_yticks([0, *10.0 ** np.arange(1, decades + 1, decades // 6 + 1)])
        panel.yaxis.set_major_formatter(FuncFormatter(tick))
        panel.minorticks_off()


def line_style(index: int) -> dict[str, Any]:
    """A colour and a dash, so that lines can be told apart in print, and where they coincide."""
    return {"color": LINE_COLOURS[index % MOST_LINES], "linestyle": DASHES[index % len(DASHES)]}


def ramp(count: int) -> list[Any]:
    """Colours for things that have an order."""
    return list(colormaps["YlGnBu"](np.linspace(0.9, 0.2, count)))


def banded(panel: Any, years: Any, lines: Any, index: int, name: str) -> None:
    """One variant's middle, low and high `lines`, among those of others."""
    (middle, low, high), look = lines, line_style(index)
    panel.plot(years, middle, label=name, linewidth=1.8, **look)
    panel.fill_between(years, low, high, color=look["color"], alpha=0.14, linewidth=0)


def fan(panel: Any, first_year: int, values: np.ndarray, what: str, steps: bool = False) -> None:
    """The mean and the middle 50% and 90% of values by (replicate, year).

    With `steps`, each value holds from its year to the next.
    """
    if steps:
        values = np.pad(values, ((0, 0), (0, 1)), mode="edge")
    years, varies = first_year + np.arange(values.shape[1]), len(values) > 1
    panel.plot(
        years,
        values.mean(axis=0),
        color=BLUE,
        linewidth=1.8,
        drawstyle="steps-post" if steps else "default",
        label=f"{what}, mean" if varies else what,
    )
    for width, alpha in ((50, 0.36), (90, 0.16)) if varies else ():
        low, high = np.percentile(values, [50 - width / 2, 50 + width / 2], axis=0)
        band = {"color": BLUE, "alpha": alpha, "linewidth": 0, "step": "post" if steps else None}
        panel.fill_between(years, low, high, label=f"Middle {width}%", **band)
