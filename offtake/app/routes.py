"""The addresses that Solara serves, and the frame around every page."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import solara

from offtake.app.lessons.pages import LESSONS
from offtake.app.widgets import tag

_STYLE = "".join(
    Path(__file__).parent.joinpath(folder, "style.css").read_text(encoding="utf-8")
    for folder in (".", "lessons")
)


@solara.component
def Shell(children: list[Any]) -> Any:
    here = solara.use_router().path_routes[0]
    links = [
        solara.Link(
            f"/{route.path.strip('/')}",
            children=[f"{number}. {route.label}"],
            classes=["here"] if route.path == here.path else [],
        )
        for number, route in enumerate(routes, 1)
    ]
    header = tag("header", tag("b", "Offtake"), tag("nav", *links))
    return tag("div", solara.Style(_STYLE), header, *children, kind="offtake")


routes = [replace(LESSONS[0], layout=Shell), *LESSONS[1:]]
