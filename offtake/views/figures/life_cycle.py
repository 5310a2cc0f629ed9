"""Pictures of a matrix model: its life-cycle graph, and what its growth rate rests on."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, PathPatch
from matplotlib.path import Path

from offtake.analysis.matrix.model import MatrixModel
from offtake.views.figures.style import BLUE, GREEN, GREY, INK, VERMILION, label, panels

MOST_NODES = 14
MOST_NUMBERS = 40
MOST_BARS = 15
_ARROWS: tuple[tuple[str, str, Any], ...] = (
    ("survival and growth", BLUE, "-"),
    ("births", VERMILION, "--"),
    ("immigrants", GREEN, ":"),
)
_RADIUS, _SPACING = 0.42, 1.5  # inches


def life_cycle_graph(model: MatrixModel) -> Figure:
    """The states in a row, with an arrow for each entry of U, F and I.

    With many states, sites and then weight classes are pooled. With many stages, the matrix is
    drawn instead.
    """
    names, parts, pooled = _nodes(model)
    title = f"Yearly life cycle, λ = {model.growth_rate:.4f}{pooled}"
    if len(names) > MOST_NODES:
        return _matrix_picture(names, parts.sum(axis=0), title)
    figure, axes = panels()
    panel, places = axes[0, 0], _SPACING * np.arange(len(names))
    numbered = np.count_nonzero(parts) <= MOST_NUMBERS
    low, high = -0.7, 0.7
    layers: dict[tuple[int, int], int] = {}  # arrows already drawn between two states
    for part, to, source in np.argwhere(parts > 0):
        layer = layers[to, source] = layers.get((to, source), -1) + 1
        points = _route(places[source], places[to], layer)
        middle = np.array([1, 3, 3, 1]) @ points / 8
        low, high = min(low, middle[1] - 0.2), max(high, middle[1] + 0.2)
        value = parts[part, to, source]
        _arrow(panel, points, part, value)
        if numbered:
            paper = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
            text = f"{value:.3g}" if value >= 0.1 else f"{value:.2g}"
            where = {"ha": "center", "va": "center"}
            panel.text(*middle, text, color=_ARROWS[part][1], fontsize=8, bbox=paper, **where)
    for place, name in zip(places, names, strict=True):
        panel.add_patch(Circle((place, 0), _RADIUS, facecolor="#F3F3F3", edgecolor=INK, lw=0.9))
        lines = [line[:24] for line in name.split(":")]
        size = min(9, 88 / max(map(len, lines)))
        panel.text(place, 0, "\n".join(map(label, lines)), ha="center", va="center", fontsize=size)
    panel.set(xlim=(-0.7, places[-1] + 0.7), ylim=(low, high), aspect="equal")
    panel.set_axis_off()
    panel.set_title(title, fontsize=10)
    keys = [
        Line2D([], [], color=colour, linestyle=dashes, label=meaning)
        for (meaning, colour, dashes), part in zip(_ARROWS, parts, strict=True)
        if part.any()
    ]
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.set_size_inches(max(places[-1] + 1.5, 4.8), high - low + 0.75)
    return figure


def elasticity_chart(model: MatrixModel) -> Figure:
    """Bars for the parameters that λ is most elastic to, or for A's entries if there are none."""
    values, what = _largest_elasticities(model)
    shown = list(values.items())[:MOST_BARS]
    figure, axes = panels(size=(6.0, 1.2 + 0.25 * max(len(shown), 3)))
    panel = axes[0, 0]
    if not shown:
        reason = model.reasons.get("elasticity_matrix", "")
        panel.text(0.5, 0.5, f"No elasticities.\n{reason}", ha="center", va="center", wrap=True)
        panel.set_axis_off()
        return figure
    sizes = [value for _, value in shown]
    bars = panel.barh(range(len(shown)), sizes, color=[BLUE if x > 0 else VERMILION for x in sizes])
    panel.bar_label(bars, [f"{x:.3f}".replace("-", "−") for x in sizes], padding=3, fontsize=8)
    panel.set_yticks(range(len(shown)), [label(name[:40]) for name, _ in shown])
    panel.invert_yaxis()
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.margins(x=0.14, y=0.02)
    panel.set_xlabel(f"Elasticity (% change in λ for a 1% rise in the {what})")
    if len(values) > len(shown):
        panel.set_title(f"The {len(shown)} largest of {len(values)}", fontsize=10)
    return figure


