"""`Lanes`: sixteen numbers that a Numba kernel handles as one, in the processor's vector registers.

Kernels write ordinary arithmetic on them, mixed freely with plain numbers. LLVM fits that to
whatever vector width the processor has. Numba's own vectorizer cannot do this job: it keeps the
stock in memory from year to year, and gives up when it cannot rule out overlapping arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from abm.compiling import compiled, helper

LANES = 16
Lanes = Any  # For annotations: the type exists only in compiled code.

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
kernel = compiled(**_OPTIONS)
# What only kernels call allocates nothing to count references to.
inner = helper(_nrt=False, **_OPTIONS)
inlined = helper(_nrt=False, forceinline=True, **_OPTIONS)

intrinsic: Any = extending.intrinsic  # Untyped, since callers omit an intrinsic's first argument.

_FLOATS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_lanes = _LanesType()


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    """The signature and code of an operation on lanes, in which a plain number fills every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for argument, kind in zip(arguments, signature.args, strict=True):
            if kind != _lanes:
                number = context.cast(builder, argument, kind, types.float64)
                first = builder.insert_element(_FLOATS(None), number, cgutils.int32_t(0))
                zeros = ir.VectorType(cgutils.int32_t, LANES)(None)
                argument = builder.shuffle_vector(first, first, zeros)
            vectors.append(argument)
        return emit(builder, *vectors)

    return _lanes(*kinds), generate


def _define(function: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda ll, x, y: getattr(ll, instruction)(x, y, flags=["contract"]), a, b)

    @overload(function, jit_options={"forceinline": True})
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba wants the lambda's exact signature.
        return (lambda a, b: apply(a, b)) if _lanes in (a, b) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(lambda ll, x: x, number)


@intrinsic
def if_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if `test` is above zero, and `otherwise` if not."""

    def emit(ll: Any, x: Any, a: Any, b: Any) -> Any:
        return ll.select(ll.fcmp_ordered(">", x, _FLOATS(None)), a, b)

    return _lanewise(emit, test, then, otherwise)


@intrinsic
def shift_bits(_: Any, x: Any, places: Any) -> Any:
    """Shift each lane's bits left by a constant number of places, or right if that is negative."""
    if not isinstance(places, types.IntegerLiteral):
        return None
    count = places.literal_value

    def emit(ll: Any, x: Any, _: Any) -> Any:
        shift = ll.shl if count > 0 else ll.lshr
        return ll.bitcast(shift(ll.bitcast(x, _BITS), _BITS([abs(count)] * LANES)), _FLOATS)

    return _lanewise(emit, x, places)


@intrinsic
def merge_bits(_: Any, a: Any, b: Any) -> Any:
    """The bitwise or of each lane."""

    def emit(ll: Any, x: Any, y: Any) -> Any:
        return ll.bitcast(ll.or_(ll.bitcast(x, _BITS), ll.bitcast(y, _BITS)), _FLOATS)

    return _lanewise(emit, a, b)


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    """The number in one lane."""
    return types.float64(x, types.intp), lambda _, ll, __, args: ll.extract_element(*args)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, arguments[1:3])
    return builder.bitcast(first, _FLOATS.as_pointer())


_TABLE = types.float64[:, ::1]


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """table[row, column : column + LANES], unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(_TABLE, types.intp, types.intp), generate


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, x: Any) -> Any:
    """table[row, column : column + LANES] = x, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(_TABLE, types.intp, types.intp, _lanes), generate
