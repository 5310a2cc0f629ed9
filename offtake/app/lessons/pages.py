"""The lessons on the screen."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import solara

from offtake.app.lessons import colony, harvest, luck, rescue, stock
from offtake.app.lessons.lesson import FIRST_SEED, Lesson, View
from offtake.app.lessons.widgets.controls import downloads, exhibit
from offtake.app.lessons.widgets.frame import frame, use_visit
from offtake.app.lessons.widgets.watch import Watch, islands
from offtake.app.widgets import facts, tag, use_latest

EXPERIMENTS = (luck, harvest, stock, rescue)


@solara.component
def Experiment(
    lesson: Lesson, work_out: Callable[[Mapping[str, float], int], View], query: str
) -> Any:
    """A page that is worked out afresh whenever a control moves."""
    visit = use_visit(lesson, query)
    task = use_latest(work_out, visit.settings.value, visit.seed.value)
    view = task.latest
    if view is None or not visit.predicted:
        return frame(visit, task)
    charts = tag("div", *(exhibit(lesson.name, panel) for panel in view.panels), kind="charts")
    shown = tag("div", facts(view.facts), charts, kind="shown")
    files = downloads(lesson.name, lambda: view.data, lambda: view.scenario_text)
    return frame(visit, task, shown, files)


@solara.component
def ColonyPage(query: str) -> Any:
    visit = use_visit(colony.LESSON, query)
    task = use_latest(
        lambda own, seed: colony.Colony(seed, **own), visit.settings.value, visit.seed.value
    )
    current, set_current = solara.use_state(None)  # Reset replaces the task's colony
    if task.latest is None:
        return frame(visit, task)
    if not visit.predicted:  # the start gives nothing away
        return frame(visit, task, tag("div", islands(task.latest.scene), kind="card shown"))
    watch = Watch(task.latest, set_current).key(str(id(task.latest)))  # a new key starts afresh
    current = current or task.latest
    files = downloads(colony.LESSON.name, current.data, current.scenario_text)
    return frame(visit, task, watch, files)


def _route(path: str, lesson: Lesson, page: Callable[[str], Any]) -> solara.Route:
    @solara.component
    def Page() -> Any:
        query = solara.use_router().search or ""
        return page(query).key(f"{lesson.name}?{query}")

    return solara.Route(path, component=Page, label=lesson.title)


LESSONS = [
    _route("/", colony.LESSON, ColonyPage),
    *(
        _route(page.LESSON.name, page.LESSON, partial(Experiment, page.LESSON, page.view))
        for page in EXPERIMENTS
    ),
]


def warm_up() -> None:
    """Compile or load the kernels while the student reads the first page."""
    for page in EXPERIMENTS:
        page.view(page.LESSON.defaults, FIRST_SEED)
