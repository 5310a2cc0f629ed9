"""“Your study” on the screen."""

from typing import Any

import solara

from offtake.app.forms.jobs import explained
from offtake.app.forms.widgets import Arrival, Button, Download, bullets, folded, mistake, table
from offtake.app.study import form, panels
from offtake.app.study.editing import Study
from offtake.app.study.opening import Opening
from offtake.app.widgets import tag, use_latest

MOST_ROWS = 60
INVITATION = (
    "Open a species, change its rates, compare options, and find how many animals it can spare. "
    "Your files stay on this computer."
)


@solara.component
def StudyPage() -> Any:
    study = panels.STUDY.value
    choosing, set_choosing = solara.use_state(False)

    def begin(opened: Study) -> None:
        panels.RUN.clear()
        panels.SEARCH.clear()
        panels.ASKED.set({})
        panels.STUDY.set(opened)
        set_choosing(False)

    if study is None or choosing:
        back = tag("div", Button("Back to the open study", lambda: set_choosing(False)))
        parts = [tag("p", INVITATION), Opening(begin, study is not None), back if study else ""]
    else:
        parts = [Open(study, lambda: set_choosing(True)).key(str(id(study.opened)))]
    return tag("main", tag("h1", "Your study"), *parts, kind="tool")


@solara.component
def Open(study: Study, leave: Any) -> Any:
    building = use_latest(form.build, study)
    built = building.latest
    mistakes = built.mistakes if built else {}
    text = solara.use_memo(lambda: lambda: form.build(panels.STUDY.value).sound().text, [study])
    scenario, account = study.opened, study.account
    origin = [
        tag("p", scenario.description) if scenario.description else "",
        bullets([*account.read, *account.result]),
        table("What was read", account.table[:MOST_ROWS]) if account.table else "",
    ]
    head = tag(
        "section",
        Arrival(text=scenario.title),
        bullets([*account.warnings, *account.notes], "caution"),
        folded("About it, and what was read", *origin) if any(origin) else "",
        tag(
            "div",
            Download("Save the study", f"{scenario.name}.toml", text),
            Button("Open another", leave),
            kind="line files",
        ),
        mistake(explained(building.exception) if building.error else ""),
        kind="card",
    )
    editing = tag(
        "div", panels.rates(study, mistakes), panels.Options(study, mistakes), kind="stack"
    )
    return tag(
        "div",
        head,
        tag("div", editing, panels.Outlook(built) if built else "", kind="sides"),
        panels.Removals(study),
        panels.Running(study, mistakes),
        kind="stack study" if building.finished else "stack study stale",
    )


ROUTE = solara.Route("study", component=StudyPage, label="Your study")
