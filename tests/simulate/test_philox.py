import math

import numpy as np
import pytest

from tests.checks import SEED, assert_binomial, assert_law, tally
from wfrecomb.jit import kernel
from wfrecomb.simulate.rng import philox
from wfrecomb.simulate.rng.xoshiro import LANES, xoshiro

KEY = np.uint64(SEED)
DRAWS = 100_000


@kernel
def block_of(key, replicate, position):
    return philox.philox(key, replicate, position)


@kernel
def draw_words(stream, out):
    for i in range(len(out)):
        out[i] = philox.word(stream)


@kernel
def draw_below(stream, bound, out):
    for i in range(len(out)):
        out[i] = philox.below(stream, bound)


@kernel
def draw_floats(stream, out):
    for i in range(len(out)):
        out[i, 0], out[i, 1] = philox.uniform(stream), philox.exponential(stream)


def started(replicate=0, position=0):
    stream = philox.new_stream()
    philox.start(stream, KEY, replicate, position)
    return stream


def below(bound, count):
    out = np.zeros(count, dtype=np.int64)
    draw_below(started(), bound, out)
    return out


def fill_below(bound, count):
    words, out = np.zeros(count // 2 + 8, dtype=np.uint64), np.zeros(count, dtype=np.uint32)
    philox.fill_below(started(), bound, count, words, out)
    return out


def joined(low, high):
    return np.uint64(low | high << 32)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_known_answers(counter, key, expected):
    """The vectors for Philox4x32-10 in Random123's kat_vectors."""
    found = block_of(joined(*key), joined(*counter[2:]), joined(*counter[:2]))
    assert found == (joined(*expected[:2]), joined(*expected[2:]))


def test_a_stream_is_the_generator_at_rising_positions():
    positions = range(2**32 - 20, 2**32 + 17)
    expected = [word for at in positions for word in block_of(KEY, np.uint64(5), np.uint64(at))]
    singly, at_once = np.zeros((2, len(expected)), dtype=np.uint64)
    draw_words(started(5, positions[0]), singly)
    philox.fill(started(5, positions[0]), at_once, len(positions))
    assert singly.tolist() == at_once.tolist() == expected


def test_uniforms_are_never_0_or_1():
    assert 0 < philox.to_uniform(np.uint64(0)) < 1e-15
    assert 1 - 1e-15 < philox.to_uniform(np.uint64(2**64 - 1)) < 1


def test_uniform_and_exponential():
    out = np.zeros((DRAWS, 2))
    draw_floats(started(), out)
    tenths = dict.fromkeys(range(10), 0.1)
    assert_law(tally((10 * out[:, 0]).astype(int), int), tenths, wrong=tenths | {0: 0.11, 9: 0.09})
    law, wrong = (
        {k: math.exp(-rate * k) * -math.expm1(-rate) for k in range(40)} for rate in (1, 1.05)
    )
    assert_law(tally(out[:, 1].astype(int), int), law, wrong=wrong)


@pytest.mark.parametrize(("draw", "bound"), [(below, 3 * 2**61), (fill_below, 3 * 2**30)])
def test_no_bias_where_multiplying_alone_has_much(draw, bound):
    # These are the chances of each remainder if nothing is rejected.
    naive = {0: 3 / 8, 1: 3 / 8, 2: 1 / 4} if draw is below else {0: 1 / 2, 1: 1 / 4, 2: 1 / 4}
    values = draw(bound, DRAWS)
    assert 0 <= values.min() <= values.max() < bound
    thirds = dict.fromkeys(range(3), 1 / 3)
    assert_law(tally(values % 3, int), thirds, wrong=naive)
    assert_law(tally(values // (bound // 3), int), thirds, wrong=naive)


@pytest.mark.parametrize("draw", [below, fill_below])
def test_small_bounds(draw):
    assert not draw(1, 101).any()
    pairs = {(a, b): 1 / 49 for a in range(7) for b in range(7)}
    repeats = {(a, b): 0.05 / 7 * (a == b) + 0.95 / 49 for a, b in pairs}
    assert_law(tally(draw(7, DRAWS).reshape(-1, 2)), pairs, wrong=repeats)


def test_the_low_bits_are_random_below_a_trillion():
    ones = np.bitwise_count(below(10**12, DRAWS) % 2**12)
    assert_binomial(ones, 12, 0.5, wrong=0.49)


@kernel
def draw_bulk(state, out):
    xoshiro(state, out, len(out) // LANES)


def test_each_bulk_lane_is_xoshiro256_plus_plus():
    # The reference implementation's first outputs from the state 1, 2, 3, 4.
    known = [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
        9228616714210784205,
        9973669472204895162,
    ]
    for lane in range(LANES):
        state, out = np.full((4, LANES), 7, dtype=np.uint64), np.zeros((6, LANES), dtype=np.uint64)
        state[:, lane] = 1, 2, 3, 4
        for half in (out[:3], out[3:]):
            draw_bulk(state.ravel(), half.ravel())
        assert out[:, lane].tolist() == known
