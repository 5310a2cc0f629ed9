"""Numba kernels, cached on disk for as long as all the source that they rest on is unchanged.

Numba's own cache looks at one file's date, so it keeps a kernel after an upgrade has changed a
function or constant that the kernel takes from another file.
"""

import gc
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from numba import config, njit, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from ((?:abm|management)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
Decorator = Callable[[Callable[..., Any]], Any]


def compiled(**options: Any) -> Decorator:
    """A decorator like `numba.njit`, for a cached kernel that releases the interpreter's lock."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = _jit(function, nogil=True, **options)
        # Numba tries the package's folder, then the user's. With neither writable, do without.
        with suppress(RuntimeError):
            if not config.DISABLE_JIT:  # type: ignore[attr-defined]
                kernel._cache = _SourceCache(function)
        return kernel

    return decorate


def helper(**options: Any) -> Decorator:
    """The same for a function that only kernels may call, which spares compiling a wrapper."""
    return lambda function: _jit(function, no_cpython_wrapper=True, **options)


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    options["no_cfunc_wrapper"] = True
    kernel: Any = njit(pipeline_class=_Compiler, **options)(function)
    if template := getattr(kernel, "get_call_template", None):
        # Numba would compile it again for each constant that another kernel passes it.
        kernel.get_call_template = lambda args, kws: template([*map(types.unliteral, args)], kws)
    return kernel


class _Compiler(Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        """Searching for garbage among the compiler's many objects would add a fifth to its time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class _SourceCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(
            self._cache_path, self._impl.filename_base, source_digest(function.__module__)
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile, which a cached kernel needs none of."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(sig, data)


class _Files(IndexDataCacheFile):
    """A file for each signature, which says what it holds and is replaced whole.

    Numba keeps an index of numbered files. Two processes that compile at once can take the same
    number, and one then runs the other's code on the wrong types.
    """

    def save(self, key: Any, data: Any) -> None:
        self._save_data(self._name(key), (self._label(key), self._dump(data)))

    def load(self, key: Any) -> Any:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            label, data = self._load_data(self._name(key))
            if label == self._label(key):
                return pickle.loads(data)
        return None

    def _label(self, key: Any) -> tuple[str, ...]:
        return self._version, self._source_stamp, repr(key)

    def _name(self, key: Any) -> str:
        signature_and_processor = repr(key[:2]).encode()
        return str(self._data_name(zlib.crc32(signature_and_processor)))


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
