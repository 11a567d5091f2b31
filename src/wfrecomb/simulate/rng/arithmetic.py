"""Arithmetic that vectorises and gives the same bits on every processor, as libm's does not."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from wfrecomb.jit import inlined

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN2 = 0.6931471805599453
_INVERSE_FACTORIALS = tuple(1 / math.factorial(k) for k in range(14, 0, -1))


@intrinsic  # type: ignore[untyped-decorator]
def reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    target = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(value), generate


@intrinsic  # type: ignore[untyped-decorator]
def multiply_high(_: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of the product of two unsigned 64-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """A hint that the element at this flat index will soon be read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        read, keep, is_data = map(ir.IntType(32), (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[read.type] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, read, keep, is_data])

    return types.void(array, types.int64), generate


@inlined
def _twice_atanh(s: float) -> float:
    """log((1 + s)/(1 - s)) to rounding error, for |s| ≤ 0.172."""
    z = s * s
    w = z * z
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
    even = 2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17 + w * (2 / 21))))
    return 2 * s + s * (z * odd + w * even)


@inlined
def _split(x: float) -> tuple[int, float]:
    """`x` as a power of two and a mantissa between √½ and √2."""
    bits = reinterpret(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    return exponent, reinterpret(bits - (exponent << 52))


@inlined
def log(x: float) -> float:
    """The logarithm of a positive, normal float, to a few units in the last place."""
    exponent, mantissa = _split(x)
    return exponent * _LN2 + _twice_atanh((mantissa - 1) / (mantissa + 1))


@inlined
def log1p(x: float) -> float:
    """log(1 + x), accurate for tiny `x` too."""
    exponent, mantissa = _split(1 + x)
    excess = x if exponent == 0 else mantissa - 1
    return exponent * _LN2 + _twice_atanh(excess / (2 + excess))


@inlined
def _reduced_expm1(x: float) -> tuple[float, float]:
    """exp(x) as scale × (1 + rest), with a power of two for the scale. `x` is at most 0."""
    x = max(x, -700.0)
    halvings = int(0.5 - x / _LN2)
    x += halvings * _LN2
    rest = 0.0
    for coefficient in _INVERSE_FACTORIALS:
        rest = (rest + coefficient) * x
    return reinterpret((1023 - halvings) << 52), rest


@inlined
def exp(x: float) -> float:
    scale, rest = _reduced_expm1(x)
    return scale + scale * rest


@inlined
def expm1(x: float) -> float:
    scale, rest = _reduced_expm1(x)
    return (scale - 1) + scale * rest