def _largest_elasticities(model: MatrixModel) -> tuple[dict[str, float], str]:
    what, found = "parameter", {} if model.elasticities is None else model.elasticities.to_dict()
    found = {name: value for name, value in found.items() if abs(value) > 1e-9}
    if not found and (entries := model.elasticity_matrix) is not None:
        what, names = "entry", model.states
        found = {f"{names[j]} → {names[i]}": entries[i, j] for i, j in np.argwhere(entries > 1e-9)}
    return dict(sorted(found.items(), key=lambda item: -round(abs(item[1]), 7))), what


def _nodes(model: MatrixModel) -> tuple[list[str], np.ndarray, str]:
    """The names to draw, U, F and I among them, and a remark on what was pooled."""
    states = model._cycle.states
    kinds = [states.describe(state)[1] for state in model._counted.tolist()]
    parts = np.array([model.U, model.F, model.I])
    if len(kinds) <= MOST_NODES and len(states.sites) == 1:
        return model.states, parts, ""
    names = [":".join(part for part in kind[:3] if part != "all") for kind in kinds]
    pooled = ["sites"] * (len(states.sites) > 1) + ["ages"] * bool(states.ages)
    if len(set(names)) > MOST_NODES:
        names = [kind.stage for kind in kinds]
        pooled += ["weight classes"] * bool(states.split) + ["sexes"] * bool(states.sexes)
    nodes = list(dict.fromkeys(names))
    member = np.array([[name == node for name in names] for node in nodes], dtype=float)
    # Weighting by the stable distribution keeps λ.
    structure = model.stable_distribution
    shares = member * (1.0 if structure is None else structure.to_numpy() + 1e-12)
    shares /= shares.sum(axis=1, keepdims=True)
    return nodes, member @ parts @ shares.T, f" ({', '.join(pooled)} pooled)" * bool(pooled)


def _route(start: float, end: float, layer: int) -> np.ndarray:
    """A curve's four control points: onward moves go below the row, and backward ones above."""
    span = round(abs(end - start) / _SPACING)
    if span == 1 and end > start and layer == 0:
        return np.column_stack([np.linspace(start + _RADIUS, end - _RADIUS, 4), np.zeros(4)])
    if span == 0:
        rise, width = -0.95 - 0.35 * layer, 0.45 + 0.2 * layer
        x, y = _RADIUS * np.sin(0.35), -_RADIUS * np.cos(0.35)
        return np.array([[-x, y], [-width, rise], [width, rise], [x, y]]) + np.array([start, 0])
    way = np.sign(end - start)
    angle = 0.95 / span**0.7  # from the upright, so that longer arcs lie outside shorter ones
    x, y = way * _RADIUS * np.sin(angle), -way * _RADIUS * np.cos(angle)
    rise = -way * (0.3 + 0.36 * span + 0.28 * layer + 0.3 * (way > 0 and span > 1))
    lean = 0.12 * (end - start)
    return np.array(
        [[start + x, y], [start + x + lean, rise], [end - x - lean, rise], [end - x, y]]
    )


def _arrow(panel: Axes, points: np.ndarray, part: int, value: float) -> None:
    _, colour, dashes = _ARROWS[part]
    curve = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3])
    width = 0.6 + min(value, 1)
    panel.add_patch(PathPatch(curve, fill=False, color=colour, linewidth=width, linestyle=dashes))
    head: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 16, "linewidth": 0}
    panel.add_patch(FancyArrowPatch(path=curve, color=colour, **head))


def _matrix_picture(names: list[str], entries: np.ndarray, title: str) -> Figure:
    figure, axes = panels(size=(6.5, 5.5))
    panel = axes[0, 0]
    image = panel.imshow(np.ma.masked_equal(entries, 0), cmap="viridis", vmin=0)
    figure.colorbar(image, ax=panel, shrink=0.8, label="Animals next year, for each one this year")
    ticks = range(0, len(names), -(-len(names) // 30))
    texts = [label(names[tick][:24]) for tick in ticks]
    panel.set_xticks(ticks, texts, rotation=90, fontsize=7)
    panel.set_yticks(ticks, texts, fontsize=7)
    panel.set(xlabel="From", ylabel="To")
    panel.set_title(title, fontsize=10)
    return figure
