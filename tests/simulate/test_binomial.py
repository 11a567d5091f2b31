import decimal
import math
from decimal import Decimal

import numpy as np
import pytest

from tests.checks import SEED, assert_binomial, assert_close
from wfrecomb.jit import kernel
from wfrecomb.simulate.rng import philox
from wfrecomb.simulate.rng.binomial import (
    binomial,
    binomials,
    log_mass_bounds,
    log_mass_ratio,
    workspace,
)

KEY = np.uint64(SEED)
DRAWS = 400_000
EXTREMES = [
    (1, 0.5),
    (5, 0.3),
    (19, 0.5),
    (20, 0.5),
    (21, 0.49),
    (1000, 0.00999),
    (1000, 0.01),
    (1000, 0.3),
    (10**12, 1e-15),
    (10**12, 1e-12),
    (10**12, 9.99e-12),
    (10**12, 1.001e-11),
    (10**12, 1e-6),
    (10**12, 0.5),
    (10**12 - 1, 1 / 3),
    (10**15, 1e-15),
]


@kernel
def draw(stream, n, weight, other, out):
    for i in range(len(out)):
        out[i] = binomial(stream, n, weight, other)


@kernel
def ratio(n, p, k):
    return log_mass_ratio(n, p, k)


def one_by_one(n, weight, other, draws=DRAWS):
    stream, out = philox.new_stream(), np.zeros(draws, dtype=np.int64)
    philox.start(stream, KEY, 0, 0)
    draw(stream, n, weight, other, out)
    return out


def side_by_side(n, p, first=0):
    out = np.zeros(len(n))
    binomials(KEY, first, 0, n, p, out, workspace(len(n)))
    return out


def shifted(n, p):
    """A wrong p, whose mean is off by a twentieth of a standard deviation and a little more."""
    return p + (0.05 * math.sqrt(n * p * (1 - p)) + 0.001) / n


@pytest.mark.parametrize(("n", "p"), EXTREMES)
def test_binomial(n, p):
    assert_binomial(one_by_one(n, p, 1 - p), n, p, wrong=shifted(n, p))


@pytest.mark.parametrize(("n", "p"), EXTREMES)
def test_binomials(n, p):
    draws = side_by_side(np.full(DRAWS, float(n)), np.full(DRAWS, p))
    assert_binomial(draws, n, p, wrong=shifted(n, p))


@pytest.mark.parametrize(("n", "q"), [(30, 0.4), (1000, 0.005), (10**12, 1e-12), (10**12, 2e-11)])
def test_binomial_near_one_with_weights_on_any_scale(n, q):
    assert_binomial(n - one_by_one(n, 7 * (1 - q), 7 * q), n, q, wrong=shifted(n, q))


def test_certain_outcomes():
    for n, weight, other, expected in [(0, 1, 1, 0), (9, 0, 1, 0), (9, 1, 0, 9), (9, 0, 0, 0)]:
        assert one_by_one(n, float(weight), float(other), 3).tolist() == [expected] * 3
    assert not side_by_side(np.array([0.0, 0.0, 1e12]), np.array([0.0, 0.5, 0.0])).any()


def test_a_lane_does_not_depend_on_its_neighbours():
    n, p = np.array([*EXTREMES, (0, 0.5), (7, 0.0)] * 20).T.copy()
    alone = [side_by_side(n[i : i + 1], p[i : i + 1], first=i)[0] for i in range(len(n))]
    assert side_by_side(n, p).tolist() == alone


def log_factorial(k):
    """Exact up to 1999, and from there by Stirling's series, whose next term is below 1e-26."""
    if k < 2000:
        return Decimal(math.factorial(k)).ln()

    def series(x):
        return (
            (x + Decimal("0.5")) * x.ln() - x + 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)
        )

    return series(Decimal(k)) - series(Decimal(1999)) + log_factorial(1999)


@pytest.mark.parametrize(("n", "p"), [(n, p) for n, p in EXTREMES if n * p >= 10])
def test_log_mass_ratio(n, p):
    mode, spread = math.floor((n + 1) * p), math.sqrt(n * p * (1 - p))
    near = {mode + round(z * spread) for z in (-8, -3, -1, 0, 0.3, 1, 3, 8)} | {mode + 1}
    ends = {*range(10), *range(n - 9, n + 1)} if n < 100 else set()
    with decimal.localcontext(prec=50):
        odds = (Decimal(p) / (1 - Decimal(p))).ln()

        def log_mass(k):
            return k * odds - log_factorial(k) - log_factorial(n - k)

        for k in (k for k in near | ends if 0 <= k <= n):
            # The terms that cancel are of the size of k - mode, and never of n.
            error = 1e-13 + 1e-15 * abs(k - mode)
            expected = log_mass(k) - log_mass(mode)
            assert_close(ratio(float(n), p, float(k)), expected, rel=1e-13, absolute=error)


@kernel
def bounded(n, p, k, out):
    for i in range(len(n)):
        out[0, i], out[2, i] = log_mass_bounds(n[i], p[i], k[i])
        out[1, i] = log_mass_ratio(n[i], p[i], k[i])


def test_the_bounds_hold_the_ratio_and_mostly_settle_it():
    rng = np.random.default_rng(SEED)
    n = np.floor(20 * 10 ** (11 * rng.random(DRAWS) ** 2))
    p = 0.5 * (20 / n) ** rng.random(DRAWS)
    variance, z = n * p * (1 - p), rng.standard_cauchy(DRAWS)
    k, out = np.round(n * p + z * np.sqrt(variance)).clip(0, n), np.zeros((3, DRAWS))
    bounded(n, p, k, out)
    low, exact, high = out
    assert (low < exact).all()
    assert (exact < high).all()
    assert (high - low)[(variance > 1000) & (abs(z) < 2)].max() < 0.01
