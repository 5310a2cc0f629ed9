"""The scenarios that come with Offtake. This module is quick to import."""

import tomllib
from functools import cache
from pathlib import Path

from scenarios.language.toml.comments import read_commented, written
from scenarios.language.toml.extending import extended

LIBRARY = Path(__file__).parents[1] / "library"


def shipped() -> dict[str, Path]:
    """Each shipped scenario's file, by name."""
    return dict(sorted((path.stem, path) for path in LIBRARY.rglob("*.toml")))


@cache
def shipped_text(name: str) -> str:
    """A shipped scenario, whole but unchecked."""
    text = shipped()[name].read_text(encoding="utf-8")
    if base := tomllib.loads(text).get("extends"):
        return written(extended(read_commented(shipped_text(base)), read_commented(text)))
    return text
