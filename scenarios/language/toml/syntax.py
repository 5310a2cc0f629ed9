"""TOML as people type it: what is wrong with a line, and which line holds a value."""

import re
import tomllib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from abm.errors import ModelError, Place

MAX_NESTING = 20
MAX_KEY_LENGTH = 200

_STRING = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_LONG_STRING = r'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{3,5}|\'\'\'[\s\S]*?'{3,5}'''
_KEY = rf"(?:[A-Za-z0-9_-]++|{_STRING})"
TOKEN = re.compile(rf"#.*|{_LONG_STRING}|{_STRING}|[\w+:-]++|[^ \t]")
# tomllib's time and memory grow with the square of the number of dots in a key.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY}[ \t]*+){{{MAX_NESTING}}}")
_EXTENDS = re.compile(r"^\s*extends\s*=", re.MULTILINE)
_TOO_DEEP = f"tables and lists may nest {MAX_NESTING} deep."

# Each pattern is tried on the faulty line, with its strings emptied and its comment removed.
_SLIPS = (
    (r"[“”„‘’]", 'Use straight quotation marks ("), not curly ones.'),
    (r"−|–", "Use a plain hyphen (-) as the minus sign."),
    (r"[^\S \t]|[\u200b\u2060]", "It has an invisible or non-breaking space. Type it again."),
    (r'^[^"]*(""[^"]*)*"[^"]*$', "A quotation mark is left open."),
    (r"^```", "Remove this line: it marks an example on a page, and is no part of the file."),
    (r"^\s*(//|;|%)", "Start a comment with #."),
    (r"^[^=\[]*(:|<-)", "Write it as name = value."),
    (r"^\s*\[\[.*[^\]]\]?\s*$|^\s*\[[^\]]*$", "Close each [ with a ]."),
    (r"^[^=]*([^\x00-\x7f]|\w +\w)", "Put a name with spaces or accents in quotation marks."),
    (r"=\s*$", "Give a value after the =."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, as in 0.5, and no thousands separator."),
    (r"=\s*-?\d+[ ']\d", "Write numbers with no thousands separator."),
    (r"\d\s*%\s*($|[,}\]])", "Write a share as a fraction: 0.05, not 5%."),
    (r"(?<![\w\"])\.\d|\d\.(?![\w\"])", "Put a digit on each side of the point, as in 0.5."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in small letters."),
    (
        r"[=\[,]\s*(?!true|false)[^\W\d]\w*+\s*+(?![=.])|=.*[*/^(]|\d +[-+] ",
        "Put text and formulas in quotation marks.",
    ),
    (r'""\s+""|[\d"]\s+[\w"]+\s*=', "Put a comma between the entries."),
    (r"\{[^}]*$", "Keep a table in { } on one line."),
)


class LineError(ModelError):
    """A fault that has a line, but no keys that lead to it."""

    def __init__(self, cause: str, line: int | None) -> None:
        super().__init__(cause)
        self.line = line


def read_toml(text: str) -> dict[str, Any]:
    """The text's table, or a `ModelError`."""
    if deep := _DEEP_KEY.search(text):
        raise LineError(_TOO_DEEP, text.count("\n", 0, deep.start()) + 1)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _slip(str(error), text) from None
    except RecursionError:
        raise ModelError(_TOO_DEEP) from None
    except ValueError:
        raise ModelError("a number has too many digits.") from None
    _check_size(table, ())
    return table


def _check_size(value: Any, place: Place) -> None:
    if len(place) > MAX_NESTING:
        raise ModelError(_TOO_DEEP, place[:3])
    if isinstance(value, int) and value.bit_length() > 64:
        raise ModelError("this number has too many digits.", place)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if len(str(key)) > MAX_KEY_LENGTH:
                raise ModelError(f"a key may have {MAX_KEY_LENGTH} characters.", (*place, key))
            _check_size(item, (*place, key))


def _slip(complaint: str, text: str) -> LineError:
    """tomllib's complaint, with the line and the likeliest way to mend it."""
    reason, _, position = complaint.rpartition(" (at ")
    lines = text.split("\n")
    found = re.match(r"line (\d+)", position)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = lines[number - 1].strip(" \t")[:500]
    bare = re.sub(_STRING, '""', line).partition("#")[0]
    if re.search("overwrite|twice|Duplicate|redefine|immutable", reason):
        advice = "This is given twice. Keep one, or join the two."
    elif "Unescaped" in reason or "hex value" in reason:
        advice = "Within quotation marks, write \\\\ for a backslash."
    elif "Unclosed array" in reason and not re.search(r'""\s+""', bare):
        advice = "A comma or a closing ] is missing here, or just before."
    elif text.startswith("{\\rtf"):
        advice = "The file is rich text. Save it as plain text."
    else:
        advices = (advice for pattern, advice in _SLIPS if re.search(pattern, bare))
        advice = next(advices, f"{reason[:100]}.")
    quoted = line if len(line) <= 80 else f"{line[:77]}..."
    return LineError(f"this is not valid TOML: {quoted}\n{advice}", number)


@lru_cache(maxsize=256)
def line_of(place: Place, text: str) -> int | None:
    """The first line, in valid TOML, of the key or entry that leads furthest towards a place."""
    best, found = 0, None
    for here, offset in _places(text) if place else ():
        shared = 0
        while shared < min(len(here), len(place)) and here[shared] == place[shared]:
            shared += 1
        if shared > best:
            best, found = shared, offset
        if shared == len(place):
            break
    if best < max(len(place) - 1, min(len(place), 2)) and _EXTENDS.search(text):
        return None  # the place is in the scenario that this one extends
    return None if found is None else text.count("\n", 0, found) + 1


def _places(text: str) -> Iterator[tuple[Place, int]]:
    """Each header, key and list entry, with its offset in the text."""
    lengths: dict[Place, int] = {}  # of the lists of tables so far
    table: Place = ()
    opened: list[tuple[str, Place]] = []  # each { or [ that is open, and the place within it
    here: Place = ()
    expecting = "key"
    for match in TOKEN.finditer(text):
        token = match[0]
        if token == "\n" and not opened:
            here, expecting = table, "key"
        elif token[0] in "#\n." or expecting == "end of line":
            continue
        elif expecting == "key" and token == "[":
            here, expecting = (), "header"
        elif expecting.startswith("header"):
            if token == "[":
                expecting = "header of a list"
            elif token != "]":
                here = (*here, lengths[here] - 1) if here in lengths else here
                here = (*here, _name(token))
            else:
                if expecting == "header of a list":
                    lengths[here] = lengths.get(here, 0) + 1
                    here = (*here, lengths[here] - 1)
                table, expecting = here, "end of line"
                yield here, match.start()
        elif token in ("]", "}"):
            opened.pop()
            expecting = "value"
        elif token == ",":
            bracket, here = opened[-1]
            if bracket == "[":
                here = (*here[:-1], int(here[-1]) + 1)
                opened[-1] = bracket, here
            expecting = "value" if bracket == "[" else "key"
        elif expecting == "key":
            if token == "=":
                expecting = "value"
            else:
                here = (*here, _name(token))
        else:
            yield here, match.start()
            if token in ("[", "{"):
                here, expecting = ((*here, 0), "value") if token == "[" else (here, "key")
                opened.append((token, here))


def _name(token: str) -> str:
    return tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token
