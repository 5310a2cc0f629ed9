"""The look that all figures share."""

import io
from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY = "#222222", "#777777"


class _Shown(Figure):
    """A notebook shows a plain figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.2, 3.0), **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes, each `size` inches across and up."""
    figure = _Shown(figsize=(size[0] * columns, size[1] * rows), dpi=150, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_prop_cycle(color=COLOURS)
        panel.tick_params(labelsize=9)
    return figure, axes


def label(text: object) -> str:
    """A user's text, safe from Matplotlib's formulas and from legends that skip '_names'."""
    plain = "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain
