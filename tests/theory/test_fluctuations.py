"""The constant of Proposition 1, and two bounds on small populations that the verdicts use."""

import numpy as np
import pytest

from tests import reference_meiosis as plain
from tests.checks import assert_close, dense
from tests.matrix.models import model_of, random_start
from tests.reference_meiosis import Meiosis
from wfrecomb import InputError, theory
from wfrecomb.model import Model
from wfrecomb.theory.finite.moments import moments_path
from wfrecomb.theory.infinite import contrasts, fluctuations
from wfrecomb.theory.infinite.fluctuations import mse_constant_path, mse_remainder_bound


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
def test_the_remainder_bound_holds(rho):
    rho, sites = np.array(rho), len(rho) + 1
    times = np.array([1, 2, 5, 40])
    for N in (2 * sites, 500, 10**6) if sites < 4 else (500,):
        for z0 in starts(sites, N):
            exact = moments_path(Model.of(rho), z0 / N, N, times).mse
            remainder = np.abs(exact - mse_constant_path(Model.of(rho), z0 / N, times) / N)
            assert np.all(
                remainder <= mse_remainder_bound(sites, N, times, Model(rho)) + 1e-14 / N
            ), z0


def test_the_remainder_grows_with_the_alleles_but_stays_within_its_bound():
    N, t, rho = 6400, 64, [0.4]
    excess = []
    for alleles in (8, 16, 32):
        z0 = np.eye(alleles, dtype=int) * (N // alleles)
        limit = theory.mse_constant(rho, z0 / N, t) / N
        assert theory.mse(rho, z0, t) - limit <= mse_remainder_bound(2, N, t, Model(rho))
        excess.append(theory.mse(rho, z0, t) / limit - 1)
    assert excess == pytest.approx([0.0259, 0.0556, 0.1025], abs=0.0001)


@pytest.mark.parametrize("rho", [1e-15, 1e-10, 1e-8, 1e-5, 0.002, 0.3])
@pytest.mark.parametrize("t", [12_345, 10**9])
def test_the_constant_of_four_equally_common_types(rho, t):
    expected = t / 2 - np.expm1(2 * t * np.log1p(-rho)) / (4 * (2 * rho - rho**2))
    assert_close(theory.mse_constant([rho], np.full((2, 2), 0.25), t), expected, rel=1e-9)


@pytest.mark.parametrize("law", [{}, {"crossovers": {"m": 2}, "ploidy": 2}], ids=str)
def test_long_steps_give_the_limit_of_the_exact_error(law):
    p0, rho, t = (
        np.random.default_rng(1).dirichlet([0.4] * 12).reshape(2, 3, 2),
        [3e-9, 4e-10],
        10**9,
    )
    exact = moments_path(Model.of(rho, **law), p0, 10**30, [t]).mse[0] * 1e30
    assert_close(theory.mse_constant(rho, p0, t, **law), exact, rel=1e-9)


def test_links_of_very_different_lengths_are_followed_or_refused():
    """Across a long link, two halves soon drift apart: the constant is that of a product."""
    pair, t = np.full((2, 2), 0.25), 10**9
    whole = theory.mse_constant([0.4, 1e-10], np.multiply.outer([0.3, 0.7], pair), t)
    assert_close(whole, 0.58 * theory.mse_constant([1e-10], pair, t) + 0.42 * t / 4, rel=1e-8)
    with pytest.raises(InputError, match="out of reach"):
        theory.mse_constant([0.4, 1e-10, 0.1], np.full((2,) * 4, 1 / 16), t)


def test_contrasts_give_the_covariance_of_the_papers_model():
    model, p0 = Model.of([0.1, 0.3, 0.0, 0.2, 0.15]), random_start((3, 1, 2, 2, 4, 1))
    routes = contrasts.covariances_by_contrasts(model, p0), fluctuations.covariances(model, p0)
    for _, (one, _), (other, _) in zip(range(5), *routes, strict=False):
        assert_close(one, other, absolute=1e-15)


def test_the_diploids_term_is_that_of_its_definition():
    """On five sites the splits fill many blocks of lanes."""
    meiosis, p0 = Meiosis((0.2, 0.5, 0.1, 0.3), (2, 0.1), 2), random_start((2,) * 5)
    types, p = [*np.ndindex(p0.shape)], p0.ravel()
    h = np.array(
        [[dense(plain.gamete(meiosis, x, y), p0.shape).ravel() for y in types] for x in types]
    )
    g = np.einsum("xyz,y->xz", h, p)
    after = p @ g
    k = h - g[:, None] - g + after
    exact = np.diag(after) - np.outer(after, after) + 2 * np.einsum("x,y,xyz,xyw->zw", p, p, k, k)
    assert_close(next(fluctuations.covariances(model_of(meiosis), p0))[0], exact, absolute=1e-15)
