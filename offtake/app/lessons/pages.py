"""The lessons on the screen."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from offtake.app.lessons import colony, harvest, luck, stock
from offtake.app.lessons.lesson import FIRST_SEED, Lesson, View
from offtake.app.lessons.widgets import Downloads, frame
from offtake.app.widgets import facts, picture, tag, use_latest

SEASON_MILLISECONDS = 450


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


def _route(lesson: Lesson, work_out: Callable[[Mapping[str, float], int], View]) -> solara.Route:
    @solara.component
    def Page() -> Any:
        return Experiment(lesson, work_out).key(lesson.name)

    return solara.Route(lesson.name, component=Page, label=lesson.title)


LESSONS = [
    solara.Route("/", component=ColonyPage, label=colony.LESSON.title),
    *(_route(page.LESSON, page.view) for page in (luck, harvest, stock)),
]


def warm_up() -> None:
    """Compile or load the kernels while the student reads the first page."""
    for page in (luck, harvest, stock):
        page.view(page.LESSON.defaults, FIRST_SEED)
