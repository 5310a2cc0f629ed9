"""What Offtake's pages share: one layout, escaping, and figures that are both inside and beside."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from offtake.views.figures.layout import Captioned
from offtake.views.report.gallery import render
from scenarios.results.storage.files import write_atomically

PIXELS_PER_INCH = 110  # on the page, so that a figure's lettering is about the size of the text


def write_figure(captioned: Captioned, folder: Path) -> dict[str, Any]:
    """Write a figure's files under `figures`, and return what the layout's `draw` needs."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    rendered = render(captioned.figure)
    for kind, data in rendered.items():
        write_atomically(folder / "figures" / f"{captioned.name}.{kind}", data)
    width, height = (round(PIXELS_PER_INCH * side) for side in captioned.figure.get_size_inches())
    shown = {"png": base64.b64encode(rendered["png"]).decode(), "width": width, "height": height}
    return {"name": captioned.name, "title": captioned.title, "caption": captioned.caption} | shown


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
