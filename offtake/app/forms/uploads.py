"""Files from the browser. They stay in memory, but for the moment in which a reader needs them."""

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scenarios.errors import InputError

MAX_BYTES = 20_000_000  # for the files of one field together
MAX_FILES = 50
TOO_LARGE = f"The app takes up to {MAX_FILES} files and {MAX_BYTES // 10**6} MB at a time."


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    data: bytes


def received(files: Sequence[Mapping[str, Any]]) -> tuple[Upload, ...]:
    """The files that a field sent. The browser leaves out the data of any that are too large."""
    if len(files) > MAX_FILES or any(one["data"] is None for one in files):
        raise InputError(TOO_LARGE)
    uploads = tuple(Upload(safe_name(one["name"]), base64.b64decode(one["data"])) for one in files)
    if sum(len(one.data) for one in uploads) > MAX_BYTES:
        raise InputError(TOO_LARGE)
    return uploads


def safe_name(name: str) -> str:
    """A name that is one plain file on every system, whatever the browser called it."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r"[^\w .,()+&'-]", "_", last)[-60:].strip(" .") or "upload"
    is_device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", plain)
    return f"_{plain}" if is_device else plain


class Desk:
    """A folder that holds nothing but uploads."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._used = folder, 0

    def put(self, upload: Upload) -> str:
        self._used += 1  # two uploads may have one name
        path = self._folder / str(self._used) / safe_name(upload.name)
        path.parent.mkdir()
        path.write_bytes(upload.data)
        return str(path)

    def plain(self, text: str) -> str:
        """The text, with each file called by its name alone."""
        # A scenario's comments may have been folded within the path, and its strings escaped.
        gap = r"(?:\n#\s+)?"
        letters = {"/": r"[/\\]+", "\\": r"[/\\]+", " ": r"(?: |\n#\s+)"}
        folder = gap.join(letters.get(c, re.escape(c)) for c in f"{self._folder}/")
        return re.sub(rf"{folder}{gap}\d+{gap}[/\\]+", "", text)


@contextmanager
def desk() -> Iterator[Desk]:
    """A `Desk` that is cleared afterwards, and that no refusal mentions."""
    with TemporaryDirectory(prefix="offtake") as folder:
        own = Desk(Path(folder))
        try:
            yield own
        except InputError as error:
            error.args = (own.plain(str(error)),)
            raise
