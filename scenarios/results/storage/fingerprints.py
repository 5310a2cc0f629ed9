"""Digests of the code that makes a run, by which a changed copy is told from the same one."""

import dis
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

PACKAGES = ("offtake", "scenarios", "abm", "management")
_ASSIGNING = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"}
_MAKING = ("__init__", "__post_init__")
_BOOKKEEPING = ("__", "_abc", "_datasets")  # what Python and Mesa note on a class
_FILLING = {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear"}


def digest(data: bytes) -> str:
    return blake2b(data, digest_size=6).hexdigest()


def source_fingerprint(root: Path) -> str:
    """A digest of Offtake's modules under a folder, whatever their line endings."""
    files = {
        path.relative_to(root).as_posix(): path
        for package in PACKAGES
        for path in (root / package).rglob("*.py")
    }
    # Editors and notebooks leave copies under names that cannot be imported.
    modules = [name for name in sorted(files) if name[:-3].replace("/", "_").isidentifier()]
    return digest(
        repr([(name, files[name].read_bytes().splitlines()) for name in modules]).encode()
    )


# Taken on import: a process that outlives an upgrade goes on running the code that it loaded.
OWN_CODE = source_fingerprint(Path(__file__).parents[3])


def fingerprint(custom: Any) -> str:
    """A digest of a custom rule or animal: its code, its helpers, and the plain values they read.

    It follows only what is in the same script or package. It leaves out what the code itself
    changes, such as a tally, since that differs from one moment to the next.
    """
    reading = _Reading(custom)
    assigned, fills = set(), False
    for code in reading.codes:
        if code.co_name not in _MAKING:
            steps = list(dis.get_instructions(code))
            outer = [step for step in steps if step.argval not in code.co_cellvars]
            assigned |= {step.argval for step in outer if step.opname in _ASSIGNING}
            fills |= any(step.opname == "STORE_SUBSCR" for step in steps)
            fills |= not _FILLING.isdisjoint(code.co_names)
    codes = [(c.co_code, c.co_names, _plain(c.co_consts)) for c in reading.codes]
    values = [
        (name, _plain(value))
        for name, value in reading.values
        if name not in assigned and not (fills and type(value).__hash__ is None)
    ]
    return digest(repr((codes, values)).encode())


class _Reading:
    """All the code and the named values that can be reached from a function, class or object."""

    def __init__(self, custom: Any) -> None:
        self.codes: list[CodeType] = []
        self.values: list[tuple[str, Any]] = []
        self._seen: dict[int, Any] = {}
        inner = getattr(custom, "func", custom)
        kinds = (inner if isinstance(inner, type) else type(inner)).__mro__
        self._homes = {_home(thing) for thing in (inner, *kinds)}
        self._homes -= {*PACKAGES, "mesa", "numba", *sys.stdlib_module_names} - {"__main__"}
        self._read("", custom)

    def _read(self, name: str, thing: Any) -> None:
        self.values.append((name, thing))
        if not isinstance(thing, str | int | float) and id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            for part in self._parts(thing):
                self._read(*part)

    def _parts(self, thing: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(thing, partial):
            yield from [("", thing.func), *(("", v) for v in thing.args), *thing.keywords.items()]
        elif isinstance(thing, MethodType):
            yield from [("", thing.__func__), ("", thing.__self__)]
        elif isinstance(thing, property | cached_property):
            yield "", thing.fget if isinstance(thing, property) else thing.func
        elif _home(thing) not in self._homes:
            return
        elif isinstance(thing, FunctionType):
            yield from self._read_by(thing)
        elif hasattr(thing, "__wrapped__"):  # a static method, or a cached or compiled function
            yield "", thing.__wrapped__
        elif isinstance(thing, type):
            yield from (("", base) for base in thing.__bases__)
            for name, value in sorted(vars(thing).items()):
                if name in (*_MAKING, "__call__") or not name.startswith(_BOOKKEEPING):
                    yield name, value
        else:
            yield from [("", type(thing)), *sorted(getattr(thing, "__dict__", {}).items())]

    def _read_by(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        codes = [function.__code__]
        for code in codes:
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        self.codes += codes
        steps = [step for code in codes for step in dis.get_instructions(code)]
        names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        yield from ((n, function.__globals__[n]) for n in sorted(names & set(function.__globals__)))
        yield from (("", value) for value in function.__defaults__ or ())
        yield from (function.__kwdefaults__ or {}).items()
        for name, cell in zip(codes[0].co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                yield name, cell.cell_contents


def _home(thing: Any) -> str:
    return str(getattr(thing, "__module__", None)).partition(".")[0]


def _plain(value: Any, depth: int = 6) -> Any:
    """Numbers, text and collections of them as they are, and None for anything else."""
    if type(value).__module__.startswith(("numpy", "pandas")) and hasattr(value, "__array__"):
        value = value.__array__().tolist()
    if isinstance(value, dict):
        value = list(value.items())
    if depth and isinstance(value, set | frozenset):
        return sorted(repr(_plain(item, depth - 1)) for item in value)
    if depth and isinstance(value, list | tuple):
        return [_plain(item, depth - 1) for item in value]
    return value if isinstance(value, str | bytes | int | float) else None
