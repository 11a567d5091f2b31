"""Random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011).

The generator is a function of a key and a counter. Half of the counter is the replicate and half
is the position in its stream, so the streams of two replicates cannot overlap.
"""

from typing import Any

import numpy as np
from numpy import int64, uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import log, multiply_high, reinterpret
from wfrecomb.simulate.rng.xoshiro import LANES, STATE_WORDS, xoshiro

Bits = Any  # an unsigned 64-bit integer

_LOW, _HALF = uint64(0xFFFFFFFF), uint64(32)

# A stream is an array: these fields, the state of its bulk generator, a pool of exponential
# variates, and a buffer of words.
_KEY, _REPLICATE, _POSITION, _CURSOR, _SEEDED, _POOLED, _BULK = range(7)
_POOL, _POOL_SIZE = _BULK + STATE_WORDS, 64
_BUFFER = _POOL + _POOL_SIZE
_LENGTH = _BUFFER + 16


@inlined
def philox(key: Bits, replicate: Bits, position: Bits) -> tuple[Bits, Bits]:
    """128 random bits."""
    c0, c1 = uint64(position) & _LOW, uint64(position) >> _HALF
    c2, c3 = uint64(replicate) & _LOW, uint64(replicate) >> _HALF
    k0, k1 = key & _LOW, key >> _HALF
    for _ in range(10):
        p0, p1 = uint64(0xD2511F53) * (c0 & _LOW), uint64(0xCD9E8D57) * (c2 & _LOW)
        # The upper halves hold rubbish until the end: masking them each round costs time.
        c0, c1, c2, c3 = (p1 >> _HALF) ^ c1 ^ k0, p1, (p0 >> _HALF) ^ c3 ^ k1, p0
        k0, k1 = k0 + uint64(0x9E3779B9), k1 + uint64(0xBB67AE85)
    return (c0 & _LOW) | (c1 << _HALF), (c2 & _LOW) | (c3 << _HALF)


@inlined
def to_uniform(bits: Bits) -> float:
    """A float strictly between 0 and 1."""
    return (float(int64(bits >> uint64(12))) + 0.5) * 2.0**-52


def new_stream() -> Array:
    return np.zeros(_LENGTH, dtype=uint64)


@inlined
def start(stream: Array, key: Bits, replicate: int, position: int) -> None:
    stream[_KEY], stream[_REPLICATE], stream[_POSITION] = key, replicate, position
    stream[_CURSOR], stream[_SEEDED], stream[_POOLED] = _LENGTH, 0, 0


@inlined
def fill(stream: Array, out: Array, pairs: int) -> None:
    """Write the stream's next `2 * pairs` words to `out`."""
    key, replicate, position = stream[_KEY], stream[_REPLICATE], stream[_POSITION]
    for i in range(pairs):
        out[2 * i], out[2 * i + 1] = philox(key, replicate, position + uint64(i))
    stream[_POSITION] = position + uint64(pairs)


@kernel
def _fill_buffer(stream: Array) -> None:
    fill(stream, stream[_BUFFER:], (_LENGTH - _BUFFER) // 2)


@inlined
def word(stream: Array) -> Bits:
    cursor = stream[_CURSOR]
    if cursor == _LENGTH:
        _fill_buffer(stream)
        cursor = uint64(_BUFFER)
    stream[_CURSOR] = cursor + uint64(1)
    return stream[cursor]


@inlined
def uniform(stream: Array) -> float:
    return to_uniform(word(stream))


@inlined
def exponential(stream: Array) -> float:
    return -log(uniform(stream))


@kernel
def _fill_pool(stream: Array) -> None:
    pool = stream[_POOL:_BUFFER]
    fill(stream, pool, _POOL_SIZE // 2)
    for i in range(len(pool)):
        pool[i] = reinterpret(-log(to_uniform(pool[i])))
    stream[_POOLED] = _POOL_SIZE


@inlined
def pooled_exponential(stream: Array) -> float:
    """For callers that need many: their logarithms are taken a vector at a time."""
    if not stream[_POOLED]:
        _fill_pool(stream)
    stream[_POOLED] -= uint64(1)
    return float(reinterpret(stream[uint64(_POOL) + stream[_POOLED]]))


@inlined
def below(stream: Array, bound: int) -> int:
    """An unbiased integer in `0..bound-1` (Lemire, ACM TOMACS 29, 2019)."""
    size = uint64(bound)
    while True:
        bits = word(stream)
        low = bits * size
        if low >= size or low >= (uint64(0) - size) % size:
            return int(int64(multiply_high(bits, size)))


@kernel
def _seed_bulk(stream: Array) -> None:
    fill(stream, stream[_BULK:], STATE_WORDS // 2)
    stream[_SEEDED] = 1


@inlined
def fill_bulk(stream: Array, out: Array, count: int) -> None:
    """Write at least `count` words to `out`, whose length is a multiple of eight."""
    if not stream[_SEEDED]:
        _seed_bulk(stream)
    xoshiro(stream[_BULK:], out, (count + LANES - 1) // LANES)


@kernel
def fill_below(stream: Array, bound: int, count: int, words: Array, out: Array) -> None:
    """Write `count` unbiased integers below `bound` < 2³² to `out`, from 32 bits each."""
    fill_bulk(stream, words, (count + 1) // 2)
    halves = words.view(np.uint32)
    size = uint64(bound) & _LOW
    threshold = np.uint32((uint64(1) << _HALF) % size)
    least = threshold
    for i in range(count):
        product = uint64(halves[i]) * size
        out[i] = product >> _HALF
        least = min(least, np.uint32(product))
    if least < threshold:
        for i in range(count):
            if np.uint32(uint64(halves[i]) * size) < threshold:
                out[i] = below(stream, bound)
