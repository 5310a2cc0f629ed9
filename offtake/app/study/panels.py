"""The parts of an open study on the screen."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import solara

from offtake.app.forms.fields import Field, Mistakes, read_all
from offtake.app.forms.jobs import Job, Show, explained
from offtake.app.forms.widgets import (
    Button,
    Download,
    Form,
    bullets,
    drawing,
    folded,
    mistake,
    section,
    table,
)
from offtake.app.study import form, outlook, running, sparing
from offtake.app.study.editing import Study
from offtake.app.widgets import facts, tag, use_latest
from scenarios.errors import InputError

MOST_OPTIONS = 60
# Solara keeps a value of each of these for each browser tab, through visits to other pages.
STUDY = solara.reactive(cast(Study, None))
ASKED = solara.reactive(dict[Any, Any]())
RUN, SEARCH = Job(), Job()


def enter(place: Any, held: Any) -> None:
    if STUDY.value.typed.get(place) != held:
        STUDY.set(STUDY.value.entered(place, held))


def ask(key: Any, held: Any) -> None:
    ASKED.set(ASKED.value | {key: held})


def _fields(fields: list[Field], mistakes: Mistakes) -> Any:
    return Form(fields, STUDY.value.typed, mistakes, enter)


def _more(title: str, fields: list[Field], mistakes: Mistakes) -> Any:
    wrong = any(one.key in mistakes for one in fields)
    return folded(title, _fields(fields, mistakes), shown=wrong) if fields else ""


def use_change() -> tuple[Callable[[Callable[[], Study]], None], str]:
    """A way to change the study, and why the last change was refused."""
    refusal, set_refusal = solara.use_state("")

    def attempt(changed: Callable[[], Study]) -> None:
        try:
            STUDY.set(changed())
            set_refusal("")
        except InputError as error:
            set_refusal(str(error))

    return attempt, refusal


def rates(study: Study, mistakes: Mistakes) -> Any:
    first, rest = form.rates(study)
    full = "The rest can be changed in the scenario file." * (len(rest) == form.MOST_FIELDS)
    more = _more(f"Other numbers and formulas ({len(rest)})", rest, mistakes)
    return section("Rates", _fields(first, mistakes), more, full, kind="rates")


@solara.component
def Outlook(built: form.Built) -> Any:
    found = use_latest(outlook.growth, built.scenario)
    path = use_latest(lambda own: own and outlook.trajectory(own), found.latest)
    cycle = use_latest(lambda own: own and outlook.life_cycle(own), found.latest)

    def shown(task: Any, show: Callable[[Any], Any]) -> Any:
        if task.error:
            return mistake(explained(task.exception))
        own = show(task.latest) if task.latest else tag("p", "Working it out…")
        return tag("div", own, kind="" if task.finished and task.latest else "stale")

    left_out = "This leaves out the entries that are marked as mistakes."
    parts = [shown(found, lambda own: facts(own.facts))]
    if not found.error:
        parts += [shown(path, drawing), shown(cycle, drawing)]
        parts += [tag("small", note) for note in (found.latest.notes[:6] if found.latest else ())]
    caution = tag("p", left_out, kind="caution") if built.mistakes else ""
    return section("What to expect", caution, *parts, kind="outlook")


@solara.component
def Option(study: Study, name: str, mistakes: Mistakes) -> Any:
    def act(key: Any, held: Any) -> None:
        if key == "runs":
            STUDY.set(STUDY.value.running(name, held))
        elif held:
            enter(("variants", name, "parameters", held), "")

    fields, label = form.changes(study, name), study.label(name)
    used = {".".join(map(str, cast(tuple[Any, ...], one.key)[3:])) for one in fields}
    others = {key: text for key, text in form.parameter_names(study).items() if key not in used}
    more = Field("more", "Change a rate", "choice", choices={"": "Choose one"} | others)
    is_baseline = study.chosen[:1] == (name,)
    runs = Field("runs", f"Run “{label}”{', the baseline' * is_baseline}", "switch")
    picked = solara.use_reactive("")  # read at the click, which may come before the next render

    def add() -> None:
        act("more", picked.value)
        picked.set("")

    delete = Button("Delete this option", lambda: STUDY.set(STUDY.value.without_option(name)))
    picker = Form([more], {"more": picked.value}, {}, lambda _, held: picked.set(held))
    details = folded(
        "What it changes",
        tag("p", study.options[name].get("description", "")),
        _fields(fields, mistakes),
        tag("small", "A rate that is left empty is as under Rates."),
        tag(
            "div",
            picker,
            Button("Add the rate", add),
            delete if name in study.added else "",
            kind="line",
        ),
        shown=name in study.added or any(one.key in mistakes for one in fields),
    )
    switch = Form([runs], {"runs": study.runs(name)}, {}, act)
    return tag("div", switch, details, kind="option", role="group", **{"aria-label": label})


@solara.component
def Options(study: Study, mistakes: Mistakes) -> Any:
    attempt, refusal = use_change()
    labels = {name: study.label(name) for name in study.options}
    like = Field("like", "Start the new option from", "choice", next(iter(labels)), choices=labels)
    typed = ASKED.value if like.held(ASKED.value) in labels else {}

    def added() -> Study:
        now, wanted = STUDY.value, like.held(ASKED.value)
        own = sparing.copy_of(form.build(now).scenario, wanted if wanted in labels else like.start)
        return now.with_option(f"Option {len(now.options) + 1}", own)

    names = list(study.options) if "variants" in study.untouched else []
    shown = [name for i, name in enumerate(names) if i < MOST_OPTIONS or name in study.added]
    source = Form([like], typed, {}, ask) if len(labels) > 1 else ""
    return section(
        "Options to compare",
        *(Option(study, name, mistakes).key(name) for name in shown),
        f"The scenario has {len(names) - len(shown):,} more." * (len(names) > len(shown)),
        mistake(refusal or mistakes.get(None)),
        tag("div", source, Button("Add an option", partial(attempt, added)), kind="line"),
    )


@solara.component
def Removals(study: Study) -> Any:
    attempt, refusal = use_change()
    what, limits = sparing.removal_fields(study), sparing.limit_fields(ASKED.value)
    is_share = what[1].held(ASKED.value) == "share"
    hint = "From 0 to 1." if is_share else "For all sites together."
    amount = Field(
        "amount", f"{'Share' if is_share else 'Number'} to take", hint=hint, required=True
    )

    def added(size: float | None = None) -> Study:
        size = amount.read(ASKED.value) if size is None else size
        return sparing.with_removal(form.build(STUDY.value), read_all(what, ASKED.value)[0], size)

    def question() -> dict[Any, Any]:
        return {one.key: one.held(ASKED.value) for one in what + sparing.limit_fields(ASKED.value)}

    def search(show: Show) -> sparing.Answer:
        values, wrong = read_all(what + sparing.limit_fields(ASKED.value), ASKED.value)
        if wrong:
            raise InputError(*wrong.values())
        return sparing.spare(STUDY.value, question(), values, show)

    answer, told = SEARCH.outcome, []
    if answer:
        is_current = answer.study is study and answer.asked == question()
        told = [
            _outdated("This answer is from before your last change.", not is_current),
            tag("p", tag("b", answer.headline)),
            bullets(answer.sentences),
            bullets(answer.warnings, "caution"),
        ]
        if is_current and answer.amount > 0:
            adopt = partial(attempt, partial(added, float(f"{answer.amount:.3g}")))
            told.append(tag("div", Button("Add this removal as an option", adopt)))
    own = Form([amount], ASKED.value, {"amount": refusal}, ask)
    return section(
        "Take animals: how many can be spared?",
        tag(
            "div",
            Form(what + limits, ASKED.value, read_all(limits, ASKED.value)[1], ask),
            kind="long",
        ),
        SEARCH.controls("Find how many", search),
        tag("div", *told, kind="answer stack", **{"aria-live": "polite"}),
        folded(
            "Or choose the amount yourself",
            tag("div", own, Button("Add the removal", partial(attempt, added)), kind="line"),
            shown=bool(refusal),
        ),
    )


@solara.component
def Running(study: Study, mistakes: Mistakes) -> Any:
    usual, others = form.settings(study)
    controls = RUN.controls("Run", lambda show: running.run(STUDY.value, show))
    run = section(
        "Run", _fields(usual, mistakes), _more("More settings", others, mistakes), controls
    )
    outcome = RUN.outcome
    return tag(
        "div", run, Results(outcome, outcome.study is study) if outcome else "", kind="stack"
    )


@solara.component
def Results(outcome: running.Outcome, is_current: bool) -> Any:
    name = outcome.study.opened.name
    files = (
        Download("Report", f"{name}-report.html", outcome.report),
        Download("Workbook", f"{name}-results.xlsx", outcome.workbook),
        Download("Scenario", f"{name}.toml", outcome.scenario),
    )
    command = f'offtake run "{name}.toml"' if " " in name else f"offtake run {name}.toml"
    return section(
        "Findings",
        _outdated(
            "These are from before your last change. Run again to include it.", not is_current
        ),
        bullets(outcome.findings, "findings"),
        bullets(outcome.warnings, "caution"),
        drawing(outcome.figure),
        table("The options side by side", outcome.rows),
        tag("small", outcome.note),
        tag("h3", "Download"),
        tag("div", *files, kind="line files"),
        tag("small", "The scenario opens here again, and repeats this run: ", tag("code", command)),
        kind="results-of-run",
    )


def _outdated(text: str, is_so: bool) -> Any:
    return tag("p", text, kind="caution outdated") if is_so else ""
