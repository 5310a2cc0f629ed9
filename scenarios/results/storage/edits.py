"""Telling the files that a user has changed from those that Offtake wrote, and keeping them."""

import itertools
import os
from pathlib import Path

import pandas as pd
import pyarrow as pa

from scenarios.results.storage.fingerprints import digest
from scenarios.results.storage.formats import to_csv
from scenarios.results.storage.manifest import NAME, Manifest

SCENARIO = "scenario.toml"
SUMMARIES = ("summary", "differences", "counterfactuals")
SPREADSHEETS = tuple(f"{name}.csv" for name in SUMMARIES)


def is_edited(folder: Path, name: str, manifest: Manifest) -> bool:
    """Whether a file that people open (not a Parquet file) holds what Offtake did not write."""
    path = folder / name
    if not path.is_file():
        return False
    if name == SCENARIO:
        return path.read_bytes() != manifest["scenario_text"].encode("utf-8")
    if name in SPREADSHEETS:
        try:
            with path.with_suffix(".parquet").open("rb") as twin:
                return path.read_bytes() != to_csv(pd.read_parquet(twin))
        except (FileNotFoundError, pa.ArrowException):
            return True
    if name not in manifest["files"]:
        return True
    if written := manifest.get("digests", {}).get(name):
        return digest(path.read_bytes()) != written
    # The earliest folders have no digests. Their manifest was written after their report.
    return path.stat().st_mtime > (folder / NAME).stat().st_mtime


def spare_name(path: Path) -> Path:
    """A free name beside a file, under which to keep it."""
    marks = itertools.chain(["edited"], (f"edited-{number}" for number in itertools.count(2)))
    names = (path.with_stem(f"{path.stem}-{mark}") for mark in marks)
    return next(name for name in names if not os.path.lexists(name))
