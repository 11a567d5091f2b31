from fractions import Fraction
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_close, dense, quick
from tests.matrix.models import random_start
from tests.theory.strategies import models
from wfrecomb import theory
from wfrecomb.model import Model
from wfrecomb.theory import Haplotypes
from wfrecomb.theory.infinite import dynamics, fluctuations
from wfrecomb.theory.meiosis import patterns

RHO = [0.1, 0.2, 0.15]
LAW = {(0, 0, 0, 0): 0.4, (0, 1, 2, 0): 0.25, (1, 1, 1, 1): 0.35}
P0 = dense(LAW, (2, 2, 3, 2))
ROUTES = pytest.mark.parametrize("route", [theory.solution, theory.iterate])


@quick
@given(models())
def test_recombinators(model):
    rho, shape, population = model
    p = reference.frequencies(population)
    for G in reference.subsets(range(len(rho))):
        expected = dense(reference.recombinator(p, G), shape, object)
        assert np.array_equal(theory.recombinator(dense(p, shape, object), G), expected)


@quick
@given(models(), st.integers(0, 3))
def test_solution_is_the_sum_over_recombinators_and_the_iterate(model, t):
    """Theorems 2 and 3, in exact rationals."""
    rho, shape, population = model
    p = reference.frequencies(population)
    literal = reference.then(reference.segmentation(rho, t), lambda G: reference.recombinator(p, G))
    assert literal == reference.deterministic(rho, p, t)
    for route in theory.solution, theory.iterate:
        assert np.array_equal(route(rho, dense(p, shape, object), t), dense(literal, shape, object))


@pytest.mark.parametrize("shape", [(5, 1, 3, 2, 4), (1, 1, 7), (2,) * 12])
def test_solution_equals_iterate_in_floats(shape):
    rng = np.random.default_rng(1)
    p0 = rng.dirichlet(np.full(np.prod(shape), 0.2)).reshape(shape)
    rho = rng.dirichlet(np.ones(len(shape)))[1:]
    assert_close(theory.solution(rho, p0, 12), theory.iterate(rho, p0, 12))


@ROUTES
def test_the_mass_stays_at_one_on_the_way_to_the_product_measure(route):
    """Remark 1."""
    p = route(RHO, P0, 10_000)
    assert_close(p.sum(), 1, rel=1e-12)
    assert_close(p, dense(reference.recombinator(LAW, range(3)), P0.shape))


@pytest.mark.parametrize("sites", reference.subsets(range(4))[1:])
def test_solution_on_some_sites(sites):
    whole = reference.deterministic(RHO, LAW, 4)
    expected = dense(reference.marginal(whole, sites), [P0.shape[site] for site in sites])
    assert_close(theory.solution(RHO, P0, 4, sites=sites), expected)
    assert_close(theory.solution(RHO, Haplotypes.of(P0), 4, sites=sites), expected)


@pytest.mark.parametrize("t", [0, 1, 6])
def test_haplotype_frequency(t):
    found = {x: theory.haplotype_frequency(RHO, P0, t, x) for x in np.ndindex(P0.shape)}
    assert_close(dense(found, P0.shape), dense(reference.deterministic(RHO, LAW, t), P0.shape))


def test_two_hundred_sites_of_which_four_vary():
    sites, rho = [3, 64, 65, 199], np.linspace(0, 0.001, 199)
    alleles = np.zeros((3, 200), dtype=int)
    alleles[:, sites] = list(LAW)
    p0 = Haplotypes(alleles, np.array(list(LAW.values())))
    expected = theory.iterate(reference.marginal_rho(rho, sites), P0, 100)
    assert_close(theory.solution(rho, p0, 100, sites=sites), expected)
    x = np.zeros(200, dtype=int)
    x[sites] = 1, 1, 2, 0
    assert_close(theory.haplotype_frequency(rho, p0, 100, x), expected[1, 1, 2, 0])


def test_two_hundred_sites_that_all_vary():
    """Of two opposite haplotypes, each part of F_t draws either one."""
    p0 = Haplotypes(np.array([[0] * 200, [1] * 200]), np.array([0.5, 0.5]))
    rho, x = [1e-9] * 199, [0] * 77 + [1] * 123
    expected = theory.coefficient(rho, [76], 100) / 4
    assert expected < theory.haplotype_frequency(rho, p0, 100, x) < expected * (1 + 199e-7)


