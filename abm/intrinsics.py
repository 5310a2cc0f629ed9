"""Instructions that kernels need, and for which Numba has no function."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import for_range_slice, raw_memcpy
from numba.extending import intrinsic

_NEAREST = 16_384  # bytes


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _fetch(builder: Any, address: Any) -> None:
    pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
    how = word(0), word(3), word(1)  # to read, or some processors write it back; to keep; data
    builder.call(function, [builder.bitcast(address, pointer), *how])


def _keep_rolled(builder: Any) -> None:
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch `array.flat[index]`, and do not wait. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _fetch(builder, _address(context, builder, array, *arguments))

    return types.void(array, types.int64), emit


def _send_for(typing: Any, array: Any, begin: Any, count: Any) -> Any:
    """Start to fetch so many values from `begin`, unless they would fill the nearest cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        whole, size = ir.IntType(64), context.get_abi_sizeof(context.get_data_type(array.dtype))
        first = _address(context, builder, array, *arguments[:2])
        few = builder.icmp_signed("<", arguments[2], whole(_NEAREST // size))
        end = builder.select(few, arguments[2], whole(0))
        with for_range_slice(builder, whole(0), end, whole(64 // size)) as (i, _):
            _keep_rolled(builder)
            _fetch(builder, builder.gep(first, [i]))

    return types.void(array, types.int64, types.int64), emit


def _few_turns(typing: Any) -> Any:
    """Say that the loop which calls this is short. Unrolling it would cost more than it saves."""
    return types.void(), lambda _, builder, __, ___: _keep_rolled(builder)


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
prefetch: Any = intrinsic(_prefetch)
send_for: Any = intrinsic(_send_for)
few_turns: Any = intrinsic(_few_turns)
copy: Any = intrinsic(_copy)
