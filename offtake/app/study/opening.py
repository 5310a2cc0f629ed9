"""The first step of a study on the screen: what it starts from."""

from collections.abc import Callable
from typing import Any

import solara

from offtake.app.forms.fields import NEEDED, Field, Mistakes
from offtake.app.forms.jobs import explained
from offtake.app.forms.widgets import Button, Form, folded, mistake, section
from offtake.app.study.editing import Study
from offtake.app.study.starts import open_study, starts
from offtake.app.widgets import tag

# Solara keeps a value of each of these for each browser tab.
_KIND = solara.reactive("shipped")
_TYPED = solara.reactive(dict[str, dict[str, Any]]())  # for each kind of start
_MISTAKES = solara.reactive(Mistakes())


@solara.component
def Opening(on_open: Callable[[Study], None], replaces: bool) -> Any:
    labels = {key: start.label for key, start in starts().items()}
    choice = Field("start", "Start from", "choice", _KIND.value, choices=labels)
    kind, mistakes = _KIND.value, _MISTAKES.value
    start, typed = starts()[kind], _TYPED.value.get(kind, {})

    def choose(_: str, held: str) -> None:
        _MISTAKES.set({})
        _KIND.set(held)

    def enter(key: str, held: Any) -> None:
        _TYPED.set(_TYPED.value | {kind: _TYPED.value.get(kind, {}) | {key: held}})
        if not isinstance(held, str):  # a question stays in view while its answer is typed
            _MISTAKES.set({k: text for k, text in _MISTAKES.value.items() if k != key})

    def proceed() -> None:
        _MISTAKES.set({})
        try:
            opened = open_study(start, _TYPED.value.get(kind, {}))
        except Exception as error:  # or Solara would replace the page, and all that it holds
            opened = {None: explained(error)}
        if isinstance(opened, Study):
            on_open(opened)
        else:
            _MISTAKES.set(opened)

    asked = any(text != NEEDED for text in mistakes.values())
    rarely = folded("More about it", Form(start.rarely, typed, mistakes, enter), shown=asked)
    rarely = rarely.key(f"more {kind}")
    warning = "This replaces the study that is open." * replaces
    return section(
        "Start",
        tag("div", Form([choice], {}, {}, choose), kind="long"),
        tag("div", Form(start.fields, typed, mistakes, enter).key(kind), kind="long"),
        rarely if start.rarely else "",
        mistake(mistakes.get(None)),
        tag("div", Button("Open", proceed, "main"), tag("span", warning), kind="line"),
    )
