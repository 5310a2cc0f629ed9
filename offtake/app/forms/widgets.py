"""Plain HTML controls, which a keyboard and a screen reader already know."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import solara

from offtake.app.exhibits import Drawing
from offtake.app.forms import uploads
from offtake.app.forms.fields import Field, Mistakes, Typed
from offtake.app.widgets import tag
from scenarios.errors import InputError


@solara.component_vue("form.vue")
def _Form(fields: list[dict[str, Any]], most_bytes: int, event_enter: Callable[..., None]) -> None:
    pass


@solara.component_vue("heading.vue")
def Arrival(text: str) -> None:
    pass


@solara.component
def Form(
    fields: Sequence[Field], typed: Typed, mistakes: Mistakes, enter: Callable[[Any, Any], None]
) -> Any:
    """Fields with their mistakes. `enter` gets a field's key and what it now holds."""
    own = solara.use_unique_key()
    refused, set_refused = solara.use_state(Mistakes())
    by_id = {f"f{hashlib.sha256(f'{own}{f.key}'.encode()).hexdigest()[:12]}": f for f in fields}

    def entered(event: tuple[str, Any]) -> None:
        field, held = by_id.get(event[0]), event[1]
        if field is None:
            return
        if "file" in field.kind:
            try:
                held = uploads.received(held)
                set_refused({})
            except InputError as error:
                held = ()
                set_refused({field.key: str(error)})
        enter(field.key, held)

    def shown(name: str, field: Field) -> dict[str, Any]:
        held = field.held(typed)
        return {
            "id": name,
            "label": field.label,
            "kind": field.kind,
            "hint": field.hint,
            "choices": [list(pair) for pair in field.choices.items()],
            "value": ", ".join(one.name for one in held) if "file" in field.kind else held,
            "mistake": (mistakes | refused).get(field.key, ""),
        }

    all_shown = [shown(*pair) for pair in by_id.items()]
    return _Form(fields=all_shown, most_bytes=uploads.MAX_BYTES, event_enter=entered)


@solara.component
def Button(text: str, press: Callable[[], None], kind: str = "") -> Any:
    button = tag("button", text, kind=kind, type="button")
    solara.v.use_event(button, "click", lambda *_: press())
    return button


@solara.component
def Download(text: str, filename: str, content: Callable[[], bytes | str]) -> Any:
    """A button that makes its file when pressed. Give it the same `content` at each render."""
    state, set_state = solara.use_state("")

    def make() -> bytes | str | None:
        set_state("Writing it…")
        try:
            made = content()
        except (InputError, OSError) as error:
            set_state(f"It was not written: {error}")
            return None
        set_state("")
        return made

    button = tag("button", text, type="button")
    link = solara.FileDownload(
        solara.use_memo(lambda: make, [content]), filename, children=[button]
    )
    return tag("div", link, tag("small", state, role="status"), kind="download")


def section(title: str, *children: Any, kind: str = "") -> Any:
    return tag("section", tag("h2", title), *children, kind=f"card {kind}")


def folded(title: str, *children: Any, shown: bool = False) -> Any:
    """`shown` opens it, as when it holds a mistake. It then stays open until the user shuts it."""
    return _Folded(title, shown, list(children))


@solara.component
def _Folded(title: str, shown: bool, children: list[Any]) -> Any:
    opened = solara.use_ref(False)
    opened.current |= shown
    state = {"open": "open"} if opened.current else {}
    return tag("details", tag("summary", title), *children, **state)


def mistake(text: str | None) -> Any:
    return tag("div", *([tag("p", text, kind="mistake")] if text else []), role="alert")


def bullets(lines: Iterable[str], kind: str = "") -> Any:
    items = [tag("li", line) for line in lines]
    return tag("ul", *items, kind=kind) if items else ""


def table(title: str, rows: Sequence[Sequence[str]]) -> Any:
    """The first row is the headings. It scrolls within its own box on a narrow screen."""
    head = tag("tr", *(tag("th", text or "note", scope="col") for text in rows[0]))
    body = [tag("tr", *(tag("td", text) for text in row)) for row in rows[1:]]
    caption = title + f" ({len(body):,} rows)" * (len(body) > 15)  # some are then out of sight
    whole = tag("table", tag("caption", caption), tag("thead", head), tag("tbody", *body))
    return tag("div", whole, kind="table", role="group", tabindex="0", **{"aria-label": title})


def drawing(shown: Drawing) -> Any:
    def address(svg: str) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()

    narrow = tag("source", media="(max-width: 600px)", srcset=address(shown.narrow or shown.svg))
    image = tag("img", src=address(shown.svg), alt=shown.description)
    picture = tag("picture", *[narrow] * bool(shown.narrow), image)
    # One with no form for a phone keeps its size there, and scrolls.
    box = tag("div", picture, kind="" if shown.narrow else "wide", tabindex="0")
    return tag("figure", tag("figcaption", shown.title), box, tag("small", shown.caption))
