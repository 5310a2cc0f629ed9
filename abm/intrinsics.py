"""Instructions that kernels need, and for which Numba has no function."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import raw_memcpy
from numba.extending import intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _fetching(to_write: int, nearness: int) -> Any:
    def fetch(typing: Any, array: Any, index: Any) -> Any:
        """Start to fetch `array.flat[index]`, and do not wait. Any index is harmless."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
            address = builder.bitcast(_address(context, builder, array, *arguments), pointer)
            shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
            function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
            builder.call(function, [address, word(to_write), word(nearness), word(1)])

        return types.void(array, types.int64), emit

    return intrinsic(fetch)


def _few_turns(typing: Any) -> Any:
    """Say that the loop which calls this is short. Unrolling it would cost more than it saves."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))

    return types.void(), emit


def _copy(typing: Any, source: Any, begin: Any, target: Any, to: Any, count: Any) -> Any:
    """`target[to : to + count] = source[begin : begin + count]`, unchecked, for two like arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        old = _address(context, builder, source, *arguments[:2])
        new = _address(context, builder, target, *arguments[2:4])
        raw_memcpy(builder, new, old, arguments[4], source.dtype.bitwidth // 8)

    return types.void(source, types.int64, target, types.int64, types.int64), emit


def _ones(typing: Any, word: Any) -> Any:
    """How many bits of a word are set."""
    return types.int64(types.uint64), lambda _, builder, __, arguments: builder.ctpop(*arguments)


def _wide_product(typing: Any, one: Any, other: Any) -> Any:
    """The high and low words of the product of two."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        whole = builder.mul(*(builder.zext(factor, wide) for factor in arguments))
        halves = [builder.trunc(part, word) for part in (builder.lshr(whole, wide(64)), whole)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), emit


wide_product: Any = intrinsic(_wide_product)
ones: Any = intrinsic(_ones)
prefetch = _fetching(1, 3)
prefetch_once = _fetching(0, 0)  # to be read, and then to leave the caches to others
few_turns: Any = intrinsic(_few_turns)
copy: Any = intrinsic(_copy)
