"""A `Line`: 64 bytes of whole numbers that a kernel handles as one, in vector registers.

Numba does not vectorise loops as short as an animal's genes. Kernels write ordinary arithmetic on
lines, with a line on the left. A plain number on the right stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from abm.kernels import inlined
from abm.random.streams import GOLDEN, mix

BYTES = 64
_TURNS = np.arange(BYTES // 8, dtype=np.uint64) * GOLDEN
Line = Any  # for annotations: the type exists only in compiled code

intrinsic: Any = extending.intrinsic  # untyped, since callers omit an intrinsic's first argument


class _LineType(types.Type):
    def __init__(self, lane: Any) -> None:
        self.lane, self.lanes = lane, 8 * BYTES // lane.bitwidth
        super().__init__(name=f"Line({lane})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.IntType(self.lane.bitwidth), self.lanes)


@extending.register_model(_LineType)
class _LineModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LineType) -> None:
        super().__init__(manager, kind, kind.vector)


def _spread(context: Any, builder: Any, value: Any, kind: Any, line: _LineType) -> Any:
    if isinstance(kind, _LineType):
        return builder.bitcast(value, line.vector)
    number, zero = context.cast(builder, value, kind, line.lane), cgutils.int32_t(0)
    first = builder.insert_element(line.vector(None), number, zero)
    return builder.shuffle_vector(first, first, ir.VectorType(zero.type, line.lanes)(None))


def _lanewise(result: Any, emit: Callable[..., Any], line: Any, other: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _spread(context, builder, arguments[1], signature.args[1], signature.args[0])
        return emit(builder, arguments[0], right)

    return result(line, other), generate


def _define(function: Any, instruction: str) -> None:
    emit = getattr(ir.IRBuilder, instruction)
    extending.type_callable(function)(
        lambda _: lambda line, other: line if isinstance(line, _LineType) else None
    )
    for other in (_LineType, types.Integer):
        generate = _lanewise(types.void, emit, types.void, types.void)[1]
        extending.lower_builtin(function, _LineType, other)(generate)


_define(operator.add, "add")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")


def _place(context: Any, builder: Any, kind: Any, arguments: Any, line: Any) -> Any:
    """Where a line lies, from the first two arguments: an array and an index."""
    array, index = arguments[:2]
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), line.vector.as_pointer())


@intrinsic
def line_of(_: Any, lane: Any, value: Any) -> Any:
    """A line of this type of number: another line's bytes, or one number in every lane."""
    line = _LineType(lane.instance_type)
    return line(lane, value), lambda context, builder, signature, arguments: _spread(
        context, builder, arguments[1], signature.args[1], line
    )


@intrinsic
def load(_: Any, lane: Any, array: Any, index: Any) -> Any:
    """The bytes from `array.flat[index]` on, unchecked, as a line of this type of number."""
    line = _LineType(lane.instance_type)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, array, arguments[1:], line), align=1)

    return line(lane, array, types.int64), emit


@intrinsic
def load_widened(_: Any, array: Any, index: Any) -> Any:
    """The same for half as many bytes: 16-bit numbers, as a line of 32-bit ones."""
    line = _LineType(types.uint32)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow = ir.VectorType(ir.IntType(16), line.lanes).as_pointer()
        place = builder.bitcast(_place(context, builder, array, arguments, line), narrow)
        return builder.zext(builder.load(place, align=1), line.vector)

    return line(array, types.int64), emit


@intrinsic
def save(_: Any, array: Any, index: Any, line: Any) -> Any:
    """Write a line's bytes from `array.flat[index]` on, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _place(context, builder, array, arguments, line), align=1)

    return types.void(array, types.int64, line), emit


@intrinsic
def save_narrowed(_: Any, array: Any, index: Any, line: Any) -> Any:
    """Write a line's numbers as the array's type of number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(array.dtype.bitwidth), line.lanes)
        own = arguments[2] if vector == line.vector else builder.trunc(arguments[2], vector)
        place = _place(context, builder, array, arguments, line)
        builder.store(own, builder.bitcast(place, vector.as_pointer()), align=1)

    return types.void(array, types.int64, line), emit


@intrinsic
def equal(_: Any, line: Any, other: Any) -> Any:
    """A bit for each lane, from the lowest: whether the two are equal there."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned("==", left, right), ir.IntType(line.lanes))
        return builder.zext(bits, ir.IntType(64))

    return _lanewise(types.uint64, emit, line, other)


@intrinsic
def lesser(_: Any, line: Any, other: Any) -> Any:
    """The lesser of the two in each lane."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", left, right), left, right)

    return _lanewise(line, emit, line, other)


@intrinsic
def where(_: Any, bits: Any, line: Any, other: Any) -> Any:
    """The first line's number in each lane whose bit is set, and the other's in the rest."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = builder.trunc(arguments[0], ir.IntType(line.lanes))
        chosen = builder.bitcast(own, ir.VectorType(ir.IntType(1), line.lanes))
        return builder.select(chosen, *arguments[1:])

    return line(types.uint64, line, line), emit


def _reduction(how: str) -> Any:
    def reduce(_: Any, line: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            shape = ir.FunctionType(line.vector.element, [line.vector])
            name = f"llvm.vector.reduce.{how}.v{line.lanes}i{line.lane.bitwidth}"
            function = cgutils.get_or_insert_function(builder.module, shape, name)
            return builder.call(function, arguments)

        return line.lane(line), emit

    return intrinsic(reduce)


least, total = _reduction("umin"), _reduction("add")  # of a line's numbers


@inlined
def random_line(counter: np.uint64) -> Line:
    """A stream's eight words from this one on."""
    return mix(load(np.uint64, _TURNS, 0) + counter)
