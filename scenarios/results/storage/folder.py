"""A results folder's files: adding to them, and putting another run's in their place."""

import json
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from scenarios.errors import InputError
from scenarios.results.batch import Job
from scenarios.results.storage import parts
from scenarios.results.storage.edits import SCENARIO, SPREADSHEETS, SUMMARIES, is_edited, spare_name
from scenarios.results.storage.files import DRAFT, move, move_all, write_atomically, write_through
from scenarios.results.storage.fingerprints import digest
from scenarios.results.storage.formats import to_csv, to_parquet
from scenarios.results.storage.manifest import NAME, Manifest
from scenarios.results.storage.parts import JOURNAL, PART, Entry, Parts
from scenarios.results.tables import TABLES

LOCK = ".offtake-lock"

_DIRECTORIES = [f"{table}.parquet" for table in TABLES]
_RECORDS = [*(f"{name}.parquet" for name in SUMMARIES), JOURNAL]
RESERVED = (NAME, SCENARIO, *SPREADSHEETS, *_RECORDS, "report.html", *_DIRECTORIES, "figures")


class Folder:
    """A results folder whose lock this process holds."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest = path, manifest
        self.entries: list[Entry] = []
        self.set_aside: list[tuple[Path, Path]] = []  # users' edited files, and their new names

    @property
    def missing(self) -> list[Job]:
        return parts.missing(self.manifest["variants"], self.manifest["replicates"], self.entries)

    def keep(self, batch: Parts) -> None:
        """Write a batch's parts, and then the line that makes them count."""
        try:
            for table, data in batch.files.items():
                path = batch.entry.path(self.path, table)
                path.parent.mkdir(exist_ok=True)
                write_atomically(path, data)
            write_through(self.path / JOURNAL, batch.entry.line().encode(), append=True)
        except BaseException:
            for table in batch.files:
                with suppress(OSError):
                    batch.entry.path(self.path, table).unlink()
            raise
        self.entries.append(batch.entry)

    def write(self, name: str, data: bytes) -> None:
        write_atomically(self.path / name, data)

    def write_summary(self, name: str, frame: pd.DataFrame) -> None:
        """Write a table for programs, and again for spreadsheets."""
        sheet, text = self.path / f"{name}.csv", to_csv(frame)
        stale = not _holds(sheet, text)  # if it is not, Excel is welcome to keep it open
        if stale:
            self._keep_edits([sheet.name])
        self.write(f"{name}.parquet", to_parquet(frame))
        if stale:
            self.write(sheet.name, text)

    def amend(self, **changes: Any) -> None:
        """Change the manifest."""
        manifest = self.manifest | changes
        # JSON has no word for infinity, which a parameter may be.
        variants = {
            name: {key: v if v is None or math.isfinite(v) else None for key, v in values.items()}
            for name, values in manifest["variants"].items()
        }
        text = json.dumps(manifest | {"variants": variants}, indent=2)
        self.write(NAME, f"{text}\n".encode())
        self.manifest = manifest

    def add_files(self, write: Callable[[Path], object]) -> None:
        """Let a function fill a draft folder, and move its files in, noting them as Offtake's."""
        draft = self.path / f"{DRAFT}files"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            write(draft)
            names = [p.relative_to(draft).as_posix() for p in draft.rglob("*") if p.is_file()]
            digests = {name: digest((draft / name).read_bytes()) for name in names}
            stale = [n for n in names if not _holds(self.path / n, (draft / n).read_bytes())]
            self._keep_edits(stale)
            self.amend(
                files=sorted({*self.manifest["files"], *names}),
                digests=self.manifest.get("digests", {}) | digests,
            )
            for name in stale:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                move(draft / name, self.path / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def sweep(self) -> None:
        """Remove drafts, and the parts that are in no finished batch."""
        kept = {entry.path(self.path, table) for entry in self.entries for table in entry.bytes}
        for directory in (self.path, *(self.path / name for name in _DIRECTORIES)):
            for path in list(directory.iterdir()) if directory.is_dir() else ():
                is_part = directory != self.path and PART.fullmatch(path.name)
                if path.name.startswith(DRAFT) and path.is_dir():
                    shutil.rmtree(path)
                elif path.name.startswith(DRAFT) or (is_part and path not in kept):
                    path.unlink()
            if directory != self.path:
                remove_if_empty(directory)

    def documents(self) -> list[str]:
        """The names of Offtake's files here that people open, and may edit."""
        inside = self.path.resolve()
        paths = {n: self.path / n for n in (SCENARIO, *SPREADSHEETS, *self.manifest["files"])}
        return [n for n, p in paths.items() if p.is_file() and p.resolve().is_relative_to(inside)]

    def records(self) -> list[str]:
        """The names of the tables' files, with the journal last."""
        found = [path for name in _DIRECTORIES for path in (self.path / name).glob("*")]
        names = [f"{path.parent.name}/{path.name}" for path in found if PART.fullmatch(path.name)]
        return names + [name for name in _RECORDS if (self.path / name).is_file()]

    def clear(self, wanted: list[str]) -> None:
        """Remove what Offtake wrote but the manifest, and free these names. Edited files are kept.

        If a file is held open, as Excel holds them on Windows, all is left as it was.
        """
        waste, documents = self.path / f"{DRAFT}old", self.documents()
        edits = self._edits(sorted({*documents, *wanted}))
        edited = {path for path, _ in edits}
        ours = [name for name in documents + self.records() if self.path / name not in edited]
        move_all(edits + [(self.path / name, waste / str(n)) for n, name in enumerate(ours)])
        self.set_aside += edits
        self.entries = []
        self.sweep()
        remove_if_empty(self.path / "figures")

    def replace_with(self, new: "Folder") -> None:
        """Take another folder's finished run in place of this one's."""
        self.clear(new.documents())
        self.manifest = new.manifest
        self.amend(complete=False)
        for name in new.records() + new.documents():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            move(new.path / name, self.path / name)
        self.amend(complete=True)
        (new.path / NAME).unlink()
        shutil.rmtree(new.path, ignore_errors=True)

    def _edits(self, names: list[str]) -> list[tuple[Path, Path]]:
        edited = [self.path / name for name in names if is_edited(self.path, name, self.manifest)]
        return [(path, spare_name(path)) for path in edited]

    def _keep_edits(self, names: list[str]) -> None:
        edits = self._edits(names)
        move_all(edits)
        self.set_aside += edits


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a folder's lock. The system frees it if this process is killed."""
    lock = FileLock(path / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing into {path}. Wait for it, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def remove_if_empty(directory: Path) -> None:
    with suppress(OSError):
        directory.rmdir()


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data
