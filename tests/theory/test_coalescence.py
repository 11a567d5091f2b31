"""Lemma 1."""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_close, quick
from tests.theory.strategies import rhos
from wfrecomb import theory
from wfrecomb.model import Model
from wfrecomb.theory.finite import coalescence
from wfrecomb.theory.finite.coalescence import killed_mass_square_bound

SIZES = st.sampled_from([2, 3, 1, 10, 1000, 10**12])


def constant_by_pairs(rho, t):
    """Σ_τ E binom(|F_τ| + 1, 2), from the chances that one link and two are still uncut."""
    with decimal.localcontext(prec=60):
        rho, total = [Decimal(x) for x in rho], 0
        for x in rho:
            total += sum(1 - (1 - x) ** tau for tau in range(1, t + 1))
        for i, j in combinations(range(len(rho)), 2):
            a, b, r = rho[i], rho[j], sum(rho[i + 1 : j])
            u, v = 1, 0
            for tau in range(1, t + 1):
                u, v = u * (1 - a - b - r), v * (1 - a) * (1 - b) + u * r
                total += 1 - (1 - a) ** tau - (1 - b) ** tau + u + v
        return total


@quick
@given(rhos(most=3), SIZES, st.integers(0, 3))
def test_probability_equals_the_partition_process_exactly(rho, N, t):
    expected = reference.mean(reference.ancestry(rho, N, t), lambda state: state[1])
    assert theory.coalescence_probability(rho, N, t) == expected
    assert reference.mean(reference.killed_mass(rho, N, t), lambda x: x) == expected
    assert_close(theory.coalescence_probability([float(x) for x in rho], N, t), expected, 1e-12)


@quick
@given(rhos(most=5), SIZES, st.integers(0, 8))
def test_the_bound_holds_with_no_remainder(rho, N, t):
    n, p = len(rho), theory.coalescence_probability(rho, N, t)
    q = math.prod(Fraction(max(N - k, 0), N) for k in range(n + 1))
    assert 0 <= p <= 1 - q**t <= Fraction(n * (n + 1) * t, 2 * N)
    assert_close(theory.coalescence_bound(n, N, t), Fraction(n * (n + 1) * t, 2 * N))
    assert p <= theory.coalescence_constant(rho, t) / N * (1 + 1e-12)


@pytest.mark.parametrize("N", [1, 7, 10**12])
def test_the_bound_is_attained(N):
    assert_close(theory.coalescence_probability([1.0], N, 1), theory.coalescence_bound(1, N, 1))


@pytest.mark.parametrize("t", [64, 65, 1000, 10**6 + 1])
@pytest.mark.parametrize(("rho", "N"), [(1e-6, 10**6), (0.3, 10**12), (1e-8, 10**12), (1e-4, 2)])
def test_probability_over_long_times(rho, N, t):
    """With one link, nothing coalesces if the cut comes late or the two parts never meet."""
    with decimal.localcontext(prec=60):
        whole, apart = 1 - Decimal(rho), 1 - Decimal(1) / N
        spared = whole**t + (1 - whole) * apart * (apart**t - whole**t) / (apart - whole)
        expected = 1 - spared
    # A factor near 1 has a rounding error that its t-th power multiplies by t.
    assert_close(theory.coalescence_probability([rho], N, t), expected, rel=1e-12 + t * 1e-15)


def test_squaring_equals_stepping():
    rho = [Fraction(1, 64), Fraction(1, 16), Fraction(1, 128)]
    expected = theory.coalescence_probability(rho, 1024, 101)
    assert_close(theory.coalescence_probability([float(x) for x in rho], 1024, 101), expected)


@quick
@given(rhos(most=5), st.integers(0, 6))
def test_constant_equals_the_mean_number_of_pairs_of_parts(rho, t):
    laws = (reference.segmentation(rho, tau) for tau in range(1, t + 1))
    expected = sum(reference.mean(law, lambda G: math.comb(len(G) + 1, 2)) for law in laws)
    assert_close(theory.coalescence_constant(rho, t), expected)


