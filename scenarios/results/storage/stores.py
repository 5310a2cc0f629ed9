"""The two places that a run's tables can be: batches in memory, and parts on disk."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.errors import InputError
from scenarios.language.scenario import Scenario, parse
from scenarios.results.batch import Batch
from scenarios.results.storage import parts
from scenarios.results.storage.edits import SCENARIO
from scenarios.results.storage.formats import to_arrow
from scenarios.results.storage.manifest import NAME, Manifest, describe, read_manifest
from scenarios.results.storage.parts import Entry, Parts
from scenarios.results.tables import TABLES


class InMemory:
    """Batches as they were run. Their tables are made when they are asked for."""

    folder = None

    def __init__(self, scenario: Scenario, batches: list[Batch], **custom: Any) -> None:
        self.scenario, self.custom = scenario, custom
        self._batches = {(batch.variant, batch.replicates[0]): batch for batch in batches}

    @cached_property
    def entries(self) -> list[Entry]:
        entries = (parts.entry_of(self.scenario, batch) for batch in self._batches.values())
        return sorted(entries, key=lambda entry: entry[:2])

    @cached_property
    def manifest(self) -> Manifest:
        manifest = describe(self.scenario, **self.custom)
        warnings = manifest["warnings"] + parts.warnings_of(self.entries)
        return manifest | {"complete": True, "warnings": warnings}

    def part(self, entry: Entry, table: str) -> pa.Table | None:
        frame = TABLES[table](self.scenario, self._batch(entry))
        return None if frame is None else to_arrow(frame)

    def encoded(self) -> Iterator[Parts]:
        return (parts.encode(self.scenario, self._batch(entry)) for entry in self.entries)

    def has(self, entry: Entry, table: str) -> bool:
        batch = self._batch(entry)
        optional = {
            "management": batch.management,
            "draws": batch.drawn,
            "biographies": batch.biographies,
        }
        return bool(optional.get(table, True))

    def _batch(self, entry: Entry) -> Batch:
        return self._batches[self._names[entry.variant], entry.start]

    @cached_property
    def _names(self) -> list[str]:
        return list(self.scenario.variants)


class OnDisk:
    """A results folder. Reading it recomputes nothing, so later releases will read the same."""

    def __init__(self, folder: Path, scenario: Scenario | None = None) -> None:
        manifest = read_manifest(folder)
        if manifest is None:
            raise InputError(_not_results(folder))
        self.folder, self.manifest = folder, manifest
        self.root = folder.absolute()  # tables load later, perhaps from another working directory
        self._scenario = scenario
        self.entries = parts.read_journal(folder)
        gaps = parts.missing(manifest["variants"], manifest["replicates"], self.entries)
        if manifest["complete"] and gaps:
            raise self._damaged(folder / parts.JOURNAL)

    @property
    def scenario(self) -> Scenario:
        if self._scenario is None:
            text, name = self.manifest["scenario_text"], self.manifest["scenario"]
            self._scenario = parse(text, name, str(self.folder / SCENARIO))
        return self._scenario

    def has(self, entry: Entry, table: str) -> bool:
        return table in entry.bytes

    def part(self, entry: Entry, table: str) -> pa.Table | None:
        return self._read(entry.path(self.root, table)) if self.has(entry, table) else None

    def encoded(self) -> Iterator[Parts]:
        for entry in self.entries:
            if not entry.is_intact(self.root):
                raise self._damaged(self.folder)
            yield Parts(entry, {t: entry.path(self.root, t).read_bytes() for t in entry.bytes})

    def stored(self, name: str) -> pd.DataFrame | None:
        """A summary as it was written, if the run got so far."""
        self.refuse_if_replaced()
        path = self.root / f"{name}.parquet"
        return self._read(path).to_pandas() if self.manifest["complete"] and path.exists() else None

    def refuse_if_replaced(self) -> None:
        """Keep a result from showing the tables of a later run in the same folder."""
        now = read_manifest(self.root) or {}
        if any(now.get(key) != self.manifest.get(key) for key in ("started", "scenario_text")):
            raise InputError(f"The results in {self.folder} were since replaced or removed.")

    def _read(self, path: Path) -> pa.Table:
        try:
            with path.open("rb") as file:
                return pq.ParquetFile(file).read()
        except (OSError, pa.ArrowException):
            raise self._damaged(path) from None

    def _damaged(self, path: Path) -> InputError:
        return InputError(
            f"{path} is missing or damaged. To make it again, run {self.folder / SCENARIO} "
            f"with --out {self.folder} --resume."
        )


def _not_results(folder: Path) -> str:
    if not folder.is_dir():
        cause = "is a file. Give the folder of results" if folder.exists() else "does not exist"
        return f"{folder} {cause}."
    inside = sorted(str(path.parent) for path in folder.glob(f"*/{NAME}"))
    hint = f" Did you mean {' or '.join(inside[:3])}?" if inside else ""
    return f"{folder} is not a results folder: it has no readable {NAME} of Offtake's.{hint}"
