"""Sixteen descent labels at a time. Loops as short as an animal's are not vectorised for us.

An animal is given by where its labels begin in one flat array: those of one copy, then the other's.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
BLOCK = 8 * LANES  # loci that four random words serve: each lane has two bits for each turn
_LABEL, _WORD = ir.IntType(16), ir.IntType(64)
_LABELS = ir.VectorType(_LABEL, LANES)


def _turns(builder: Any, loci: Any) -> Any:
    return cgutils.for_range_slice(builder, _WORD(0), loci, _WORD(LANES))


def _copies(builder: Any, data: Any, animal: Any, locus: Any, loci: Any) -> list[Any]:
    """Where each copy's labels lie, from some locus on."""
    first = builder.add(animal, locus)
    starts = first, builder.add(first, loci)
    return [builder.bitcast(builder.gep(data, [i]), _LABELS.as_pointer()) for i in starts]


def _reduced(builder: Any, how: str, vector: Any) -> Any:
    shape, name = ir.FunctionType(_LABEL, [_LABELS]), f"llvm.vector.reduce.{how}.v{LANES}i16"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [vector])


def _inherit(typing: Any, labels: Any, family: Any, loci: Any, count: Any, luck: Any) -> Any:
    """At so many loci, give the young one of its mother's two labels and one of its father's."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data, loci = context.make_array(labels)(context, builder, arguments[0]).data, arguments[2]
        *parents, young = cgutils.unpack_tuple(builder, arguments[1])
        words = ir.VectorType(_WORD, 4)(None)
        for i, word in enumerate(cgutils.unpack_tuple(builder, arguments[4])):
            words = builder.insert_element(words, word, _WORD(i))
        unused = cgutils.alloca_once_value(builder, builder.bitcast(words, _LABELS))
        with _turns(builder, arguments[3]) as (locus, _):
            own = _copies(builder, data, young, locus, loci)
            for parent, copy in zip(parents, own, strict=True):
                bits, places = builder.load(unused), _copies(builder, data, parent, locus, loci)
                first = builder.icmp_signed("<", bits, _LABELS(None))
                both = (builder.load(place, align=2) for place in places)
                builder.store(builder.select(first, *both), copy, align=2)
                builder.store(builder.add(bits, bits), unused)

    three, four = types.UniTuple(types.int64, 3), types.UniTuple(types.uint64, 4)
    return types.void(labels, three, types.int64, types.int64, four), emit


def _matching(typing: Any, labels: Any, animal: Any, loci: Any, mask: Any) -> Any:
    """The loci at which the two labels match: how many, and the lowest label among them.

    That is after an exclusive or with `mask`. With none, it is 65,535.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, masks = context.make_array(labels)(context, builder, arguments[0]).data, _LABELS(None)
        for lane in range(LANES):
            masks = builder.insert_element(masks, arguments[3], _LABEL(lane))
        highest = _LABELS([-1] * LANES)
        found, least = (cgutils.alloca_once_value(builder, v) for v in (_LABELS(None), highest))
        with _turns(builder, arguments[2]) as (locus, _):
            places = _copies(builder, data, arguments[1], locus, arguments[2])
            one, other = (builder.load(place, align=2) for place in places)
            same, low = builder.icmp_unsigned("==", one, other), builder.load(least)
            builder.store(builder.add(builder.load(found), builder.zext(same, _LABELS)), found)
            ranks = builder.select(same, builder.xor(one, masks), highest)
            builder.store(builder.select(builder.icmp_unsigned("<", ranks, low), ranks, low), least)
        both = (("add", found), ("umin", least))
        results = [_reduced(builder, how, builder.load(vector)) for how, vector in both]
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(types.uint16, 2)(labels, types.int64, types.int64, types.uint16), emit


inherit: Any = intrinsic(_inherit)
matching: Any = intrinsic(_matching)