@pytest.mark.parametrize("t", [1, 2, 24, 26, 2000])
@pytest.mark.parametrize(
    "rho", [[1e-12, 1e-8, 3e-10], [1e-9, 0.5, 0.0, 1e-9], [0.01, 0.005, 0.005], [0.5, 0.25, 0.25]]
)
def test_constant_against_the_pair_recursion(rho, t):
    assert_close(theory.coalescence_constant(rho, t), constant_by_pairs(rho, t))


@pytest.mark.parametrize(
    ("rho", "t"), [([0.1] * 10, 5), ([1e-8, 3e-8, 2e-8], 10**6), ([1e-6, 0.1, 1e-5], 10**5)]
)
def test_constant_is_the_limit(rho, t):
    N = 10**12
    found = N * theory.coalescence_probability(rho, N, t)
    allowance = theory.coalescence_bound(len(rho), N, t)
    assert_close(found, theory.coalescence_constant(rho, t), rel=allowance)


def test_constant_on_a_thousand_links():
    n, x, t = 1000, 5e-4, 100
    gaps = np.arange(n - 1)
    u, v, expected = np.ones(n - 1), np.zeros(n - 1), 0.0
    for tau in range(1, t + 1):
        u, v = u * (1 - (2 + gaps) * x), v * (1 - x) ** 2 + u * gaps * x
        uncut = (1 - x) ** tau
        expected += n * (1 - uncut) + ((n - 1 - gaps) * (1 - 2 * uncut + u + v)).sum()
    assert_close(theory.coalescence_constant([x] * n, t), expected)


def assert_square_is_bounded(rho, N, t):
    law = reference.killed_mass(rho, N, t)
    mean, square = (float(reference.mean(law, lambda x, k=k: x**k)) for k in (1, 2))
    bound = killed_mass_square_bound(Model.of(rho), N, t, mean)
    assert square <= bound * (1 + 1e-12)


@quick
@given(rhos(), SIZES, st.integers(0, 4))
def test_killed_mass_square_bound(rho, N, t):
    assert_square_is_bounded(rho, N, t)


@pytest.mark.parametrize("x", [1e-8, 1e-3, 0.03])
@pytest.mark.parametrize("t", [1, 2, 4])
def test_killed_mass_square_bound_where_cuts_are_rare(x, t):
    assert_square_is_bounded([x] * 5, 10**6, t)


def test_edges():
    for rho, t in [([], 5), ([0.0] * 40, 5), ([0.3, 0.2], 0)]:
        assert theory.coalescence_probability(rho, 1, t) == 0
        assert theory.coalescence_constant(rho, t) == 0
    assert_close(theory.coalescence_probability([0.3, 0.2], 1, 4), 1 - 0.5**4)
    assert theory.coalescence_probability([0.1] * 10, 1, 1) == pytest.approx(1)
    assert 1 - 1e-12 < theory.coalescence_probability([0.3, 0.2], 2, 10**9) <= 1
    assert_close(theory.coalescence_constant([1.0], 10**9), 1e9)


@pytest.mark.parametrize("scale", [1e-8, 1])
def test_both_routes_to_the_constant_of_coalescence(scale):
    model = Model.of(
        scale * np.array([0.2, 0.5, 0, 0.3, 0.9, 0.25, 0.4, 0.7]), {"m": 2, "p": 0.1}, 2
    )
    times = [0, 1, 2, 9]
    by_chain = 1e30 * coalescence.coalescence_path(model, 10**30, times)
    assert_close(coalescence.coalescence_constant_path(model, times), by_chain)


def test_the_constant_of_coalescence_ends_with_every_site_apart():
    early, late = coalescence.coalescence_constant_path(
        Model.of([inf] * 7, "poisson"), [200, 10**9]
    )
    assert_close(late - early, 28 * (10**9 - 200))


def test_fractions_stay_exact_with_a_single_crossover():
    rho = [Fraction(1, 5), Fraction(7, 20)]
    assert theory.coalescence_probability(rho, 6, 3, ploidy=2) == Fraction(4639, 10800)
    coefficients = theory.partition_coefficients(rho, 3)
    assert sum(coefficients.values()) == 1
    assert coefficients[(0,), (1, 2)] == theory.coefficient(rho, [0], 3)
