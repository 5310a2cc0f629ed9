"""The app's charts: one panel each, all of one size, with type that a lecture hall can read."""

import io
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from offtake.app.exhibits import Chart
from offtake.views.figures.style import INK, fit_fonts, panels

MATRIX_LINE: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 1.8}
DRAWING = threading.Lock()  # each browser tab has a thread, and Matplotlib is not thread-safe


def chart(title: str, across: str, up: str, draw: Callable[..., None], *data: Any) -> Chart:
    """Call `draw(axes, *data)`, and put the legend above the axes."""
    with DRAWING:
        figure, grid = panels(size=(5.2, 2.5))
        # Fixed margins keep the axes still as a slider moves, and halve the time to draw.
        figure.set_layout_engine(None)
        figure.subplots_adjust(left=0.165, right=0.95, bottom=0.185, top=0.82)
        axes = grid[0, 0]
        axes.tick_params(labelsize=10)
        axes.set_xlabel(across, fontsize=10.5, labelpad=2)
        axes.set_ylabel(up, fontsize=10.5)
        for axis, most in ((axes.xaxis, 6), (axes.yaxis, 5)):
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
        draw(axes, *data)
        if entries := len(axes.get_legend_handles_labels()[1]):
            figure.legend(
                loc="upper center",
                ncols=2 if entries == 4 else 3,
                frameon=False,
                fontsize=10,
                borderaxespad=0,
                borderpad=0.25,
                labelspacing=0.2,
                columnspacing=1.2,
                handlelength=1.6,
                handletextpad=0.5,
            )
        picture = io.StringIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return Chart(title, picture.getvalue())


def replicate_lines(axes: Any, sizes: np.ndarray, colour: str, label: str | None = None) -> None:
    """A thin line for each row of (replicate, year)."""
    years = np.arange(sizes.shape[1])
    lines = [np.column_stack([years, row]) for row in sizes]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.7, alpha=0.45))
    if label:
        axes.plot([], [], color=colour, linewidth=1.2, label=label)
    axes.set_xlim(0, years[-1])


def logarithmic(axes: Any, across: list[float], up: list[float]) -> None:
    """Make both scales logarithmic, with plain numbers at these ticks."""
    axes.set(xscale="log", yscale="log")
    axes.minorticks_off()
    axes.set_xticks(across, map(_tick, across))
    axes.set_yticks(up, map(_tick, up))


def _tick(value: float, _position: int | None = None) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1e3:g}k" if abs(value) >= 1e5 else f"{round(value, 9):,g}"


def as_svg(figure: Figure) -> str:
    """One of the report's figures. Hold `DRAWING` while making it, and while calling this."""
    picture = io.StringIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that no font has
        fit_fonts(figure)
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()
