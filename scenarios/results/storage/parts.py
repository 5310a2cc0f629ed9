"""A batch on disk: a Parquet part in each table's directory, and a line in the journal."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from abm.chance.held import sentences
from scenarios.language.scenario import Scenario
from scenarios.results.batch import Batch, Job
from scenarios.results.storage.formats import to_parquet
from scenarios.results.tables import TABLES

JOURNAL = "batches.jsonl"
PART = re.compile(r"variant-\d{4}-from-\d{8}\.parquet")


class Entry(NamedTuple):
    """A line of the journal. A batch counts as finished only once it has one."""

    variant: int  # its place in the manifest
    start: int  # the first replicate
    stop: int
    bytes: dict[str, int]  # of its part in each table
    warnings: dict[str, Any]  # sentences, and the sums of rates that were held to their range

    def path(self, folder: Path, table: str) -> Path:
        # Readers take the parts in the order of their names.
        name = f"variant-{self.variant:04d}-from-{self.start:08d}.parquet"
        return folder / f"{table}.parquet" / name

    def line(self) -> str:
        return json.dumps(self._asdict()) + "\n"

    def is_intact(self, folder: Path) -> bool:
        paths = {self.path(folder, table): size for table, size in self.bytes.items()}
        return all(path.is_file() and path.stat().st_size == size for path, size in paths.items())


class Parts(NamedTuple):
    """A batch that is ready to be written. Workers make it, so they need no shared disk."""

    entry: Entry
    files: dict[str, bytes]


def encode(scenario: Scenario, batch: Batch) -> Parts:
    files = {}
    for name, make in TABLES.items():
        frame = make(scenario, batch)
        if frame is not None:
            files[name] = to_parquet(frame)
    return Parts(entry_of(scenario, batch, {k: len(data) for k, data in files.items()}), files)


def entry_of(scenario: Scenario, batch: Batch, sizes: dict[str, int] | None = None) -> Entry:
    return Entry(
        list(scenario.variants).index(batch.variant),
        int(batch.replicates[0]),
        int(batch.replicates[-1]) + 1,
        sizes or {},
        {str(step): text for step, text in batch.warnings.items()},
    )


def read_journal(folder: Path) -> list[Entry]:
    """The finished batches, in the order of the tables."""
    try:
        lines = (folder / JOURNAL).read_bytes().splitlines()
    except FileNotFoundError:
        return []
    entries = {}
    for line in lines:
        try:
            entry = Entry(**json.loads(line))
        except (ValueError, TypeError):  # a crash cut the line short
            continue
        entries[entry[:2]] = entry
    return [entries[key] for key in sorted(entries)]


def missing(variants: Iterable[str], replicates: int, entries: Iterable[Entry]) -> list[Job]:
    """The replicates that no entry covers."""
    covered: dict[int, list[tuple[int, int]]] = {}
    for entry in entries:
        covered.setdefault(entry.variant, []).append((entry.start, entry.stop))
    jobs = []
    for number, name in enumerate(variants):
        reached = 0
        for start, stop in [*sorted(covered.get(number, [])), (replicates, replicates)]:
            if start > reached:
                jobs.append(Job(name, range(reached, start)))
            reached = stop
    return jobs


def warnings_of(entries: Iterable[Entry]) -> list[str]:
    """Each variant's warnings, which are the same however it was cut into batches."""
    batches: dict[int, list[tuple[int, dict[str, Any]]]] = {}
    for entry in sorted(entries, key=lambda entry: entry[:2]):
        batches.setdefault(entry.variant, []).append((entry.stop - entry.start, entry.warnings))
    return list(dict.fromkeys(text for own in batches.values() for text in sentences(own)))
