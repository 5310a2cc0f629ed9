"""The look that all figures share."""

import io
import warnings
from contextlib import ExitStack, suppress
from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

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
# Tried first for what the usual font lacks: those of Linux, Windows and macOS for East Asia.
FALLBACK_FONTS = ("Noto Sans", "Yu Gothic", "Microsoft YaHei", "Malgun", "Hiragino", "PingFang")


class _Shown(Figure):
    """A figure that finds fonts for users' names, and that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        with ExitStack() as stack:
            if not fit_fonts(self):
                stack.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            super().draw(renderer)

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


def fit_fonts(figure: Figure) -> bool:
    """Give a figure's texts fonts for the characters that theirs lacks.

    If some have none, it warns, once for the figure, and gives False.
    """
    texts = figure.findobj(Text)
    usual = _characters(font_manager.findfont(font_manager.FontProperties()))
    lacking = {c for text in texts for c in text.get_text() if c.isprintable()} - usual
    if not lacking:
        return True
    families, enough = _fonts_for(frozenset(lacking))
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    if not enough and not vars(figure).get("warned_of_fonts"):
        vars(figure)["warned_of_fonts"] = True
        warnings.warn(
            "No font here has all the characters of your names, so the figures show boxes for "
            "some. Install one that does, such as Noto Sans CJK for Chinese, Japanese and Korean "
            "(fonts-noto-cjk on Debian and Ubuntu), and draw them again.",
            stacklevel=1,
        )
    return enough


@cache
def _fonts_for(characters: frozenset[str]) -> tuple[list[str], bool]:
    """Installed families that have these characters, and whether they have them all."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once and for all, so it misses any that were installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    upright = (f for f in manager.ttflist if f.style == "normal")
    # Matplotlib's "Last Resort" has every character, as a box.
    names = {f.name for f in upright if "lastresort" not in f.name.lower().replace(" ", "")}
    families, lacking = [], set(characters)
    for name in sorted(names, key=lambda name: (not name.startswith(FALLBACK_FONTS), name)):
        files = [font.fname for font in manager.ttflist if font.name == name]
        if found := lacking & _characters(files[0]):
            families.append(name)
            lacking -= found
        if not lacking:
            break
    return families, not lacking


@lru_cache(maxsize=4)
def _characters(font_file: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(font_file).get_charmap()))
    except (OSError, RuntimeError):  # it has been removed, or is of a kind that cannot be drawn
        return frozenset()
