"""The four pages, and the routes that Solara serves."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import solara
import solara.lab
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from offtake.app import colony, harvest, luck, stock
from offtake.app.lesson import FIRST_SEED, Lesson, View
from offtake.app.widgets import Downloads, facts, frame, picture, tag

SEASON_MILLISECONDS = 450
_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


def use_latest(work_out: Callable[..., Any], *arguments: Any) -> Any:
    """A task that calls `work_out` on a thread whenever its arguments change."""
    turn = solara.use_memo(threading.Lock, [])

    def work() -> Any:
        with turn:  # positions that were passed while another was computing are skipped
            return work_out(*arguments) if task.is_current() else None

    task: Any = solara.lab.use_task(work, dependencies=list(arguments), raise_error=False)
    return task


@solara.component
def Experiment(lesson: Lesson, work_out: Callable[[Mapping[str, float], int], View]) -> Any:
    """A page that is worked out afresh whenever a control moves."""
    settings, seed = solara.use_reactive(lesson.defaults), solara.use_reactive(FIRST_SEED)
    task = use_latest(work_out, settings.value, seed.value)
    view = task.latest
    files = solara.use_memo(lambda: (lambda: view.data, lambda: view.scenario_text), [view])
    if view is None:
        return frame(lesson, settings, seed, task)
    charts = tag("div", *map(picture, view.charts), kind="charts")
    shown = tag("div", facts(view.facts), charts, kind="shown")
    return frame(lesson, settings, seed, task, shown, Downloads(lesson.name, *files))


@solara.component_vue("islands.vue")
def _Islands(islands: list[dict[str, Any]], picked: int, event_pick: Callable[[int], None]) -> None:
    pass


@solara.component
def Watch(first: colony.Colony, on_colony: Callable[[colony.Colony], None]) -> Any:
    """Mesa's controller, and the islands as it leaves them after each step."""
    model = solara.use_reactive(first)
    current = model.value
    (owner, picked), set_picked = solara.use_state((current, 0))
    picked = picked if owner is current else 0

    def begin() -> Callable[[], None]:
        on_colony(current)
        return current.stop  # or Mesa would play on after the student has left

    solara.use_effect(begin, [current])
    update_counter.get()
    scene = current.scene
    controller = ModelController(
        model,
        model_parameters=first.arguments,
        play_interval=solara.use_reactive(SEASON_MILLISECONDS),
        render_interval=solara.use_reactive(1),
        use_threads=solara.use_reactive(False),
    )
    islands = _Islands(
        islands=[_island(site, scene) for site in colony.ISLANDS],
        picked=picked,
        event_pick=lambda number: set_picked((current, number)),
    )
    if picked:
        story = tag("ol", *(tag("li", line) for line in current.life_story(picked)))
        life = [tag("figcaption", f"The life of bird {picked}"), tag("div", story, tabindex="0")]
    else:
        life = [tag("figcaption", "One bird's life"), tag("p", "Click any bird to read its life.")]
    return tag(
        "div",
        facts(scene.facts),
        tag(
            "div", tag("div", controller, tag("b", scene.when), kind="clock"), islands, kind="card"
        ),
        tag("div", picture(scene.history), tag("figure", *life, kind="card life"), kind="charts"),
        kind="shown",
    )


def _island(site: str, scene: colony.Scene) -> dict[str, Any]:
    marks = [mark for mark in scene.marks if mark.site == site]
    name, colour = colony.ISLANDS[site]
    birds = [
        asdict(m) | {"title": f"Bird {m.number}: {colony.STAGES[m.stage]}, {m.weight_class}"}
        for m in marks
    ]
    alive = sum(mark.event not in colony.DEPARTURES for mark in marks)
    return {"name": name, "colour": colour, "alive": alive, "birds": birds}


@solara.component
def ColonyPage() -> Any:
    lesson = colony.LESSON
    settings, seed = solara.use_reactive(lesson.defaults), solara.use_reactive(FIRST_SEED)
    task = use_latest(lambda own, number: colony.Colony(number, **own), settings.value, seed.value)
    current, set_current = solara.use_state(None)  # Reset replaces the task's colony
    if task.latest is None:
        return frame(lesson, settings, seed, task)
    watch = Watch(task.latest, set_current).key(str(id(task.latest)))  # a new key starts afresh
    current = current or task.latest
    downloads = Downloads(lesson.name, current.data, current.scenario_text)
    return frame(lesson, settings, seed, task, watch, downloads)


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


def _route(lesson: Lesson, work_out: Callable[[Mapping[str, float], int], View]) -> solara.Route:
    @solara.component
    def Page() -> Any:
        return Experiment(lesson, work_out).key(lesson.name)

    return solara.Route(lesson.name, component=Page, label=lesson.title)


routes = [
    solara.Route("/", component=ColonyPage, label=colony.LESSON.title, layout=Shell),
    *(_route(page.LESSON, page.view) for page in (luck, harvest, stock)),
]
