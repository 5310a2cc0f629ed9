"""A colony's islands, stepped and played by Mesa's controller."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from offtake.app.lessons import colony
from offtake.app.lessons.widgets.controls import exhibit
from offtake.app.widgets import tag

SEASON_MILLISECONDS = 400


@solara.component_vue("islands.vue")
def _Islands(scene: dict[str, Any], picked: int, event_pick: Callable[[int], None]) -> None:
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
    if picked:
        story = tag("ol", *(tag("li", line) for line in current.life_story(picked)))
        heading = f"The life of bird {picked}"
        life = tag("div", story, tabindex="0", role="log", **{"aria-label": heading})
    else:
        heading = "One bird's life"
        life = tag("p", "Click any bird to read its life, or Tab to an island and use the arrows.")
    map_ = islands(scene, picked, lambda number: set_picked((current, number)))
    history = exhibit(colony.LESSON.name, scene.history)
    return tag(
        "div",
        tag("div", tag("div", controller, kind="player"), map_, kind="card stage"),
        tag("div", history, tag("div", tag("h2", heading), life, kind="card life"), kind="charts"),
        kind="shown",
    )


def islands(
    scene: colony.Scene, picked: int = 0, pick: Callable[[int], None] = lambda _: None
) -> Any:
    """All counters travel in one message. Sent apart, they would show different seasons at once."""
    shown = {
        "when": scene.when,
        "facts": [asdict(fact) for fact in scene.facts],
        "islands": [_island(site, scene) for site in colony.ISLANDS],
    }
    return _Islands(scene=shown, picked=picked, event_pick=pick)


def _island(site: str, scene: colony.Scene) -> dict[str, Any]:
    name, colour = colony.ISLANDS[site]
    birds = [asdict(mark) | {"title": _title(mark)} for mark in scene.marks if mark.site == site]
    return {"name": name, "colour": colour, "alive": scene.alive[site], "birds": birds}


def _title(mark: colony.Mark) -> str:
    news = f", {colony.BOOKS[mark.event]}" if mark.event in colony.BOOKS else ""
    return f"Bird {mark.number}: {colony.STAGES[mark.stage]}, {mark.weight_class}{news}"
