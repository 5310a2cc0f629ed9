"""The parts that the lessons share."""

import secrets
from collections.abc import Callable
from typing import Any, cast

import pandas as pd
import solara

from offtake.app.lessons.lesson import LARGEST_SEED, Control, Lesson, Question
from offtake.app.widgets import tag


@solara.component_vue("slider.vue")
def _Range(
    label: str, hint: str, texts: list[str], start: int, event_move: Callable[[int], None]
) -> None:
    pass


@solara.component
def Slider(control: Control, settings: solara.Reactive[dict[str, float]]) -> Any:
    def move(position: int) -> None:
        settings.set(settings.value | {control.name: control.values[position]})

    return _Range(
        label=control.label,
        hint=control.hint,
        texts=[control.wording(value) for value in control.values],
        start=control.values.index(control.default),
        event_move=move,
    )


@solara.component
def Seed(seed: solara.Reactive[int]) -> Any:
    refused, set_refused = solara.use_state(cast(str | None, None))

    def enter(text: str) -> None:
        digits = (text or "").strip()
        sound = digits.isdecimal() and len(digits) <= len(str(LARGEST_SEED))
        set_refused(None if sound else text or "")
        if sound:
            seed.set(int(digits))

    field = solara.InputText(
        "Seed",
        value=str(seed.value) if refused is None else refused,
        on_value=enter,
        error=refused is not None and "Use up to 9 digits.",
    )
    draw = solara.Button("New seed", lambda: enter(str(secrets.randbelow(10**5))), outlined=True)
    return tag("div", field, draw, kind="seed")


@solara.component
def Prediction(question: Question) -> Any:
    choice, set_choice = solara.use_state(None)
    revealed, set_revealed = solara.use_state(False)
    row = [
        solara.Button(
            text,
            lambda index=index: set_choice(index),
            outlined=index != choice,
            color="primary",
            disabled=revealed and index != choice,
        )
        for index, text in enumerate(question.choices)
    ]
    if revealed:
        verdict = "You were right." if choice == question.right else "Not so."
        row.append(tag("p", tag("b", verdict), f" {question.answer}"))
    elif choice is not None:
        row.append(tag("span", tag("b", "Now test it."), f" {question.experiment}"))
        row.append(solara.Button("Show the answer", lambda: set_revealed(True), text=True))
    asked = tag("p", tag("b", "Predict first."), f" {question.text}")
    return tag("section", asked, tag("div", *row, kind="choices"), kind="question")


@solara.component
def Downloads(name: str, data: Callable[[], pd.DataFrame], scenario: Callable[[], str]) -> Any:
    table = solara.use_memo(lambda: lambda: data().to_csv(index=False), [data])
    files = (
        ("Data", table, f"{name}.csv", "text/csv"),
        ("Scenario", scenario, f"{name}.toml", "application/toml"),
    )
    buttons = [
        solara.FileDownload(
            content,
            filename,
            mime_type=kind,
            children=[solara.Button(label, icon_name="mdi-download", outlined=True)],
        )
        for label, content, filename, kind in files
    ]
    repeat = tag("small", "To repeat this run: ", tag("code", f"offtake run {name}.toml"))
    return tag("div", tag("div", *buttons), repeat, kind="downloads")


def frame(
    lesson: Lesson,
    settings: solara.Reactive[dict[str, float]],
    seed: solara.Reactive[int],
    task: Any,
    shown: Any = "",
    downloads: Any = "",
) -> Any:
    """A page. While its `task` is at work, the last results are dimmed under a busy sign."""
    if task.error:
        shown, downloads = solara.Error(f"This could not be worked out: {task.exception}"), ""
    side = tag(
        "aside",
        tag("h1", lesson.title),
        tag("p", lesson.setting),
        *(Slider(control, settings) for control in lesson.controls),
        Seed(seed),
        downloads,
    )
    spinner = solara.v.ProgressCircular(indeterminate=True, size=20, width=3)
    results = tag("div", tag("div", spinner, "Computing…", kind="sign"), shown, kind="results")
    paragraphs = [
        tag("div", tag("h2", heading), tag("p", text))
        for heading, text in lesson.explanation.items()
    ]
    explanation = tag("section", *paragraphs, kind="explanation card")
    main = tag("main", Prediction(lesson.question), results, explanation)
    return tag("div", side, main, kind="page" if task.finished or task.error else "page busy")
