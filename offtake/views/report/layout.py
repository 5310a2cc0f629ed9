"""What Offtake's pages share: one layout, escaping, and figures that are both inside and beside."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from offtake.views.figures.layout import Captioned, render
from scenarios.results.storage.files import write_atomically

PIXELS_PER_INCH = 110  # on the page, so that a figure's lettering is about the size of the text


def write_figure(captioned: Captioned, folder: Path) -> dict[str, Any]:
    """Write a figure's files under `figures`, and return what the layout's `draw` needs."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    return place_figure(captioned, render(captioned), folder)


def place_figure(captioned: Captioned, files: dict[str, bytes], folder: Path) -> dict[str, Any]:
    """The same, for a figure that has been rendered."""

    def picture(figure: Figure, kind: str) -> dict[str, Any]:
        width, height = (round(PIXELS_PER_INCH * side) for side in figure.get_size_inches())
        return {"png": base64.b64encode(files[kind]).decode(), "width": width, "height": height}

    for kind in ("png", "svg"):
        write_atomically(folder / "figures" / f"{captioned.name}.{kind}", files[kind])
    words = {"name": captioned.name, "title": captioned.title, "caption": captioned.caption}
    phone = captioned.for_phones and picture(captioned.for_phones, "phone")
    return words | picture(captioned.figure, "png") | {"phone": phone}


def write_page(template: str, folder: Path, **values: Any) -> Path:
    """Fill a template, named by its path within `offtake`, and write it as report.html."""
    environment = Environment(
        loader=PackageLoader("offtake", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page, path = environment.get_template(template).render(**values), folder / "report.html"
    write_atomically(path, page.encode("utf-8", errors="replace"))
    return path
