"""Random numbers one at a time, for a kernel whose cost they would be: they are made in bulk."""

from typing import NamedTuple, Self

import numpy as np
from numpy import int64, uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import log, multiply_high, reinterpret
from wfrecomb.simulate.rng.philox import Bits, fill_bulk, new_stream, start, to_uniform

_SIZE = 128


class Draws(NamedTuple):
    stream: Array
    words: Array  # the last entry counts those that are left
    exponentials: Array  # the same, with the floats as their bits

    @classmethod
    def empty(cls) -> Self:
        return cls(new_stream(), np.zeros(_SIZE + 1, uint64), np.zeros(_SIZE + 1, uint64))


@inlined
def restart(draws: Draws, key: Bits, replicate: int) -> None:
    start(draws.stream, key, replicate, 0)
    draws.words[_SIZE] = draws.exponentials[_SIZE] = 0


@kernel
def _refill(stream: Array, pool: Array, as_exponentials: bool) -> None:
    fill_bulk(stream, pool, _SIZE)
    for i in range(_SIZE * as_exponentials):
        pool[i] = reinterpret(-log(to_uniform(pool[i])))
    pool[_SIZE] = _SIZE


@inlined
def _next(stream: Array, pool: Array, as_exponentials: bool) -> Bits:
    if not pool[_SIZE]:
        _refill(stream, pool, as_exponentials)
    pool[_SIZE] -= uint64(1)
    return pool[pool[_SIZE]]


@inlined
def word(draws: Draws) -> Bits:
    return _next(draws.stream, draws.words, False)


@inlined
def uniform(draws: Draws) -> float:
    return to_uniform(word(draws))


@inlined
def exponential(draws: Draws) -> float:
    return float(reinterpret(_next(draws.stream, draws.exponentials, True)))


@inlined
def below(draws: Draws, bound: int) -> int:
    """As `philox.below`."""
    size, bits = uint64(bound), word(draws)
    while bits * size < size and bits * size < (uint64(0) - size) % size:
        bits = word(draws)
    return int(int64(multiply_high(bits, size)))
