"""Writing a results folder: one run at a time, and never over what Offtake did not write."""

import json
import math
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from scenarios.errors import InputError
from scenarios.results.batch import Job
from scenarios.results.storage import parts
from scenarios.results.storage.files import DRAFT, move, write_atomically, write_through
from scenarios.results.storage.manifest import NAME, Manifest, differences, read_manifest
from scenarios.results.storage.parts import JOURNAL, PART, Entry, Parts
from scenarios.results.tables import TABLES

LOCK = ".offtake-lock"
SCENARIO = "scenario.toml"
SUMMARIES = ("summary", "differences")

_DIRECTORIES = [f"{table}.parquet" for table in TABLES]
_FILES = [
    *(f"{name}.{kind}" for kind in ("csv", "parquet") for name in SUMMARIES),
    "report.html",
    JOURNAL,
]


class Folder:
    """A results folder whose lock this process holds."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest = path, manifest
        self.entries: list[Entry] = []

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
            self.amend(files=sorted({*self.manifest["files"], *names}))
            for name in names:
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
                _remove_if_empty(directory)

    def clear(self) -> None:
        """Remove all that Offtake wrote but the manifest and the scenario."""
        self.amend(complete=False)
        self.entries = []
        inside = self.path.resolve()
        for name in (*_FILES, *self.manifest["files"]):
            path = self.path / str(name)
            if path.resolve().is_relative_to(inside) and path.is_file():
                path.unlink()
        _remove_if_empty(self.path / "figures")
        self.sweep()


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


@contextmanager
def writing(
    path: Path, manifest: Manifest, resume: bool = False, overwrite: bool = False
) -> Iterator[Folder]:
    """A folder that is ready for the batches of a run."""
    existed, abandoned = path.exists(), False
    if existed and not path.is_dir():
        raise InputError(f"{path} is a file. Give a folder for the results.")
    if read_manifest(path) is None and not (path / LOCK).exists():
        _refuse_collisions(path)  # before the lock leaves a file in someone else's folder
    path.mkdir(parents=True, exist_ok=True)
    try:
        with locked(path):
            stored = read_manifest(path)
            if stored is not None and resume:
                folder = _reopen(path, stored, manifest)
            else:
                folder = _begin(path, stored, manifest, overwrite)
            try:
                yield folder
            except Exception as error:
                # With nothing to resume, the mended run should find its folder free.
                if stored is None and not folder.entries and not isinstance(error, OSError):
                    folder.clear()
                    (path / SCENARIO).unlink()
                    (path / NAME).unlink()
                    abandoned = True
                raise
    finally:
        if abandoned:
            with suppress(OSError):
                (path / LOCK).unlink()
            if not existed:
                _remove_if_empty(path)


def _begin(path: Path, stored: Manifest | None, manifest: Manifest, overwrite: bool) -> Folder:
    if stored is None:
        _refuse_collisions(path)
    else:
        _refuse_unless_told(path, stored, overwrite)
        Folder(path, stored).clear()
    folder = Folder(path, manifest)
    folder.amend()
    folder.write(SCENARIO, manifest["scenario_text"].encode("utf-8"))
    return folder


def _reopen(path: Path, stored: Manifest, wanted: Manifest) -> Folder:
    if reasons := differences(stored, wanted):
        raise InputError(
            f"{path} holds a different run, so this one cannot resume it ({'; '.join(reasons)}). "
            f"Repeat the first run's options, or run {path / SCENARIO}, which has them all."
        )
    folder = Folder(path, stored)
    folder.entries = [entry for entry in parts.read_journal(path) if entry.is_intact(path)]
    if folder.missing:
        folder.amend(complete=False)
    folder.write(JOURNAL, "".join(entry.line() for entry in folder.entries).encode())
    folder.sweep()
    if not (path / SCENARIO).exists():
        folder.write(SCENARIO, stored["scenario_text"].encode("utf-8"))
    return folder


def _refuse_unless_told(path: Path, stored: Manifest, overwrite: bool) -> None:
    if not overwrite:
        held, resume = "results", ""
        if not stored["complete"]:
            held, resume = "an unfinished run", "add --resume to finish it, "
        raise InputError(
            f"{path} already holds {held}. Choose another folder, {resume}or add --overwrite. "
            f"(In Python: {'resume=True, ' if resume else ''}overwrite=True.)"
        )


def _refuse_collisions(path: Path) -> None:
    for name in (NAME, SCENARIO, *_FILES, *_DIRECTORIES, "figures"):
        if os.path.lexists(path / name):
            raise InputError(
                f"{path} is not a results folder, and the results would replace its '{name}'. "
                "Choose another folder."
            )


def _remove_if_empty(directory: Path) -> None:
    with suppress(OSError):
        directory.rmdir()
