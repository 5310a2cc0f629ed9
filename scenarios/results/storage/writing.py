"""Opening a folder for a run: afresh, to resume, or to replace the results that are there."""

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scenarios.errors import InputError
from scenarios.results.storage.edits import SCENARIO
from scenarios.results.storage.files import move
from scenarios.results.storage.folder import LOCK, RESERVED, Folder, locked, remove_if_empty
from scenarios.results.storage.manifest import (
    NAME,
    Manifest,
    changed_code,
    differences,
    read_manifest,
)
from scenarios.results.storage.parts import JOURNAL, read_journal

NEXT = ".offtake-next"  # where a run that will replace a folder's results is written until it ends


def latest_run(path: Path) -> Path:
    """The folder of the run that was last begun in a results folder."""
    return path / NEXT if (path / NEXT / NAME).exists() else path


@contextmanager
def writing(
    path: Path, manifest: Manifest, resume: bool = False, overwrite: bool = False
) -> Iterator[Folder]:
    """A folder that is ready for the batches of a run, which is in `path` once it has ended."""
    existed = path.exists()
    if existed and not path.is_dir():
        raise InputError(f"{path} is a file. Give a folder for the results.")
    if read_manifest(path) is None and not (path / LOCK).exists():
        _refuse_collisions(path)  # before the lock leaves a file in someone else's folder
    path.mkdir(parents=True, exist_ok=True)
    try:
        with locked(path):
            stored = read_manifest(path)
            if stored is None:
                _refuse_collisions(path)
                opened = _begun(path, manifest)
            elif not resume:
                _refuse_unless_told(path, stored, overwrite)
                opened = _replacing(Folder(path, stored), manifest, None)
            elif (waiting := read_manifest(path / NEXT)) and (
                not differences(waiting, manifest) or differences(stored, manifest)
            ):
                opened = _replacing(Folder(path, stored), manifest, waiting)
            else:
                opened = _reopened(path, stored, manifest)
            with opened as folder:
                yield folder
    finally:
        if not (path / NAME).exists():
            with suppress(OSError):
                (path / LOCK).unlink()
            if not existed:
                remove_if_empty(path)


def tell_of_edits(folder: Folder) -> None:
    if folder.set_aside:
        kept = ", ".join(f"{old.name} as {new.name}" for old, new in folder.set_aside)
        warnings.warn(f"Files that you changed in {folder.path} are kept: {kept}.", stacklevel=2)


@contextmanager
def _begun(path: Path, manifest: Manifest) -> Iterator[Folder]:
    folder = Folder(path, manifest)
    folder.amend()
    folder.write(SCENARIO, manifest["scenario_text"].encode("utf-8"))
    try:
        yield folder
    except Exception as error:
        # With nothing to resume, the mended run should find its folder free.
        if not folder.entries and not isinstance(error, OSError):
            folder.clear([])
            (path / NAME).unlink()
        raise


@contextmanager
def _reopened(path: Path, stored: Manifest, wanted: Manifest) -> Iterator[Folder]:
    if reasons := differences(stored, wanted):
        raise InputError(
            f"{path} holds a different run, so this one cannot resume it ({'; '.join(reasons)}). "
            f"Repeat the first run's options, or run {path / SCENARIO}, which has them all."
        )
    if change := changed_code(stored, wanted):
        raise InputError(
            f"The run in {path} cannot be resumed. {change}, so its replicates could differ. "
            "Go back to the code that began it, or start again with --overwrite."
        )
    folder = Folder(path, stored)
    folder.entries = [entry for entry in read_journal(path) if entry.is_intact(path)]
    if folder.missing:
        folder.amend(complete=False)
    folder.write(JOURNAL, "".join(entry.line() for entry in folder.entries).encode())
    folder.sweep()
    if not (path / SCENARIO).exists():
        folder.write(SCENARIO, stored["scenario_text"].encode("utf-8"))
    yield folder
    tell_of_edits(folder)


@contextmanager
def _replacing(old: Folder, manifest: Manifest, waiting: Manifest | None) -> Iterator[Folder]:
    """The old results stay as they are until the new run has ended well."""
    path = old.path / NEXT
    with _unless_held_open(f"try again. Nothing in {old.path} has changed"):
        for name in old.documents():
            move(old.path / name, old.path / name)  # Windows refuses even this for an open file
    if waiting is None:
        if path.exists():
            shutil.rmtree(path)
        path.mkdir()
    try:
        with _reopened(path, waiting, manifest) if waiting else _begun(path, manifest) as new:
            yield new
    finally:
        remove_if_empty(path)
    with _unless_held_open("use --resume in place of --overwrite. The new results are ready"):
        old.replace_with(new)
    tell_of_edits(old)


@contextmanager
def _unless_held_open(advice: str) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"{error.filename or 'A file'} cannot be replaced. If it is open in Excel or another "
            f"program, close it and {advice}."
        ) from None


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
    for name in RESERVED:
        if os.path.lexists(path / name):
            raise InputError(
                f"{path} is not a results folder, and the results would replace its '{name}'. "
                "Choose another folder."
            )
