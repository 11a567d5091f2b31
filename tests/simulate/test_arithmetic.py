import math

import numpy as np

from tests.checks import SEED, assert_close
from wfrecomb.jit import kernel
from wfrecomb.simulate.rng.arithmetic import exp, expm1, log, log1p, multiply_high

FEW_ULPS = 4 * 2.0**-52
NEAR = 1 + np.arange(-8, 9) * 2.0**-52


@kernel
def logs(x, out):
    for i in range(len(x)):
        out[i] = log(x[i])


@kernel
def logs_of_one_plus(x, out):
    for i in range(len(x)):
        out[i] = log1p(x[i])


@kernel
def upper_half(a, b):
    return multiply_high(a, b)


def test_log():
    switches = np.outer([0.5**0.5, 1, 2**0.5, 2], NEAR).ravel()
    x = np.concatenate([np.geomspace(3e-308, 1e308, 20_000), np.linspace(0.5, 2, 20_000), switches])
    out = np.zeros(len(x))
    logs(x, out)
    assert_close(out, [math.log(value) for value in x], rel=FEW_ULPS)


def test_log1p():
    small = np.geomspace(1e-300, 1 - 2.0**-53, 20_000)
    switches = np.outer([0.5**0.5, 1, 2**0.5], NEAR).ravel() - 1
    x = np.concatenate([small, -small, np.linspace(-0.999, 3, 20_000), 1 / small, switches])
    out = np.zeros(len(x))
    logs_of_one_plus(x, out)
    assert_close(out, [math.log1p(value) for value in x], rel=FEW_ULPS)


def test_multiply_high():
    words = np.random.default_rng(SEED).integers(2**64, size=(50, 2), dtype=np.uint64).tolist()
    for a, b in [*words, (0, 5), (2**64 - 1, 2**64 - 1), (2**63, 2)]:
        assert upper_half(np.uint64(a), np.uint64(b)) == a * b >> 64


@kernel
def exponentials(x, out):
    for i in range(len(x)):
        out[i, 0], out[i, 1] = exp(x[i]), expm1(x[i])


def test_exp_and_expm1():
    x = -np.append(np.geomspace(1e-300, 600, 3000), np.linspace(0, 20, 3000))
    exponentials(x, out := np.empty((len(x), 2)))
    assert_close(out[:, 0], np.exp(x), rel=1e-13)
    assert_close(out[:, 1], np.expm1(x), rel=1e-15)
    exponentials(np.array([-np.inf]), out)
    assert out[0, 1] == -1