@pytest.mark.parametrize("sites", [(0, 1), (0, 2)])
@pytest.mark.parametrize("t", [0, 1, 3])
def test_linkage_disequilibrium(sites, t):
    rho, shape, population = [0.25, 0.125], (2, 2, 3), [(0, 0, 0), (1, 1, 2), (1, 0, 1)]
    p = reference.frequencies(population)

    def D(law):
        pair = dense(reference.marginal(law, sites), [shape[site] for site in sites])
        return pair - np.outer(pair.sum(axis=1), pair.sum(axis=0))

    infinite = theory.linkage_disequilibrium(rho, dense(p, shape), t, sites)
    assert_close(infinite, D(reference.deterministic(rho, p, t)), absolute=1e-15)
    finite = theory.linkage_disequilibrium(rho, dense(p, shape), t, sites, N=3)
    law = reference.wright_fisher(rho, population, t)
    assert_close(finite, reference.mean(law, lambda z: D(reference.frequencies(z))), absolute=1e-15)


def test_linkage_disequilibrium_at_the_extremes():
    p0, D0 = np.eye(2) / 2, np.array([[0.25, -0.25], [-0.25, 0.25]])
    assert_close(theory.linkage_disequilibrium([1.0], p0, 0, [0, 1], N=1), D0)
    assert_close(theory.linkage_disequilibrium([1.0], p0, 1, [0, 1]), 0 * D0)
    found = theory.linkage_disequilibrium([1e-12], p0, 10**9, [0, 1], N=10**12)
    assert_close(found, D0 * np.exp(-2e-3))


@ROUTES
def test_edges(route):
    one_type = dense({(1, 0, 1, 1): 1}, (2, 2, 2, 2))
    assert_close(route(RHO, P0, 0), P0)
    assert_close(route([0, 0, 0], P0, 9), P0)
    assert_close(route([], [0.2, 0.3, 0.5], 9), [0.2, 0.3, 0.5])
    assert_close(route(RHO, one_type, 9), one_type)
    assert_close(route([1.0], np.eye(2) / 2, 1), np.full((2, 2), 0.25))


@ROUTES
def test_ten_times_a_tenth(route):
    law = {(0,) * 11: Fraction(1, 2), (1,) * 11: Fraction(1, 2)}
    expected = dense(reference.deterministic([Fraction(1, 10)] * 10, law, 2), (2,) * 11)
    assert_close(route([0.1] * 10, dense(law, (2,) * 11), 2), expected)


@ROUTES
def test_the_initial_population_is_left_alone(route):
    p0 = P0.copy()
    route(RHO, p0, 0)[:] = 0
    route(RHO, p0, 3)[:] = 0
    assert np.array_equal(p0, P0)


@pytest.mark.parametrize("crossovers", ["poisson", {"m": 6}, {"m": 100, "p": 0.2}])
@pytest.mark.parametrize("length", [1e4, 1e300])
def test_a_vast_link_is_a_new_chromosome(crossovers, length):
    laws = (patterns.pattern_law(Model.of([0.3, x, 0.2], crossovers)) for x in (length, inf))
    assert_close(*laws)


@pytest.mark.parametrize("sites", [8, 12])
def test_the_solution_reaches_many_sites(sites):
    model, p0 = (
        Model.of(np.linspace(0.01, 0.4, sites - 1), {"m": 4, "p": 0.1}),
        random_start((2,) * sites),
    )
    p = theory.iterate(model, p0, 4)
    assert_close(theory.solution(model, p0, 4), p)
    assert_close(dynamics.trajectory(model, p0, [0, 1, 4])[[0, 2]], [p0, p])
    summed = theory.solution(model, p0, 4, sites=range(1, sites, 2))
    assert_close(summed, p.sum(axis=tuple(range(0, sites, 2))))


def test_the_long_run():
    model, p0, t = Model.of([1e-4, 0.0, inf], {"m": 3}, 2), random_start((2, 2, 2, 3)), 10**9
    assert_close(theory.solution(model, p0, t), theory.recombinator(p0, [0, 2]))
    assert_close(theory.coalescence_constant(model, t), 2 * 3 * t, rel=1e-4)
    model = Model.of([0.2, 0.0, inf], {"m": 3}, 2)
    traces = [
        np.trace(C)
        for _, (C, _) in zip(range(400), fluctuations.covariances(model, p0), strict=False)
    ]
    assert_close(
        theory.mse_constant(model, p0, t), traces[-1] + (t - 400) * (traces[-1] - traces[-2])
    )


@pytest.mark.parametrize("rho", [[], [0.0], [inf]], ids=str)
@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("t", [0, 100])
def test_a_population_of_one_type(rho, ploidy, t):
    model, p0 = (
        Model.of(rho, {"m": 2}, ploidy),
        dense({(1,) * (len(rho) + 1): 1}, (3,) * (len(rho) + 1)),
    )
    for found in theory.solution(model, p0, t), theory.expected_population(model, ploidy * p0, t):
        assert_close(found, p0)
    assert theory.mse_constant(model, p0, t) == 0
    assert theory.mse(model, ploidy * p0, t) < 1e-13
    assert (theory.coalescence_constant(model, t) > 0) == (any(rho) and t > 0)
