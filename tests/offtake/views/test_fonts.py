"""Names in any script are drawn in a font that has them, or there is one plain warning."""

import io
import warnings
from pathlib import Path

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from typer.testing import CliRunner

from offtake.cli import app
from offtake.views.figures import style
from tests.support.runs import ISLANDS

NAME = "幼鳥"


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    """The system's font files, which are none at first. Matplotlib has only its own."""
    manager, own, files = font_manager.fontManager, Path(matplotlib.get_data_path()), []
    kept = [font for font in manager.ttflist if Path(font.fname).is_relative_to(own)]
    monkeypatch.setattr(manager, "ttflist", kept)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    style._fonts_for.cache_clear()
    yield files
    style._fonts_for.cache_clear()


def font_of_triangles(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 900)), pen.lineTo((900, 0)), pen.closePath()
    font, glyphs = FontBuilder(1000), [".notdef", "triangle"]
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "triangle": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(path)
    return str(path)


def warnings_of_drawing(name):
    figure, ((panel,),) = style.panels()
    panel.set_title(name, loc="left")
    panel.plot([0, 1], label=f"{name} 2")
    panel.set_yticks([0], [name])
    figure.legend()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for kind in ("png", "svg"):
            figure.savefig(io.BytesIO(), format=kind)
    return [str(each.message) for each in said if each.category is UserWarning]


def test_a_font_is_found_though_matplotlib_has_not_listed_it(installed, tmp_path):
    installed.append(font_of_triangles(tmp_path / "new.ttf"))
    assert warnings_of_drawing(NAME) == []  # Matplotlib would warn of each glyph that it lacked


def test_without_one_a_font_is_named_once():
    (said,) = warnings_of_drawing(NAME)
    assert "Noto Sans CJK" in said
    assert warnings_of_drawing("Tītī, λ − Чайка") == []


def test_the_command_says_so_in_one_line(tmp_path):
    (tmp_path / "s.toml").write_text(
        ISLANDS.replace("fates.chick", 'fates."chick"').replace("chick", NAME), encoding="utf-8"
    )
    done = CliRunner().invoke(app, ["matrix", str(tmp_path / "s.toml"), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    assert done.stderr.count("Warning: No font") == 1 and "Glyph" not in done.stderr
