"""Sixteen descent labels at a time. Loops as short as an animal's are not vectorised for us."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

LANES = 16
_LABEL = ir.IntType(16)
_LABELS, _FLAGS = ir.VectorType(_LABEL, LANES), ir.VectorType(ir.IntType(1), LANES)


def _copies(context: Any, builder: Any, kind: Any, labels: Any, first: Any) -> list[Any]:
    """Where each copy's labels lie from some locus on, in an array by (copy, locus)."""
    array = context.make_array(kind)(context, builder, labels)
    starts = first, builder.add(first, builder.extract_value(array.shape, 1))
    return [builder.bitcast(builder.gep(array.data, [i]), _LABELS.as_pointer()) for i in starts]


def _inherit(typing: Any, mother: Any, father: Any, young: Any, first: Any, bits: Any) -> Any:
    """Give the young one of each parent's two labels at each locus, as the lowest 32 bits say."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *parents, own = (_copies(context, builder, young, a, arguments[3]) for a in arguments[:3])
        for copy, parent in enumerate(parents):
            luck = builder.trunc(
                builder.lshr(arguments[4], arguments[4].type(LANES * copy)), _LABEL
            )
            both = (builder.load(labels, align=2) for labels in parent)
            builder.store(builder.select(builder.bitcast(luck, _FLAGS), *both), own[copy], align=2)

    return types.void(mother, father, young, types.int64, types.uint64), emit


def _matching(typing: Any, labels: Any, first: Any) -> Any:
    """At how many of the loci the two labels are the same."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = (builder.load(at, align=2) for at in _copies(context, builder, labels, *arguments))
        return builder.ctpop(builder.bitcast(builder.icmp_unsigned("==", *both), _LABEL))

    return types.uint16(labels, types.int64), emit


def _lowest_matching(typing: Any, labels: Any, first: Any, mask: Any) -> Any:
    """The lowest of those labels after an exclusive or with `mask`, or else 65,535."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _copies(context, builder, labels, *arguments[:2])
        (one, other), masks = (builder.load(at, align=2) for at in places), _LABELS(None)
        for lane in range(LANES):
            masks = builder.insert_element(masks, arguments[2], _LABEL(lane))
        same = builder.icmp_unsigned("==", one, other)
        ranks = builder.select(same, builder.xor(one, masks), _LABELS([-1] * LANES))
        shape, name = ir.FunctionType(_LABEL, [_LABELS]), f"llvm.vector.reduce.umin.v{LANES}i16"
        return builder.call(get_or_insert_function(builder.module, shape, name), [ranks])

    return types.uint16(labels, types.int64, types.uint16), emit


inherit: Any = intrinsic(_inherit)
matching: Any = intrinsic(_matching)
lowest_matching: Any = intrinsic(_lowest_matching)
