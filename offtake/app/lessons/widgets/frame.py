"""What every lesson has around its results: a question first, controls, and an explanation."""

from dataclasses import dataclass
from typing import Any, cast

import solara

from offtake.app.lessons import links
from offtake.app.lessons.lesson import Lesson
from offtake.app.lessons.widgets.controls import Link, Seed, Slider
from offtake.app.widgets import tag


@dataclass(frozen=True, eq=False)
class Visit:
    """One student's state on one page."""

    lesson: Lesson
    settings: solara.Reactive[dict[str, float]]
    seed: solara.Reactive[int]
    choice: solara.Reactive[int | None]
    notes: tuple[str, ...]

    @property
    def predicted(self) -> bool:
        return self.choice.value is not None


def use_visit(lesson: Lesson, query: str) -> Visit:
    opening = solara.use_memo(lambda: links.opening(lesson, query), [])
    settings, seed = solara.use_reactive(opening.settings), solara.use_reactive(opening.seed)
    choice = solara.use_reactive(cast(int | None, None))
    return solara.use_memo(lambda: Visit(lesson, settings, seed, choice, opening.notes), [])


@solara.component
def Prediction(visit: Visit) -> Any:
    """The answer is withheld until there is a prediction, and while the sliders would belie it."""
    question, choice = visit.lesson.question, visit.choice.value
    revealed, set_revealed = solara.use_state(False)
    choices = [
        solara.Button(
            text,
            lambda index=index: visit.choice.set(index),
            outlined=index != choice,
            color="primary",
            disabled=choice not in (None, index),  # the results are in view
            attributes={"aria-pressed": str(index == choice).lower()},
        )
        for index, text in enumerate(question.choices)
    ]
    as_asked = visit.lesson.as_asked(visit.settings.value)
    words: list[Any] = []
    label, act = "", lambda: set_revealed(not revealed)
    if as_asked != visit.settings.value:
        words = ["The sliders are not as the question has them."]
        label, act = "Set them to the question", lambda: visit.settings.set(as_asked)
    elif revealed:
        verdict = "You were right." if choice == question.right else "Not so."
        words, label = [tag("b", verdict), f" {question.answer}"], "Hide the answer"
    elif choice is not None:
        words, label = [tag("b", "Now test it."), f" {question.experiment}"], "Show the answer"
    button = [solara.Button(label, act, outlined=True)] if label else []
    return tag(
        "div",
        tag("p", tag("b", "Predict first."), f" {question.text}"),
        tag("div", *choices, tag("p", *words, role="status"), *button, kind="choices"),
        kind="question",
    )


def frame(visit: Visit, task: Any, shown: Any = "", downloads: Any = "") -> Any:
    """A page. While its `task` is at work, the last results are dimmed under a busy sign."""
    lesson = visit.lesson
    if task.error:
        shown, downloads = solara.Error(f"This could not be worked out: {task.exception}"), ""
    controls = tag(
        "div",
        *(Slider(control, visit.settings) for control in lesson.controls),
        Seed(visit.seed),
        Link(query=links.query(visit.settings.value, visit.seed.value)),
        downloads if visit.predicted else "",
        kind="controls card",
    )
    paragraphs = [
        tag("div", tag("h2", heading), tag("p", text))
        for heading, text in lesson.explanation.items()
    ]
    results = tag(
        "div",
        tag("div", "Computing…", kind="sign") if visit.predicted else "",
        *(tag("p", note, kind="note card") for note in visit.notes),
        shown,
        tag("div", *paragraphs, kind="explanation card")
        if visit.predicted
        else tag("p", "Make your prediction, to see what happens.", kind="waiting card"),
        kind="results",
    )
    return tag(
        "main",
        tag("div", tag("h1", lesson.title), tag("p", lesson.setting), kind="setting card"),
        Prediction(visit),
        controls,
        results,
        kind="lesson" if task.finished or task.error else "lesson busy",
    )
