"""The scenarios that come with Offtake. This module is quick to import."""

from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "library"


def shipped() -> dict[str, Path]:
    """Each shipped scenario's file, by name."""
    return dict(sorted((path.stem, path) for path in LIBRARY.rglob("*.toml")))
