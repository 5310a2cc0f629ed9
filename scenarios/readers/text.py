"""Text files as people save them, in whatever encoding Notepad or Excel chose."""

import codecs
import locale
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from scenarios.errors import InputError

# UTF-32 comes before UTF-16, whose little-endian mark is the start of its own.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What Excel writes as "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)", the commonest first.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "cp949", "gbk")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_EVERYDAY_SIGNS = "\u00a0‘’“”–—…°±×µ²€£«»"


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending in a line feed."""
    return decode(read_bytes(path, limit), str(path))[0]


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{_namesake(path)}") from None
    except PermissionError:
        raise InputError(
            f"{path}: permission to read it was denied. If it is open in Excel, close it."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}).") from None
    if len(data) > limit:
        size = f"{limit / 1e6:.3g} MB" if limit >= 1e6 else f"{limit:,} bytes"
        raise InputError(f"{path}: the file is larger than the limit of {size}.")
    return data


def decode(data: bytes, name: str) -> tuple[str, str | None]:
    """The text, and the legacy code page if one had to be guessed."""
    guess = None
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: the file starts as {encoding.upper()} text but is damaged "
                "here, or is not text. Save it again as UTF-8."
            ) from None
        text, guess = _from_code_page(data)
    # DOS programs end a file with Ctrl-Z, and joining files leaves marks in the middle.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if _CONTROL.search(text):
        raise InputError(f"{name}: this is not a text file. Save it as plain text (UTF-8).")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _namesake(path: Path) -> str:
    """Notepad adds .txt to a name, and Windows then hides the ending."""
    with suppress(OSError, ValueError):
        for ending in (".txt", ".csv", ".xlsx", ".toml"):
            for other in (path.with_name(path.name + ending), path.with_suffix(ending)):
                if other.is_file():
                    return f" Did you mean {other}?"
    return ""


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters have a zero byte on one side in UTF-16."""
    start = data[:4096].rstrip(b"\x00")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 <= len(start):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _from_code_page(data: bytes) -> tuple[str, str]:
    """The reading that looks most like words. A tie goes to this computer's own code page."""
    # Pasting from one file into another can leave a few Western bytes among UTF-8.
    escaped = data.decode("utf-8", "surrogateescape")
    readings = []
    if re.search("[\x80-\u024f\u2010-\u2212]", escaped):
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        readings.append((escaped.translate(strays), "utf-8 mixed with cp1252"))
    for page in (locale.getencoding(), *_CODE_PAGES):
        with suppress(UnicodeDecodeError, LookupError):
            readings.append((data.decode(page), page))
    return min(readings, key=lambda reading: _oddities(reading[0][:20_000]))


def _oddities(text: str) -> int:
    """How many of the characters beyond ASCII would be out of place in a word."""
    count = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        at, char = match.start(), match.group()
        before, after = text[at - 1 : at] or " ", text[at + 1 : at + 2] or " "
        letters = [near for near in (before, after) if near.isalpha()]
        if not char.isalpha() or char == "µ":
            inside_word = len(letters) == 2 and char not in "’–—\u00a0"
            count += inside_word or char not in _EVERYDAY_SIGNS
        else:
            count += (
                not letters
                or any(_script(near) != _script(char) for near in letters)
                or (before.islower() and char.isupper())
                or (char.islower() and after.isupper())
                or (_script(char) == "LATIN" and not any(near.isascii() for near in letters))
                or _script(char) == "HALFWIDTH"
            )
    return count


def _script(letter: str) -> str:
    script = unicodedata.name(letter, "?").split()[0]
    return "CJK" if script.startswith(("HIRAGANA", "KATAKANA")) else script
