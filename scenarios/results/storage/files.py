"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import itertools
import os
import re
import time
from collections.abc import Iterable
from pathlib import Path

from scenarios.errors import InputError

DRAFT = ".offtake-draft-"  # Parquet readers pass over names that begin with a dot
OUTPUTS = Path("outputs")


def write_atomically(path: Path, data: bytes) -> None:
    """Write beside the file, and then take its place."""
    draft = path.with_name(f"{DRAFT}{os.getpid()}")
    try:
        write_through(draft, data)
        move(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_through(path: Path, data: bytes, append: bool = False) -> None:
    """Write, and wait until the disk has it."""
    with path.open("ab" if append else "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def move(source: Path, target: Path) -> None:
    """Replace a file, allowing for Windows' virus scanners, which hold new files for a moment."""
    for pause in (0.02, 0.1, 0.5):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def move_all(moves: Iterable[tuple[Path, Path]]) -> None:
    """Move every file to a free name or, if one cannot be moved, none."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            move(target, source)
        raise


def folder_path(folder: object) -> Path:
    """The folder that a caller named."""
    if not isinstance(folder, str | os.PathLike) or not str(folder) or "\0" in str(folder):
        raise InputError(f"{folder!r} is not the name of a folder.")
    return Path(os.path.expanduser(folder))  # noqa: PTH111 (Path's raises for an unknown ~name)


def new_folder(name: str) -> Path:
    """Make an empty folder under `outputs`, numbering it if the name is taken."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", stem):  # Windows keeps these for devices
        stem += "-run"
    OUTPUTS.mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = OUTPUTS / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
