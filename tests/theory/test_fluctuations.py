"""The constant of Proposition 1, and two bounds on small populations that the verdicts use."""

from itertools import product

import numpy as np
import pytest
from scipy.special import gammaln

from tests.checks import assert_close, dense
from wfrecomb import theory
from wfrecomb.theory.finite import moments_path
from wfrecomb.theory.fluctuations import mse_constant_path


def phi(rho, z):
    """Φ of each row of populations."""
    after = (1 - sum(rho)) * z
    for link, weight in enumerate(rho):
        before, beyond = tuple(range(1, link + 2)), tuple(range(link + 2, z.ndim))
        after = after + weight * z.sum(beyond, keepdims=True) * z.sum(before, keepdims=True)
    return after


def constant_by_matrices(rho, p, t):
    """The covariance recursion. Φ is quadratic, so central differences give its Jacobian."""
    C, steps = np.zeros((p.size, p.size)), np.eye(p.size).reshape(-1, *p.shape)
    steps = steps - 1 / p.size  # within the simplex
    for _ in range(t):
        J = ((phi(rho, p + steps) - phi(rho, p - steps)) / 2).reshape(p.size, -1).T
        p = phi(rho, p[None])[0]
        p /= p.sum()
        C = J @ C @ J.T + np.diag(p.ravel()) - np.outer(p, p)
    return np.trace(C)


@pytest.mark.parametrize(
    ("rho", "shape"),
    [([], (3,)), ([0.3], (3, 4)), ([0.5, 0.5], (2, 1, 3)), ([0.1, 0.0, 0.05], (2, 3, 2, 2))],
)
@pytest.mark.parametrize("t", [0, 1, 6, 1500])
def test_constant_against_the_recursion_in_matrices(rho, shape, t):
    """By the last time, the constant is being extrapolated."""
    p0 = np.random.default_rng(1).dirichlet(np.full(np.prod(shape), 0.5)).reshape(shape)
    assert_close(theory.mse_constant(rho, p0, t), constant_by_matrices(rho, p0, t), rel=1e-9)


def test_extrapolation_waits_for_the_covariance_of_a_population_at_rest():
    rho, p0 = [0.02], np.outer([0.3, 0.7], [0.4, 0.6])
    assert_close(theory.mse_constant(rho, p0, 2000), constant_by_matrices(rho, p0, 2000), rel=1e-9)


def test_constant_grows_with_the_drift_of_each_site():
    """At the product measure, a site's variance grows by 2p(1 - p), times ‖other site‖²."""
    p0 = np.array([[0.3, 0.0], [0.1, 0.6]])
    slope = 2 * 0.3 * 0.7 * (0.4**2 + 0.6**2) + 2 * 0.4 * 0.6 * (0.3**2 + 0.7**2)
    assert_close(theory.mse_constant([0.2], p0, 10**9) / 1e9, slope, rel=1e-8)


@pytest.mark.parametrize("t", [1, 5, 20])
def test_constant_is_the_limit_of_the_exact_error(t):
    """Proposition 1."""
    rho, N = [0.1, 0.2, 0.15], 10**12
    p0 = dense({(0, 0, 0, 0): 0.4, (0, 1, 1, 0): 0.25, (1, 1, 1, 1): 0.35}, (2,) * 4)
    assert_close(N * theory.mse(rho, np.round(N * p0), t), theory.mse_constant(rho, p0, t))


def test_a_population_of_one_type_has_no_constant():
    assert theory.mse_constant([0.2], [[0, 0], [1, 0]], 10**9) == 0


def starts(sites, N):
    """Balanced populations, rare types and uneven ones."""
    zeros, ones, shape = (0,) * sites, (1,) * sites, (2,) * sites
    for rare in sorted({1, 2, N // 10, N // 2} - {0, N}):
        yield dense({zeros: N - rare, ones: rare}, shape, int)
    if sites > 1 and N > 2:
        first, rest = (1, *zeros[1:]), (0, *ones[1:])
        yield dense({zeros: N - 2, first: 1, rest: 1}, shape, int)
        yield dense({zeros: N // 2, first: N - N // 2 - 1, ones: 1}, shape, int)


@pytest.mark.parametrize(
    "rho",
    [[], [0.0], [0.01], [0.2], [1.0], [0.01, 0.01], [0.1, 0.3], [0.5, 0.5], [0.1, 0.2, 0.15]],
    ids=str,
)
def test_second_order_allowance(rho):
    """|N·mse/mse_constant - 1| ≤ (n + 1)t/N, wherever that is at most 0.1."""
    rho, sites = np.array(rho), len(rho) + 1
    for last in [1, 3, 20, 200] if sites < 4 else [10]:
        N, times = 10 * sites * last, np.unique(np.geomspace(1, last, 6).round().astype(int))
        for z0 in starts(sites, N):
            exact = N * moments_path(rho, z0, times).mse
            ratio = exact / mse_constant_path(rho, z0 / N, times)
            assert np.all(np.abs(ratio - 1) <= sites * times / N), (z0, ratio)


def error_moments(rho, z0, t):
    """E X and E X² for X = ‖Z/N - p‖² in generations 1 to t, by listing every population."""
    N, p = int(z0.sum()), (z0 / z0.sum())[None]
    heads = [z for z in product(range(N + 1), repeat=z0.size - 1) if sum(z) <= N]
    states = np.array([(*z, N - sum(z)) for z in heads])
    ways = gammaln(N + 1) - gammaln(states + 1).sum(axis=1)

    def transitions(parents):
        chances = phi(rho, parents.reshape(-1, *z0.shape) / N).reshape(len(parents), -1)
        return np.exp(ways + np.log(np.maximum(chances, 1e-300)) @ states.T)

    matrix = transitions(states) if t > 2 else None
    law = (states == z0.ravel()).all(axis=1).astype(float)
    for _ in range(t):
        likely = law > 1e-16
        law = law[likely] @ transitions(states[likely]) if matrix is None else law @ matrix
        p = phi(rho, p)
        p /= p.sum()
        X = ((states / N - p.ravel()) ** 2).sum(axis=1)
        yield law @ X, law @ X**2


@pytest.mark.parametrize(
    ("rho", "populations", "t"),
    [
        # (n + 1)t/N ≤ 0.1
        ([], list(starts(1, 10)), 1),
        ([], list(starts(1, 500)), 50),
        ([], [np.array([38, 1, 1]), np.array([20, 19, 1])], 4),
        *(([x], list(starts(2, 20)), 1) for x in (0.01, 0.3, 1.0)),
        *(([x], list(starts(2, 40))[:1], 2) for x in (0.01, 0.3, 1.0)),
        # Far beyond that, until after fixation.
        *(([], list(starts(1, N)), 20 * N) for N in (2, 3, 10, 100)),
        *(([x], list(starts(2, N)), 20 * N) for x in (0.01, 0.3, 1.0) for N in (2, 3, 12)),
        *(([0.2, 0.3], list(starts(3, N)), 20 * N) for N in (2, 4)),
    ],
)
def test_second_moment_bound(rho, populations, t):
    """E X²/(E X)² ≤ 3 + 8t/(N h), with h = 1 - ‖z0/N‖²."""
    for z0 in populations:
        N = z0.sum()
        h = 1 - ((z0 / N) ** 2).sum()
        mean, square = np.array(list(error_moments(rho, z0, t))).T
        assert_close(mean[-1], theory.mse(rho, z0, t), rel=1e-8)
        assert np.all(square / mean**2 <= 3 + 8 * np.arange(1, t + 1) / (N * h)), z0
