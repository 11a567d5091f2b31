"""The steps that use the processor's wide instructions.

They are written in LLVM's terms because Numba cannot use the bits of a number as a vector's mask.
LLVM splits the vectors where registers are narrower, and the integers stay the same.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from wfrecomb.jit import inlined
from wfrecomb.model import Array
from wfrecomb.model.records.bits import TILE

LANES = 32  # windows that are inherited in one step
STRIDE = 16  # numbers that are searched or moved in one step; arrays need so many to spare
_INT32 = ir.IntType(32)


def _data(context: Any, builder: Any, signature: Any, arguments: Any, index: int) -> Any:
    return context.make_array(signature.args[index])(context, builder, arguments[index]).data


def _spread(builder: Any, value: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT32, lanes)(None))


def _as_mask(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), bits.type.width))


@intrinsic  # type: ignore[untyped-decorator]
def blend(_: Any, table: Any, target: Any, first: Any, second: Any, mask: Any) -> Any:
    """Copy 32 numbers to a flat index: from `second` where `mask` is set, and else from `first`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data, vector = (
            _data(context, builder, signature, arguments, 0),
            ir.VectorType(_INT32, LANES),
        )
        at = [builder.bitcast(builder.gep(data, [i]), vector.as_pointer()) for i in arguments[1:4]]
        unset, chosen = (builder.load(each, align=4) for each in at[1:])
        builder.store(
            builder.select(_as_mask(builder, arguments[4]), chosen, unset), at[0], align=4
        )

    return types.void(table, types.int64, types.int64, types.int64, types.uint32), generate


@intrinsic  # type: ignore[untyped-decorator]
def weigh(_: Any, words: Any, weights: Any, count: Any, out: Any, start: Any) -> Any:
    """For each of 64 bits, sum the `weights` of those first `count` `words` in which it is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        words, weights, out = (_data(context, builder, signature, arguments, i) for i in (0, 1, 3))
        vector = ir.VectorType(_INT32, TILE)
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, arguments[2]) as loop:
            word, weight = (builder.load(builder.gep(x, [loop.index])) for x in (words, weights))
            before = builder.load(total)
            added = builder.add(before, _spread(builder, weight, TILE))
            builder.store(builder.select(_as_mask(builder, word), added, before), total)
        target = builder.bitcast(builder.gep(out, [arguments[4]]), vector.as_pointer())
        builder.store(builder.load(total), target, align=4)

    return types.void(words, weights, types.int64, out, types.int64), generate


def _stride_at(context: Any, builder: Any, signature: Any, arguments: Any, index: int) -> Any:
    """A pointer to a stride of the array that is this argument, from the index that follows it."""
    first = builder.gep(
        _data(context, builder, signature, arguments, index), [arguments[index + 1]]
    )
    kind = context.get_data_type(signature.args[index].dtype)
    return builder.bitcast(first, ir.VectorType(kind, STRIDE).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _move(_: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (_stride_at(context, builder, signature, arguments, i) for i in (0, 2))
        builder.store(builder.load(source, align=8), target, align=8)

    return types.void(source, types.int64, target, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _leading(_: Any, values: Any, start: Any, most: Any) -> Any:
    """How many of a stride's values come before the first one that is above `most`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stride = builder.load(_stride_at(context, builder, signature, arguments, 0), align=8)
        compare = builder.fcmp_ordered if most == types.float64 else builder.icmp_unsigned
        above = compare(">", stride, _spread(builder, arguments[2], STRIDE))
        bits = builder.cttz(builder.bitcast(above, ir.IntType(STRIDE)), ir.IntType(1)(0))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(values, types.int64, values.dtype), generate


@inlined
def move(source: Array, start: int, stop: int, target: Array, to: int) -> int:
    """Copy a short run of 64-bit numbers, and up to a stride more. Returns where it now ends."""
    _move(source, start, target, to)
    for done in range(STRIDE, stop - start, STRIDE):
        _move(source, start + done, target, to + done)
    return to + stop - start


@inlined
def after(values: Array, start: int, stop: int, most: Any) -> int:
    """The place of the first that is above `most`, in a short rising run; or else its `stop`."""
    passed = _leading(values, start, most)
    while start + STRIDE < stop and passed == STRIDE:
        start += STRIDE
        passed = _leading(values, start, most)
    return int(min(start + passed, stop))
