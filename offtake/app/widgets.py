"""The parts that all pages share. All state is in hooks, so each browser tab has its own."""

import base64
import threading
from collections.abc import Callable, Sequence
from typing import Any

import solara
import solara.lab

from offtake.app.exhibits import Chart, Fact


def tag(name: str, *children: Any, kind: str = "", **attributes: str) -> Any:
    """An HTML element, whose strings stay text. Solara's Markdown would fetch KaTeX."""
    return solara.v.Html(tag=name, children=list(children), class_=kind, attributes=attributes)


def use_latest(work_out: Callable[..., Any], *arguments: Any) -> Any:
    """A task that calls `work_out` on a thread whenever its arguments change."""
    turn = solara.use_memo(threading.Lock, [])

    def work() -> Any:
        with turn:  # positions that were passed while another was computing are skipped
            return work_out(*arguments) if task.is_current() else None

    task: Any = solara.lab.use_task(work, dependencies=list(arguments), raise_error=False)
    return task


def facts(shown: Sequence[Fact]) -> Any:
    tiles = [
        tag(
            "div", tag("b", f.value), " ", tag("span", f.meaning), kind="alarming" * int(f.alarming)
        )
        for f in shown
    ]
    return tag("div", *tiles, kind="facts", role="status")


def picture(chart: Chart) -> Any:
    source = "data:image/svg+xml;base64," + base64.b64encode(chart.svg.encode()).decode()
    image = tag("img", src=source, alt=f"Chart: {chart.title}")
    return tag("figure", tag("figcaption", chart.title), image, kind="card")
