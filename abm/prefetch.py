"""Asking the processor for memory before it is needed. Numba has no function for that."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LINE = 32  # states in one line of the cache


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch `array[index]`, and do not wait. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        builder.call(function, [address, word(1), word(3), word(1)])  # to write; keep near; data

    return types.void(array, types.int64), emit


prefetch: Any = intrinsic(_prefetch)
