import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_close, counts_of, dense, quick
from tests.theory.strategies import models
from wfrecomb import theory
from wfrecomb.model import Model
from wfrecomb.theory.finite.moments import moments_path, variance_path


def assert_equals_brute_force(rho, shape, population, t):
    rho, z0, N = [float(x) for x in rho], counts_of(population, shape), len(population)
    law = reference.wright_fisher(rho, population, t)
    p = reference.deterministic(rho, reference.frequencies(population), t)
    mean = reference.mean(law, lambda z: counts_of(z, shape) / N)
    assert_close(theory.expected_population(rho, z0, t), mean, absolute=1e-14)
    error = reference.mean(law, lambda z: reference.squared_error(z, p))
    assert_close(theory.mse(rho, z0, t), error, absolute=1e-14)
    moments = moments_path(Model.of(rho), z0 / N, N, [t])
    variance = reference.mean(law, lambda z: (counts_of(z, shape) / N - mean) ** 2)
    assert_close(variance_path(Model.of(rho), z0 / N, N, [t])[0], variance.ravel(), absolute=1e-14)
    assert_close(moments.squared_bias, [((mean - dense(p, shape)) ** 2).sum()], absolute=1e-14)
    if N > 1:
        pairs = reference.mean(law, lambda z: sum(z.count(x) - 1 for x in z))
        assert_close(moments.same_type, [pairs / (N * (N - 1))], absolute=1e-14)


@quick
@given(models(most_links=2, most_individuals=3), st.integers(0, 2))
def test_moments_of_any_tiny_population(model, t):
    assert_equals_brute_force(*model, t)


@pytest.mark.parametrize(
    ("rho", "shape", "population", "t"),
    [
        ([0.25, 0.3], (2, 2, 2), [(0, 0, 0), (0, 1, 0), (1, 1, 1)], 4),
        ([0.1, 0.2, 0.3], (2, 2, 2, 2), [(0, 0, 0, 0), (1, 1, 1, 1)], 3),
        ([0.5], (3, 2), [(0, 0), (1, 1), (2, 1), (2, 1)], 3),
        ([0.25], (2, 2), [(0, 0), (1, 1)], 100),
        ([0.5, 0.5], (2, 1, 2), [(0, 0, 0), (1, 0, 1)], 3),
        ([0.25, 0.3], (2, 2, 2), [(0, 1, 0)], 3),
        ([], (3,), [(0,), (1,), (1,), (2,)], 3),
    ],
)
def test_moments_against_brute_force(rho, shape, population, t):
    assert_equals_brute_force(rho, shape, population, t)


def test_expected_population_on_seven_sites():
    """Steps (A1) to (A3): each part of Σ_t takes a different founder."""
    rho, shape = [0.1, 0.02, 0.2, 0.05, 0.15, 0.3], (2,) * 7
    founders = [(0,) * 7, (1, 0, 1, 1, 0, 1, 1)]

    def types(sigma):
        pairs = [(founders[0], founders[1]), (founders[1], founders[0])]
        return reference.frequencies(
            [tuple((a if i in sigma[0] else b)[i] for i in range(7)) for a, b in pairs]
        )

    expected = dense(reference.then(reference.partition_law(rho, 2, 4), types), shape)
    assert_close(theory.expected_population(rho, counts_of(founders, shape), 4), expected)


def test_one_individual_tends_to_the_solution():
    """Theorem 2: the distance is at most the chance of a coalescence."""
    rho, p0 = [0.1, 0.2], dense({(0, 0, 0): 0.5, (1, 1, 1): 0.25, (0, 1, 0): 0.25}, (2, 2, 2))
    for N in 4, 400, 4 * 10**8:
        gap = theory.expected_population(rho, N * p0, 5) - theory.solution(rho, p0, 5)
        assert 0 < np.abs(gap).sum() / 2 <= theory.coalescence_probability(rho, N, 5)


@pytest.mark.parametrize("t", [1, 200, 10**6])
@pytest.mark.parametrize("N", [4, 10**6, 10**12])
def test_mse_of_one_site_is_the_lost_heterozygosity(N, t):
    expected = -0.375 * math.expm1(t * math.log1p(-1 / N))
    assert_close(theory.mse([], [N // 4, 3 * N // 4], t), expected, rel=1e-12 + t * 1e-15)


def test_a_population_of_one_type_has_no_error():
    assert_close(theory.mse([0.3, 0.2], dense({(1, 0, 1): 50}, (2, 2, 2)), 7), 0, absolute=1e-15)
