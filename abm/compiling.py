"""Numba kernels, cached on disk for as long as all the source that they rest on is unchanged.

Numba's own cache looks at one file's date, so it keeps a kernel after an upgrade has changed a
function or constant that the kernel takes from another file.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from ((?:abm|management)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit`, for a cached kernel that releases the interpreter's lock."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = njit(nogil=True, **options)(function)
        # Numba tries the package's folder, then the user's. With neither writable, do without.
        with suppress(RuntimeError):
            if not config.DISABLE_JIT:  # type: ignore[attr-defined]
                kernel._cache = _SourceCache(function)
        return kernel

    return decorate


class _SourceCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            self._cache_path, self._impl.filename_base, source_digest(function.__module__)
        )

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(sig, data)


@cache
def source_digest(module: str) -> str:
    """A digest of a module's source, and of every module of ours that it imports, however far."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name] = text = _source(name)
            for package, names in _IMPORT.findall(text):
                waiting += [package, *(f"{package}.{own}" for own in re.findall(r"\w+", names))]
    return blake2b("".join(found[name] for name in sorted(found)).encode()).hexdigest()


@cache
def _source(name: str) -> str:
    """A module's text, or nothing for the name of something within a module."""
    path = _ROOT.joinpath(*name.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        with suppress(OSError):
            return file.read_text(encoding="utf-8")
    return ""
