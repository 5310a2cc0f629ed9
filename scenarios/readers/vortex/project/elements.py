"""A project's XML, as elements that know their place. It is untrusted: no file that it names is
opened, and no entity is expanded.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from scenarios.errors import InputError
from scenarios.readers.text import decode, read_bytes

MAX_BYTES = 20_000_000
MAX_DEPTH = 20
MAX_ELEMENTS = 500_000
ROOT = "vortexinputfile"


@dataclass(frozen=True)
class Node:
    """An element, or the place of one that the file lacks. Names match in any case."""

    element: Element | None
    file: str
    path: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.element is not None

    def __truediv__(self, tag: str) -> "Node":
        found = self.all(tag)
        if len({node.text for node in found}) > 1:
            raise found[0].error("this is given twice, with different values.")
        return found[0] if found else Node(None, self.file, (*self.path, tag))

    @property
    def place(self) -> str:
        return "/".join(self.path)

    @property
    def tag(self) -> str:
        return "" if self.element is None else _local(self.element.tag)

    @property
    def text(self) -> str:
        """On one line, and with nothing that a terminal or an editor would not show."""
        return "" if self.element is None else plain(self.element.text or "")

    @property
    def is_on(self) -> bool:
        """A switch. One that is absent is off."""
        if self.text.lower() not in ("true", "false", "1", "0", ""):
            raise self.error(f"this must be True or False, not '{self.text[:40]}'.")
        return self.text.lower() in ("true", "1")

    def children(self) -> Iterator["Node"]:
        for child in () if self.element is None else self.element:
            yield Node(child, self.file, (*self.path, _local(child.tag)))

    def all(self, tag: str) -> list["Node"]:
        own = () if self.element is None else self.element
        found = (child for child in own if _local(child.tag).lower() == tag.lower())
        return [Node(child, self.file, (*self.path, tag)) for child in found]

    def numbered(self, tag: str, *keys: str) -> dict[tuple[int, ...], "Node"]:
        """The elements of one name, by whole-number attributes such as `age`."""
        found: dict[tuple[int, ...], Node] = {}
        for node in self.all(tag):
            assert node.element is not None
            given = {key.lower(): value.strip() for key, value in node.element.attrib.items()}
            if not all(re.fullmatch(r"[0-9]{1,6}", given.get(key, "")) for key in keys):
                raise node.error(f"this needs a whole number for its {' and '.join(keys)}.")
            index = tuple(int(given[key]) for key in keys)
            said = " ".join(f"{key}={n}" for key, n in zip(keys, index, strict=True))
            if index in found:
                raise node.error(f"{said} is given twice.")
            found[index] = node.called(f"{tag} {said}")
        return found

    def absent(self, name: str) -> "Node":
        return Node(None, self.file, (*self.path, name))

    def called(self, name: str) -> "Node":
        return Node(self.element, self.file, (*self.path[:-1], name))

    def error(self, cause: str) -> InputError:
        return InputError(f"{', '.join(filter(None, [self.file, self.place]))}: {cause}")


def plain(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def open_project(path: Path) -> Node:
    """The root of a project file."""
    text = decode(read_bytes(path, MAX_BYTES), str(path))[0]
    # An editor that changes the encoding leaves the declaration as it was.
    text = re.sub(r"\A\s*(<\?xml[^>\n]*>)?", "", text)
    depth, root = 0, None
    try:
        events = iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            root = element if root is None else root
            if depth > MAX_DEPTH:
                raise InputError(f"{path}: elements may nest {MAX_DEPTH} deep.")
            if count > 2 * MAX_ELEMENTS:
                raise InputError(f"{path}: a project may have {MAX_ELEMENTS:,} elements.")
    except DefusedXmlException:
        raise InputError(
            f"{path}: it has a DOCTYPE, which Vortex never writes. Remove it."
        ) from None
    except ParseError as error:
        if not text.startswith("<"):
            raise InputError(
                f"{path}: this is not XML, as a project of Vortex 10 is. If it is from an older "
                "Vortex, open it in Vortex 10 and save it."
            ) from None
        raise InputError(f"{path}: the XML is damaged or cut short ({error}).") from None
    node = Node(root, str(path))
    if node.tag.lower() != ROOT:
        raise node.error(f"this is not a Vortex project: its root is <{node.tag[:40]}>.")
    return node


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]
