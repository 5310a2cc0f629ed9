"""A form's fields, and how what is typed in them is read."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from scenarios.errors import InputError

Kind = Literal["text", "number", "whole", "numbers", "formula", "choice", "switch", "file", "files"]
Typed = Mapping[Any, Any]  # by each field's key: a text, a switch's state, or uploads
Mistakes = dict[Any, str]  # by each field's key, or by None if it is no one field's
NEEDED = "This is needed."
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


@dataclass(frozen=True)
class Field:
    key: Hashable
    label: str
    kind: Kind = "number"
    start: Any = ""
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # each value, and what it is called
    required: bool = False

    def held(self, typed: Typed) -> Any:
        return typed.get(self.key, self.start)

    def read(self, typed: Typed) -> Any:
        """Its value, or None if it is empty."""
        held = self.held(typed)
        held = held.strip() if isinstance(held, str) else held
        if held in ("", ()):
            if self.required:
                raise InputError(NEEDED)
            return None
        if self.kind in ("whole", "numbers") and re.search(r"\d\.\d{3}\b", held):
            raise InputError("Write whole numbers, with no thousands separator.")
        if self.kind == "whole":
            if (value := number(held)) % 1:
                raise InputError("Give a whole number.")
            return int(value)
        if self.kind == "numbers":
            return [number(part) for part in re.split(r"\s*;\s*|,\s+", held)]
        if self.kind == "number" or (self.kind == "formula" and re.fullmatch(r"[-+\d.,% ]+", held)):
            return number(held)
        return held


def number(text: str) -> float:
    """A number with a decimal point or comma. One that could be read in two ways is refused."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?", plain):
        raise InputError(f"Write “{text}” with no thousands separator, and decimals with a point.")
    if re.fullmatch(_NUMBER, share := plain.removesuffix("%").strip()) and share != plain:
        raise InputError(f"Leave out the %. As a share, {plain} is {float(share) / 100:g}.")
    plain = plain.replace(",", ".", 1)
    if not re.fullmatch(_NUMBER, plain, re.ASCII) or not math.isfinite(float(plain)):
        raise InputError(f"“{text[:40]}” is not a number.")
    return int(plain) if re.fullmatch(r"[-+]?\d{1,19}", plain) else float(plain)


def read_all(fields: Iterable[Field], typed: Typed) -> tuple[dict[Any, Any], Mistakes]:
    """The values of the fields that can be read, and what is wrong with the rest."""
    values, mistakes = {}, Mistakes()
    for one in fields:
        try:
            values[one.key] = one.read(typed)
        except InputError as error:
            mistakes[one.key] = str(error)
    return values, mistakes


def in_labels(message: str, fields: Sequence[Field]) -> str:
    """A message for the command line, with each option called as the form calls it."""
    labels = {str(one.key).replace("_", "-"): f"“{one.label}”" for one in fields}
    return re.sub(r"--([a-z][a-z-]*[a-z])", lambda flag: labels.get(flag[1], flag[0]), message)


def blamed(message: str, fields: Sequence[Field], typed: Typed) -> Mistakes:
    """A refusal, beside the field whose option or file it starts by naming."""
    for one in fields:
        names = [str(one.key), f"--{one.key}".replace("_", "-")]
        names += [upload.name for upload in one.held(typed)] if "file" in one.kind else []
        if any(re.match(rf"{re.escape(name)}(?![\w-])", message) for name in names):
            said = message.removeprefix(f"{one.key}: ")
            if said.startswith(f"{one.key} "):
                said = f"This{said.removeprefix(str(one.key))}"
            return {one.key: in_labels(said, fields)}
    return {None: in_labels(message, fields)}
