"""From a name, a file or a text to a checked `Scenario`."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from abm.errors import suggest
from scenarios.errors import InputError
from scenarios.language.scenario import Scenario, parse, parse_sound
from scenarios.language.schema import MAX_BYTES
from scenarios.language.shipped import shipped, shipped_text
from scenarios.readers.text import read_text

Source = str | os.PathLike[str] | Scenario


def load(scenario: Source) -> Scenario:
    """A shipped scenario by its name, or the one in a TOML file or a Vortex project.

    Raises `InputError` if it is unsound.
    """
    if isinstance(scenario, Scenario):
        return scenario
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"A scenario is a name or a path, not {type(scenario).__name__}.")
    library, path = shipped(), Path(scenario)
    if isinstance(scenario, str) and scenario in library:
        return parse_sound(shipped_text(scenario), scenario)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f"{path}: this is a table, and a scenario is a TOML file. "
            "'offtake new' makes one from matrices."
        )
    if path.suffix.lower() == ".xml":
        return from_vortex(path)
    if re.fullmatch(r"[\w -]{0,100}", str(scenario)) and not path.is_file():
        own = [name for end in (".toml", ".toml.txt") if Path(name := f"{scenario}{end}").is_file()]
        hint = f"Did you mean {own[0]}?" if own else suggest(str(scenario), library)
        raise InputError(f"'{scenario}' is neither a shipped scenario nor a file. {hint}")
    return parse(read_text(path, MAX_BYTES), path.stem, str(path), path.parent)


def from_vortex(path: Path, without: Collection[str] = ()) -> Scenario:
    """A Vortex project's scenarios as variants, without the named features or scenarios."""
    from scenarios.readers.vortex.translation import translate

    return parse(translate(path, without), path.stem, f"the translation of {path}")
