"""A page's settings and seed as the query of its address, which a teacher can hand out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode

from offtake.app.lessons.lesson import FIRST_SEED, LARGEST_SEED, Lesson

_MOST_SHOWN = 30  # characters of a link that a note repeats


@dataclass(frozen=True)
class Opening:
    """How a page opens. `notes` tell of each part of its link that could not be followed."""

    settings: dict[str, float]
    seed: int
    notes: tuple[str, ...]


def query(settings: Mapping[str, float], seed: int) -> str:
    """Every setting is named, so that the link does not depend on a page's defaults."""
    return urlencode({name: f"{value:g}" for name, value in settings.items()} | {"seed": str(seed)})


def seed_from(text: str) -> int | None:
    digits = text.strip()
    return int(digits) if digits.isdecimal() and len(digits) <= len(str(LARGEST_SEED)) else None


def opening(lesson: Lesson, query: str) -> Opening:
    """Follow a link as far as the sliders can go. They stand only at their own positions."""
    controls = {control.name: control for control in lesson.controls}
    settings, seed, notes = lesson.defaults, FIRST_SEED, []
    for name, text in dict(parse_qsl(query, keep_blank_values=True)).items():
        said = f"The link has “{_shortened(name)}={_shortened(text)}”"
        if name == "seed":
            if (given := seed_from(text)) is None:
                notes.append(f"{said}, but a seed has 1 to 9 digits. It opened with {seed}.")
            else:
                seed = given
        elif control := controls.get(name):
            if (wanted := _number(text)) is not None:
                held = min(max(wanted, min(control.values)), max(control.values))
                settings[name] = min(control.values, key=lambda value: abs(value - held))
            if settings[name] != wanted:
                notes.append(
                    f"{said}, which “{control.label}” cannot take. It opened at "
                    f"{control.wording(settings[name])}."
                )
        else:
            notes.append(f"{said}, which is not a setting of this page.")
    return Opening(settings, seed, tuple(notes))


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return None if math.isnan(number) else number


def _shortened(text: str) -> str:
    return text if len(text) <= _MOST_SHOWN else f"{text[:_MOST_SHOWN]}…"
