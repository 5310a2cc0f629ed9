"""From a name, a file or a text to a checked `Scenario`."""

import os
import re
from pathlib import Path

from abm.errors import ModelError, suggest
from abm.life_cycle import compile_life_cycle, parameters_of
from scenarios.errors import InputError
from scenarios.messages import checked, explain
from scenarios.scenario import Scenario
from scenarios.schema import FORMAT, MAX_BYTES, Document
from scenarios.shipped import shipped
from scenarios.syntax import read_toml
from scenarios.text import read_text

Source = str | os.PathLike[str] | Scenario


def load(scenario: Source) -> Scenario:
    """A shipped scenario by its name, or the one in a TOML file. Raises `InputError` if unsound."""
    if isinstance(scenario, Scenario):
        return scenario
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"A scenario is a name or a path, not {type(scenario).__name__}.")
    library, path = shipped(), Path(scenario)
    if isinstance(scenario, str) and scenario in library:
        return parse(read_text(library[scenario], MAX_BYTES), scenario, scenario)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f"{path}: this is a table, and a scenario is a TOML file. "
            "'offtake new' makes one from matrices."
        )
    if re.fullmatch(r"[\w -]{0,100}", str(scenario)) and not path.is_file():
        own = [name for end in (".toml", ".toml.txt") if Path(name := f"{scenario}{end}").is_file()]
        hint = f"Did you mean {own[0]}?" if own else suggest(str(scenario), library)
        raise InputError(f"'{scenario}' is neither a shipped scenario nor a file. {hint}")
    return parse(read_text(path, MAX_BYTES), path.stem, str(path))


def parse(text: str, name: str = "scenario", where: str = "the scenario") -> Scenario:
    """The scenario in a TOML text. Messages call it `where`."""
    try:
        table = read_toml(text)
        _check_format(table.get("format"))
        document = checked(Document, table)
        cycle = compile_life_cycle(document, parameters_of(document, {}))
    except ModelError as error:
        raise InputError(explain(error, where, text)) from None
    scenario = Scenario(name, where, text, document, cycle, document.run)
    scenario.variants  # noqa: B018 (building them is what checks them)
    return scenario


def _check_format(version: object) -> None:
    if version is None:
        raise ModelError(f"a scenario starts with the line 'format = {FORMAT}'. Add it.")
    if type(version) is not int or version < 1:
        raise ModelError(f"this must be a whole number, as in 'format = {FORMAT}'.", ("format",))
    if version > FORMAT:
        raise ModelError(
            f"the file has format {version}, and this Offtake reads up to format {FORMAT}. "
            "Upgrade Offtake to open it.",
            ("format",),
        )
