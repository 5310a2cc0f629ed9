"""Pictures of a matrix model: its life-cycle graph, and what its growth rate rests on."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, PathPatch
from matplotlib.path import Path

from abm.life_cycle.states import ALL, MALE
from offtake.analysis.matrix.model import MatrixModel
from offtake.analysis.matrix.pooling import pools
from offtake.views.figures.style import BLUE, GREEN, GREY, INK, VERMILION, label, panels

MOST_NODES, MOST_NODES_WITH_AGES = 14, 9
MOST_NUMBERS = 40
MOST_BARS = 15
_ARROWS: tuple[tuple[str, str, Any], ...] = (
    ("survival and growth", BLUE, "-"),
    ("births", VERMILION, "--"),
    ("immigrants", GREEN, ":"),
)
_FEMALES: dict[str, Any] = {"color": BLUE, "marker": ".", "markersize": 4}
_MALES: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "linewidth": 1.2}
_RADIUS, _SPACING = 0.42, 1.5  # inches


def life_cycle_graph(model: MatrixModel) -> Figure:
    """The states in a row, with an arrow for each entry of U, F and I.

    With many states, sites and then ages, weight classes and sexes are pooled. With many stages,
    the matrix is drawn instead.
    """
    names, parts, pooled = _nodes(model)
    what = "Yearly life cycle" if model.time_step == 1 else f"A step of {model.time_step:.4g} years"
    mated = " if mates are never short" * model._cycle.has_pairs
    title = f"{what}, λ = {model.growth_rate:.4f}{mated}{pooled}"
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
    if not values:
        return _nothing(f"No elasticities.\n{model.reasons.get('elasticity_matrix', '')}")
    figure = _bars(values, 3)
    figure.axes[0].set_xlabel(f"Elasticity (% change in λ for a 1% rise in the {what})")
    if len(values) > MOST_BARS:
        figure.axes[0].set_title(f"The {MOST_BARS} largest of {len(values):,}", fontsize=10)
    return figure


def contribution_chart(model: MatrixModel) -> Figure:
    """Bars for what each parameter adds to the difference from the λ of `model.against`."""
    other, table = model.against, model.contributions
    assert other is not None and table is not None
    effects = [(model._called(str(name)), x) for name, x in table["contribution"].items()]
    values = dict(effect for effect in effects if abs(effect[1]) > 1e-12)
    if not values:
        return _nothing("No parameter makes the two matrices differ.")
    if len(values) > MOST_BARS:
        rest = list(values.values())[MOST_BARS - 1 :]
        values = dict(effects[: MOST_BARS - 1]) | {f"{len(rest)} others": sum(rest)}
    figure = _bars(values, 5)
    figure.axes[0].set_xlabel("Contribution to the difference in λ")
    figure.axes[0].locator_params("x", nbins=5)
    rates = [f"{own.growth_rate:.4f} in {label(own.variant)}" for own in (model, other)]
    figure.suptitle(f"λ is {rates[0]}, against {rates[1]}", fontsize=10, wrap=True)
    return figure


def age_profiles(model: MatrixModel) -> Figure:
    """The stable distribution, reproductive value and life expectancy by age, for each sex."""
    structure, value = model.stable_distribution, model.reproductive_value
    if structure is None or value is None or model.life_expectancy is None:
        reason = model.reasons.get("stable_distribution") or model.reasons["reproductive_value"]
        return _nothing(f"No stable ages.\n{reason}")
    states, share = model._cycle.states, structure.to_numpy()
    kinds = pd.DataFrame(states.kinds).iloc[model._counted % len(states.kinds)]
    kinds = kinds.assign(
        share=share, value=share * value.to_numpy(), life=model.life_expectancy.to_numpy() * share
    )
    figure, axes = panels(1, 3, size=(3.4, 2.9))
    for sex, own in kinds[share > 0].groupby("sex"):
        ages = own.groupby("age")[["share", "value", "life"]].sum()
        curves = ages["share"], ages["value"] / ages["share"], ages["life"] / ages["share"]
        for panel, curve in zip(axes[0], curves, strict=True):
            panel.plot(curve, **(_MALES if sex == MALE else _FEMALES), label=sex)
    unit = "years" if model.time_step == 1 else "steps"
    titles = "Share of all animals", "Reproductive value", f"Life expectancy ({unit})"
    for panel, title in zip(axes[0], titles, strict=True):
        panel.set(xlabel="Age", ylabel=title, ylim=(0, None))
        panel.locator_params("x", integer=True)
    if (kinds["sex"] != ALL).any():
        axes[0, 0].legend(frameon=False)
    title = "The stable population by age. A stage's last age holds its older animals too"
    figure.suptitle(title, fontsize=10)
    return figure


def _bars(values: dict[str, float], decimals: int) -> Figure:
    names, sizes = list(values)[:MOST_BARS], list(values.values())[:MOST_BARS]
    texts = [fill(name, 40, max_lines=2, placeholder="...") for name in names]
    height = 0.34 if any("\n" in text for text in texts) else 0.25
    figure, axes = panels(size=(6.0, 1.2 + height * max(len(names), 3)))
    panel = axes[0, 0]
    bars = panel.barh(range(len(names)), sizes, color=[BLUE if x > 0 else VERMILION for x in sizes])
    numbers = [f"{x:.{decimals}f}".replace("-", "−") for x in sizes]
    panel.bar_label(bars, numbers, padding=3, fontsize=8)
    panel.set_yticks(range(len(names)), ["\n".join(map(label, t.split("\n"))) for t in texts])
    panel.invert_yaxis()
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.margins(x=0.22, y=0.02)
    return figure


def _nothing(text: str) -> Figure:
    figure, axes = panels(size=(6.0, 2.0))
    axes[0, 0].text(0.5, 0.5, text, ha="center", va="center", wrap=True)
    axes[0, 0].set_axis_off()
    return figure


def _largest_elasticities(model: MatrixModel) -> tuple[dict[str, float], str]:
    what, found = "parameter", {} if model.elasticities is None else model.elasticities.to_dict()
    found = {model._called(name): value for name, value in found.items() if abs(value) > 1e-9}
    if not found and (entries := model.elasticity_matrix) is not None:
        what, names, (to, source) = "entry", model.states, (entries > 1e-9).nonzero()
        cells = zip(to, source, entries[to, source], strict=True)
        found = {f"{names[j]} → {names[i]}": value for i, j, value in cells}
    return dict(sorted(found.items(), key=lambda item: -round(abs(item[1]), 7))), what


def _nodes(model: MatrixModel) -> tuple[list[str], np.ndarray, str]:
    """The names to draw, U, F and I among them, and a remark on what was pooled."""
    pooled = pools(model, MOST_NODES_WITH_AGES if model._cycle.states.ages else MOST_NODES)
    parts = np.array([(pooled.sums @ part @ pooled.means.T).toarray() for part in model._parts])
    return pooled.names, parts, f" ({', '.join(pooled.merged)} pooled)" * bool(pooled.merged)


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
