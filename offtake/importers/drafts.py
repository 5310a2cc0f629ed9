"""What every importer gives: a scenario and an account of it, or else a question."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

import jinja2

from scenarios.errors import InputError
from scenarios.language.scenario import Scenario, parse
from scenarios.results.storage.files import write_atomically


class Question(InputError):
    """A refusal that one option would answer, so that a terminal can ask for it instead."""

    def __init__(self, doubt: str, option: str = "", prompt: str = "", advice: str = "") -> None:
        super().__init__(f"{doubt} {advice}".strip())
        self.doubt, self.option, self.prompt = doubt, option, prompt


@dataclass
class Account:
    """What the user is told."""

    read: list[str] = field(default_factory=list)  # what was read, and how it was taken
    notes: list[str] = field(default_factory=list)  # what was changed on the way
    warnings: list[str] = field(default_factory=list)  # what is allowed, but often a mistake
    table: list[list[str]] = field(default_factory=list)  # the rates, under a row of headings
    result: list[str] = field(default_factory=list)  # figures to check against the source
    next: tuple[str, ...] = ("matrix", "run")  # the commands to try on the scenario


@dataclass(frozen=True)
class Draft:
    scenario: Scenario
    account: Account


def render(package: str, **values: Any) -> Scenario:
    """The scenario that a package's template makes of these values."""
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"text": _quoted, "key": _key, "comment": _escaped}
    template = files(package).joinpath("scenario.toml.jinja").read_text(encoding="utf-8")
    return parse(environment.from_string(template).render(values), where="the new scenario")


def check_destination(out: Path, overwrite: bool) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file name, such as {out / 'my.toml'}.")
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".rdata", ".rda", ".rds"):
        raise InputError(f"{out}: a scenario is not a table. Give a name that ends in .toml.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists. Choose another name, or add --overwrite.")


def save(scenario: Scenario, out: Path) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, scenario.text.encode("utf-8"))


def unused(name: str, taken: Container[str], gap: str = "_") -> str:
    """The name, with a number after it if it is taken."""
    candidates = (f"{name}{gap}{number}" if number > 1 else name for number in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)


def _escaped(text: str) -> str:
    """The text, with whatever a terminal or an editor would not show written as an escape."""
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)


def _quoted(text: str) -> str:
    return '"' + _escaped(re.sub(r'["\\]', r"\\\g<0>", text)) + '"'


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name) else _quoted(name)
