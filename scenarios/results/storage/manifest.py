"""The manifest: what was run, with what, and whether it ended."""

import json
import platform
import tomllib
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.language.scenario import Scenario
from scenarios.language.warnings import scenario_warnings
from scenarios.results.storage.fingerprints import OWN_CODE, fingerprint

FORMAT = 1
NAME = "manifest.json"
PACKAGES = ("offtake", "numpy", "numba", "scipy", "pandas", "pyarrow", "mesa")

Manifest = dict[str, Any]

_CUSTOM = ("rule", "split", "animal")
_SIZE_AND_SEED = ("seed", "engine", "replicates", "years")
_REQUIRED = {
    "complete": bool,
    "scenario": str,
    "seed": int,
    "engine": str,
    "replicates": int,
    "years": int,
    "settings": dict,
    "variants": dict,
    "custom": dict,
    "versions": dict,
    "warnings": list,
    "files": list,
    "scenario_text": str,
}


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def own_version() -> str:
    return _version("offtake")


def describe(scenario: Scenario, **custom: Any) -> Manifest:
    """The manifest of a run that is about to start, with its custom `rule` or `animal`."""
    run = scenario.run
    named = {role: _name_of(thing) for role, thing in custom.items() if thing is not None}
    return {
        "format": FORMAT,
        "program": "offtake",
        "complete": False,
        "started": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "scenario": scenario.name,
        "title": scenario.title,
        "seed": run.seed,
        "engine": run.engine,
        "replicates": run.replicates,
        "years": run.years,
        "settings": run.model_dump(exclude={*_SIZE_AND_SEED, "variants"}),
        "custom": named,
        "code": {"offtake": OWN_CODE} | {role: fingerprint(custom[role]) for role in named},
        "versions": {"python": platform.python_version()} | {p: _version(p) for p in PACKAGES},
        "warnings": [
            f"This run used the custom {role} {name}. The scenario file alone does not repeat it."
            for role, name in named.items()
        ]
        + scenario_warnings(scenario),
        "files": [],
        "variants": {name: dict(variant.values) for name, variant in scenario.variants.items()},
        # Users will edit scenario.toml to make their next run, so the record is kept here too.
        "scenario_text": scenario.text,
    }


def read_manifest(folder: Path) -> Manifest | None:
    """A folder's manifest, or None if it has none of Offtake's."""
    try:
        manifest = json.loads((folder / NAME).read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, RecursionError):
        return None
    if not isinstance(manifest, dict) or manifest.get("program") != "offtake":
        return None
    version = manifest.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{folder} holds results of format {version}, and this Offtake reads up to format "
            f"{FORMAT}. Upgrade Offtake to open them."
        )
    for key, kind in {"format": int, **_REQUIRED}.items():
        if not isinstance(manifest.get(key), kind):
            raise InputError(f"{folder / NAME} is damaged: '{key}' is missing or wrong.")
    for key in ("code", "digests"):  # which the earliest folders lack
        if not isinstance(manifest.get(key, {}), dict):
            raise InputError(f"{folder / NAME} is damaged: '{key}' is wrong.")
    return manifest


def differences(stored: Manifest, wanted: Manifest) -> list[str]:
    """Why one run is not the continuation of another. Comments in the scenario do not count."""

    def essentials(manifest: Manifest) -> dict[str, Any]:
        return {
            **{key: manifest[key] for key in _SIZE_AND_SEED},
            "variants": list(manifest["variants"]),
            **manifest["settings"],
            **{f"custom {role}": manifest["custom"].get(role) for role in _CUSTOM},
        }

    if _model(stored) != _model(wanted):
        return ["the scenario is different"]
    there, here = essentials(stored), essentials(wanted)
    return [
        f"{key}: {_brief(there.get(key))} there, {_brief(value)} here"
        for key, value in here.items()
        if there.get(key, value) != value  # a run without the setting was made by other code
    ]


def changed_code(stored: Manifest, wanted: Manifest) -> str | None:
    """What has been rewritten or upgraded between two runs, if anything."""
    for role, code in wanted["code"].items():
        if stored.get("code", {}).get(role) != code:
            if role != "offtake":
                return f"The custom {role}'s code, or a value that it reads, has changed"
            version = stored["versions"].get("offtake")
            return f"Offtake's code has changed (the run was begun by version {version})"
    return None


def _model(manifest: Manifest) -> str:
    """The scenario without its `[run]`. The order of its keys counts, as it orders the draws."""
    model = tomllib.loads(manifest["scenario_text"])
    model.pop("run", None)
    return repr(model)


def _brief(value: Any) -> str:
    text = "none" if value in (None, {}) else str(value)
    return text if len(text) <= 80 else f"{text[:38]} ... {text[-38:]}"


def _name_of(thing: Any) -> str:
    thing = getattr(thing, "func", thing)  # a functools.partial
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{named.__module__}.{named.__qualname__}"
