"""The addresses that Solara serves, and the frame around every page."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import solara

from offtake.app.compiling import is_compiling
from offtake.app.lessons.pages import LESSONS
from offtake.app.limits import page as limits
from offtake.app.study import page as study
from offtake.app.widgets import tag

TOOLS = [study.ROUTE, limits.ROUTE]
_HERE = Path(__file__).parent
_STYLE = "".join(
    path.read_text(encoding="utf-8")
    for path in (_HERE / "style.css", *sorted(_HERE.glob("*/style.css")))
)


@solara.component_vue("shell.vue")
def _Notice(compiling: bool) -> None:
    pass


@solara.component
def Notice() -> Any:
    compiling, set_compiling = solara.use_state(False)

    def watch() -> Callable[[], None]:
        left = threading.Event()

        def look() -> None:
            while not left.wait(0.3):
                set_compiling(is_compiling())

        threading.Thread(target=look, daemon=True).start()
        return left.set

    solara.use_effect(watch, [])
    return _Notice(compiling=compiling)


@solara.component
def Shell(children: list[Any]) -> Any:
    here = solara.use_router().path_routes[0]

    def link(route: solara.Route, text: str) -> Any:
        marked = ["here"] if route.path == here.path else []
        return solara.Link(f"/{route.path.strip('/')}", children=[text], classes=marked)

    links = [link(route, f"{number}. {route.label}") for number, route in enumerate(LESSONS, 1)]
    tools = [link(route, str(route.label)) for route in TOOLS]
    header = tag(
        "header",
        tag("b", "Offtake"),
        tag("nav", *tools, kind="tools", **{"aria-label": "Tools"}),
        tag("nav", *links, kind="lessons", **{"aria-label": "Lessons"}),
    )
    title = solara.Title(f"{here.label} · Offtake")
    return tag("div", solara.Style(_STYLE), title, header, Notice(), *children, kind="offtake")


routes = [replace(LESSONS[0], layout=Shell), *LESSONS[1:], *TOOLS]
