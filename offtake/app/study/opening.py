"""The first step of a study on the screen: what it starts from."""

from collections.abc import Callable
from typing import Any

import solara

from offtake.app.forms.fields import Field, Mistakes
from offtake.app.forms.jobs import explained
from offtake.app.forms.widgets import Button, Form, folded, mistake, section
from offtake.app.study.editing import Study
from offtake.app.study.starts import open_study, starts
from offtake.app.widgets import tag

# Solara keeps a value of each of these for each browser tab.
_TYPED = solara.reactive(dict[Any, Any]())
_MISTAKES = solara.reactive(Mistakes())


@solara.component
def Opening(on_open: Callable[[Study], None], replaces: bool) -> Any:
    labels = {key: start.label for key, start in starts().items()}
    choice = Field("start", "Start from", "choice", next(iter(labels)), choices=labels)
    typed, mistakes = _TYPED.value, _MISTAKES.value
    start = starts()[choice.held(typed)]

    def enter(key: str, held: Any) -> None:
        _TYPED.set(_TYPED.value | {key: held})
        kept = {} if key == choice.key else _MISTAKES.value
        # A question stays in view while it is being answered.
        _MISTAKES.set({k: text for k, text in kept.items() if k != key or isinstance(held, str)})

    def proceed() -> None:
        _MISTAKES.set({})
        try:
            opened = open_study(starts()[choice.held(_TYPED.value)], _TYPED.value)
        except Exception as error:  # or Solara would replace the page, and all that it holds
            opened = {None: explained(error)}
        if isinstance(opened, Study):
            on_open(opened)
        else:
            _MISTAKES.set(opened)

    asked = bool(mistakes) and not all(one.key in mistakes for one in start.fields)
    rarely = folded("More about it", Form(start.rarely, typed, mistakes, enter), shown=asked)
    warning = "This replaces the study that is open." * replaces
    return section(
        "Start",
        tag("div", Form([choice], typed, {}, enter), kind="long"),
        tag("div", Form(start.fields, typed, mistakes, enter), kind="long"),
        rarely if start.rarely else "",
        mistake(mistakes.get(None)),
        tag("div", Button("Open", proceed, "main"), tag("span", warning), kind="row"),
    )
