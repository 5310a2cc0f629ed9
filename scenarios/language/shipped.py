"""The scenarios that come with Offtake. This module is quick to import."""

import tomllib
from pathlib import Path
from typing import Any

from scenarios.language.extending import extended_table

LIBRARY = Path(__file__).parents[1] / "library"


def shipped() -> dict[str, Path]:
    """Each shipped scenario's file, by name."""
    return dict(sorted((path.stem, path) for path in LIBRARY.rglob("*.toml")))


def shipped_table(name: str) -> dict[str, Any]:
    """A shipped scenario's whole table, unchecked."""
    table = tomllib.loads(shipped()[name].read_text(encoding="utf-8"))
    return extended_table(shipped_table(table["extends"]), table) if "extends" in table else table
