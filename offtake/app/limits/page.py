"""“Catch limit” on the screen."""

from typing import Any

import solara

from offtake.app.forms.jobs import explained
from offtake.app.forms.widgets import Form, bullets, drawing, folded, mistake, section, table
from offtake.app.limits.calculation import FIELDS, RARELY, Limits, figure, work_out
from offtake.app.widgets import facts, tag, use_latest

INVITATION = (
    "Give a stock's catches and surveys. This works out the limit under the IWC's Catch Limit "
    "Algorithm, which is tuned for baleen whales, and potential biological removal (PBR) from the "
    "latest survey. Your files stay on this computer."
)
_TYPED = solara.reactive(dict[Any, Any]())  # Solara keeps one for each browser tab


@solara.component
def LimitsPage() -> Any:
    def enter(key: str, held: Any) -> None:
        _TYPED.set(_TYPED.value | {key: held})

    typed = _TYPED.value
    task = use_latest(work_out, typed)
    found = {None: explained(task.exception)} if task.error else task.latest
    mistakes = found if isinstance(found, dict) else {}
    needs_choice = any(key not in ("year", "rmax", "recovery") for key in mistakes)
    rarely = Form(RARELY, typed, mistakes, enter)
    data = section(
        "Your data",
        Form(FIELDS, typed, mistakes, enter),
        mistake(mistakes.get(None)),
        folded("If the headings leave a doubt, and other settings", rarely, shown=needs_choice),
    )
    return tag(
        "main",
        tag("h1", "Catch limit and PBR"),
        tag("p", INVITATION),
        data,
        tag("p", "Working it out…" * task.pending, role="status"),
        Results(found) if isinstance(found, Limits) and task.finished else "",
        kind="tool",
    )


@solara.component
def Results(found: Limits) -> Any:
    picture = use_latest(figure, found)
    schedule, *used = (table(title, rows) for title, rows in found.tables.items())
    if picture.error:
        shown = mistake(explained(picture.exception))
    else:
        shown = drawing(picture.value) if picture.finished and picture.value else ""
    limits = section(
        "The limits", facts(found.facts), bullets(found.notes, "caution"), schedule, shown
    )
    read = section("What was read", bullets(found.read), tag("div", *used, kind="sides"))
    return tag("div", limits, read, kind="stack")


ROUTE = solara.Route("limits", component=LimitsPage, label="Catch limit")
