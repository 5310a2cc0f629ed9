"""TOML tables that remember how they were written, so that a changed one can be written alike."""

import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

import tomlkit

from scenarios.language.toml.syntax import TOKEN


class Note(NamedTuple):
    """How a key or a header was written."""

    above: str = ""  # the blank lines and comments before it
    beside: str = ""  # the comment that ends its line
    text: str = ""  # its value


class Commented(dict[str, Any]):
    """A table, with a note for each key, and for its own header if it has one."""

    def __init__(self, table: dict[str, Any]) -> None:
        super().__init__(table)
        self.notes: dict[str, Note] = dict(getattr(table, "notes", {}))
        self.header: Note | None = getattr(table, "header", None)

    def take_note(self, key: str, source: dict[str, Any]) -> None:
        """Write a key as another table does, but keep a comment that it has none in place of."""
        if new := getattr(source, "notes", {}).get(key):
            old = self.notes.get(key, new)
            self.notes[key] = Note(old.above, new.beside or old.beside, new.text)


def read_commented(text: str) -> Commented:
    """The table in a text that is valid TOML."""
    root = here = Commented({})
    for key, note in _statements(text):
        if not key.startswith("["):
            *path, last = _keys(tomllib.loads(f"{key} = 0"))
            table = _within(here, path)
            table[last], table.notes[last] = _value(note.text), note
            continue
        *path, last = _keys(tomllib.loads(key))
        if key.startswith("[["):
            _within(root, path).setdefault(last, []).append(Commented({}))
        here = _within(root, [*path, last])
        here.header = note
    return root


def written(table: dict[str, Any]) -> str:
    """The table as TOML."""
    return "".join(_section(Commented(table), ())).lstrip("\n")


def _statements(text: str) -> Iterator[tuple[str, Note]]:
    """Each header, or key, with its note."""
    above, start, equals, comment, depth = "", 0, 0, 0, 0
    for token in TOKEN.finditer(text := f"{text}\n"):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth:
            continue
        if token[0] == "=":
            equals = token.start()
        elif token[0][0] == "#":
            comment = token.start()
        elif token[0] == "\n":
            line = text[start : comment if comment > start else token.start()].rstrip()
            if not line or line.lstrip().startswith("#"):
                above += text[start : token.end()].lstrip(" \t")
            else:
                key = line[: equals - start] if equals > start else line
                beside = text[start + len(line) : token.start()].rstrip()
                yield key.strip(), Note(above, beside, line[len(key) + 1 :].strip())
                above = ""
            start = token.end()


def _keys(nested: Any) -> Iterator[str]:
    while isinstance(nested, dict) and nested:
        ((key, nested),) = nested.items()
        yield key


def _within(table: Commented, path: list[str]) -> Commented:
    for key in path:
        inner = table.setdefault(key, Commented({}))
        table = inner[-1] if isinstance(inner, list) else inner
    return table


def _value(text: str) -> Any:
    return tomllib.loads(f"value = {text}")["value"]


def _has_header(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(entry, dict) for entry in value) and any(map(_has_header, value))
    if isinstance(value, Commented):
        return value.header is not None or any(map(_has_header, value.values()))
    return False


def _section(table: Commented, path: tuple[str, ...]) -> Iterator[str]:
    below = [key for key in table if _has_header(table[key])]
    if below and all(isinstance(value, dict) for value in table.values()) and len(path) == 1:
        below = list(table)  # so that sites and variants keep their order
    for key in table:
        if key not in below:
            yield from _lines(table, (key,))
    for key in below:
        many = isinstance(table[key], list)
        for inner in map(Commented, table[key] if many else [table[key]]):
            lines = list(_section(inner, (*path, key)))
            note, name = inner.header or Note(), _dotted((*path, key))
            if many or not (inner and all(map(_has_header, inner.values()))):
                header = f"[[{name}]]" if many else f"[{name}]"
                yield f"\n{note.above.lstrip()}{header}{note.beside}\n"
            yield from lines


def _lines(table: Commented, keys: tuple[str, ...]) -> Iterator[str]:
    value, note = table[keys[-1]], table.notes.get(keys[-1], Note())
    if isinstance(value, Commented) and value and keys[-1] not in table.notes:
        for key in value:
            yield from _lines(value, (*keys, key))
    else:
        text = note.text if note.text and _value(note.text) == value else _inline(value)
        yield f"{note.above}{_dotted(keys)} = {text}{note.beside}\n"


def _dotted(keys: tuple[str, ...]) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in keys)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        parts = (f"{_dotted((key,))} = {_inline(own)}" for key, own in value.items())
        return f"{{ {', '.join(parts)} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomlkit.item(value).as_string()
