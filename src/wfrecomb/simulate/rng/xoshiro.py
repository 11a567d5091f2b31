"""Random words in bulk: eight xoshiro256++ generators (Blackman and Vigna, ACM TOMS 47, 2021).

They are several times faster than Philox, which seeds them. There are eight on every processor:
LLVM splits the vector where the registers are narrower, and the bits stay the same.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
STATE_WORDS = 4 * LANES


@intrinsic  # type: ignore[untyped-decorator]
def xoshiro(_: Any, state: Any, out: Any, steps: Any) -> Any:
    """Advance `state`, laid out as [word, lane], and write `out` as [step, lane].

    It is written in LLVM's terms because Numba cannot keep a vector in registers across a loop.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(64), LANES)

        def row(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(
                context, builder, arguments[argument]
            )
            return builder.gep(array.data, [builder.mul(index, ir.IntType(64)(LANES))])

        def as_vector(pointer: Any) -> Any:
            return builder.bitcast(pointer, vector.as_pointer())

        def rotated(x: Any, k: int) -> Any:
            return builder.or_(builder.shl(x, vector(k)), builder.lshr(x, vector(64 - k)))

        stored = [as_vector(row(0, ir.IntType(64)(word))) for word in range(4)]
        held = [cgutils.alloca_once_value(builder, builder.load(at, align=8)) for at in stored]
        with cgutils.for_range(builder, arguments[2]) as loop:
            s0, s1, s2, s3 = map(builder.load, held)
            result = builder.add(rotated(builder.add(s0, s3), 23), s0)
            builder.store(result, as_vector(row(1, loop.index)), align=8)
            s2, s3, shifted = builder.xor(s2, s0), builder.xor(s3, s1), builder.shl(s1, vector(17))
            after = (
                builder.xor(s0, s3),
                builder.xor(s1, s2),
                builder.xor(s2, shifted),
                rotated(s3, 45),
            )
            for value, at in zip(after, held, strict=True):
                builder.store(value, at)
        for value, at in zip(held, stored, strict=True):
            builder.store(builder.load(value), at, align=8)

    return types.void(state, out, types.int64), generate
