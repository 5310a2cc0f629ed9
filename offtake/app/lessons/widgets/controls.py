"""What a student sets, and takes away."""

import secrets
from collections.abc import Callable
from typing import Any, cast

import pandas as pd
import solara

from offtake.app.lessons.lesson import Control, Panel
from offtake.app.lessons.links import seed_from
from offtake.app.widgets import picture, tag


@solara.component_vue("slider.vue")
def _Range(
    name: str,
    label: str,
    hint: str,
    texts: list[str],
    position: int,
    event_move: Callable[[int], None],
) -> None:
    pass


@solara.component_vue("link.vue")
def Link(query: str) -> None:
    pass


@solara.component
def Slider(control: Control, settings: solara.Reactive[dict[str, float]]) -> Any:
    def move(position: int) -> None:
        settings.set(settings.value | {control.name: control.values[position]})

    return _Range(
        name=control.name,
        label=control.label,
        hint=control.hint,
        texts=[control.wording(value) for value in control.values],
        position=control.values.index(settings.value[control.name]),
        event_move=move,
    )


@solara.component
def Seed(seed: solara.Reactive[int]) -> Any:
    refused, set_refused = solara.use_state(cast(str | None, None))

    def enter(text: str | None) -> None:
        number = seed_from(text or "")
        set_refused((text or "") if number is None else None)
        if number is not None:
            seed.set(number)

    field = solara.InputText(
        "Seed",
        value=str(seed.value) if refused is None else refused,
        on_value=enter,
        error=refused is not None and f"Use up to 9 digits. The seed is still {seed.value}.",
    )
    draw = solara.Button("New seed", lambda: enter(str(secrets.randbelow(10**5))), outlined=True)
    return tag("div", field, draw, kind="seed")


@solara.component
def Download(label: str, filename: str, content: Callable[[], str], about: str = "") -> Any:
    latest = solara.use_ref(content)
    latest.current = content
    # Solara drops a download whose function changes, as it would with every season played.
    steady = solara.use_memo(lambda: lambda: latest.current(), [])
    names = {"aria-label": f"{label}: {about}"} if about else {}
    button = solara.Button(label, icon_name="mdi-download", outlined=True, attributes=names)
    kind = "text/csv" if filename.endswith(".csv") else "application/toml"
    return solara.FileDownload(steady, filename, mime_type=kind, children=[button])


def downloads(name: str, data: Callable[[], pd.DataFrame], scenario: Callable[[], str]) -> Any:
    buttons = (
        Download("Data", f"{name}.csv", lambda: data().to_csv(index=False)),
        Download("Scenario", f"{name}.toml", scenario),
    )
    repeat = tag("small", "To repeat this run: ", tag("code", f"offtake run {name}.toml"))
    return tag("div", tag("div", *buttons), repeat, kind="downloads")


def exhibit(name: str, panel: Panel) -> Any:
    """A chart of the lesson `name`, over its reading and a button for its numbers."""
    numbers = Download("CSV", f"{name}-{panel.name}.csv", panel.table.to_csv, panel.chart.title)
    reading = tag("div", tag("p", panel.reading), numbers, kind="reading")
    return tag("div", picture(panel.chart), reading, kind="panel card")
