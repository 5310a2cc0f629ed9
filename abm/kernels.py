"""Decorators for the kernels of the inner loops.

They allocate nothing, so they do without reference counts, which cost more than an animal. They
index with unsigned numbers where it matters, to spare the check for a negative index.
"""

from typing import Any

import numba

from abm.compiling import compiled, helper

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
kernel = compiled(**_OPTIONS)
inlined = helper(forceinline=True, **_OPTIONS)
uint64: Any = numba.uint64
