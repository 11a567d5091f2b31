"""Every exact result under every model, against enumeration in plain loops."""

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import SEED, assert_close, assert_same_law, counts_of, dense
from tests.matrix.models import FOUNDERS, each_model, model_of, random_start
from tests.reference_meiosis import Meiosis
from wfrecomb import theory
from wfrecomb.simulate.backward.segmentation import killed_mass
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite import coalescence, moments
from wfrecomb.theory.finite.partitions import PartitionChain
from wfrecomb.theory.infinite import dynamics, fluctuations
from wfrecomb.theory.meiosis import patterns

TINY = [
    Meiosis((1e-8, 3e-8, 2e-8), "poisson", 1),
    Meiosis((1e-8, 3e-8, 2e-8), (2, 0.0), 2),
    Meiosis((1e-8, 0.4, 2e-8), (4, 0.1), 2),
]


@each_model("theory", also=[*TINY, Meiosis((0.3, 0.6), (40, 0.0))])
def test_patterns_keep_their_relative_accuracy(meiosis):
    law, links = patterns.pattern_law(model_of(meiosis)), range(len(meiosis.rho))
    found = {tuple(index >> link & 1 for link in links): p for index, p in enumerate(law)}
    assert_same_law(found, plain.patterns(meiosis), rel=1e-12)


@each_model("theory", also=TINY)
def test_the_infinite_population(meiosis):
    shape, t = (2, 3, 1, 2), 3
    p0 = {(0, 0, 0, 0): 0.5, (1, 1, 0, 1): 0.3, (0, 2, 0, 1): 0.2}
    exact, model = dense(plain.deterministic(meiosis, p0, t), shape), model_of(meiosis)
    for route in theory.solution, theory.iterate:
        assert_close(route(model, dense(p0, shape), t), exact)
    found = [theory.haplotype_frequency(model, dense(p0, shape), t, x) for x in np.ndindex(shape)]
    assert_close(found, exact.ravel())
    assert_close(theory.solution(model, dense(p0, shape), t, sites=[0, 3]), exact.sum(axis=(1, 2)))


@each_model("theory", also=TINY)
@pytest.mark.parametrize("N", [2, 6, 10**12])
def test_the_partition_process(meiosis, N):
    model, t = model_of(meiosis), 3
    exact = plain.ancestry(meiosis, N, t)
    law = reference.image(exact, lambda state: reference.sites_of(state[0]))
    assert_same_law(theory.partition_law(model, N, t), law)
    limit, deviation = PartitionChain(model, N).deviations([t])
    assert_close(limit[0], list(theory.partition_coefficients(model, t).values()))
    assert_close(limit + deviation, PartitionChain(model, N).laws([t]), absolute=1e-14)
    chance = theory.coalescence_probability(model, N, t)
    assert_close(chance, reference.mean(exact, lambda state: state[1]))
    constant = theory.coalescence_constant(model, t)
    assert (
        chance
        <= constant / N * (1 + 1e-12)
        <= theory.coalescence_bound(3, N, t, **meiosis.keywords)
    )
    if N > 10**9:
        assert_close(N * chance, constant)


@each_model("theory", sites=3, also=[Meiosis((1e-8, 2e-8), (1, 0.0), 2)])
@pytest.mark.parametrize("founders", [FOUNDERS, FOUNDERS[1:3]], ids=len)
def test_the_moments_of_a_finite_population(meiosis, founders):
    model, z0, N, t = model_of(meiosis), counts_of(founders, (2, 2, 2)), len(founders), 2
    law = plain.wright_fisher(meiosis, founders, t)
    weights, z = np.array([*law.values()]), np.array([counts_of(x, z0.shape) / N for x in law])

    def mean(values):
        return np.tensordot(weights, values, 1)

    assert_close(theory.expected_population(model, z0, t), mean(z))
    assert_close(theory.mse(model, z0, t), mean((z - theory.iterate(model, z0 / N, t)) ** 2).sum())
    variance = moments.variance_path(model, z0 / N, N, [t])[0]
    assert_close(variance, mean((z - mean(z)) ** 2).ravel(), absolute=1e-14)
    ends = z.sum(axis=2)
    D = mean(ends - ends.sum(axis=1, keepdims=True) * ends.sum(axis=2, keepdims=True))
    assert_close(theory.linkage_disequilibrium(model, z0 / N, t, (0, 2), N=N), D, absolute=1e-15)
    at_first = theory.linkage_disequilibrium(model, z0 / N, 0, (0, 2))
    assert_close(dynamics.ld_decay(model, (0, 2), [t], N) * at_first, D, absolute=1e-15)
    first, heterozygosity = ends[:, 0].sum(axis=1), z0[0].sum() * z0[1].sum() / N**2
    assert_close(moments.heterozygosity_decay(N, t) * heterozygosity, mean(first * (1 - first)))


@each_model("theory")
def test_the_constant_is_the_limit_of_the_exact_error(meiosis):
    model, p0, times = model_of(meiosis), random_start((2, 3, 2, 2)), np.array([1, 2, 6])
    constants = fluctuations.mse_constant_path(model, p0, times)
    assert_close(1e30 * moments.moments_path(model, p0, 10**30, times).mse, constants)
    covariance, _ = [*zip(fluctuations.covariances(model, p0), range(6), strict=False)][-1][0]
    assert_close(1e30 * moments.variance_path(model, p0, 10**30, [6])[0], np.diag(covariance))


@each_model("theory", sites=3)
@pytest.mark.parametrize("N", [12, 600, 6 * 10**5])
def test_the_remainder_bound_holds(meiosis, N):
    model, times = model_of(meiosis), np.array([1, 2, 20])
    p0 = dense({(0, 0, 0): 1 / 2, (1, 1, 1): 1 / 3, (2, 0, 1): 1 / 6}, (3, 2, 2))
    exact = moments.moments_path(model, p0, N, times).mse
    remainder = np.abs(exact - fluctuations.mse_constant_path(model, p0, times) / N)
    assert np.all(remainder <= fluctuations.mse_remainder_bound(3, N, times, model) + 1e-14 / N)


@each_model("theory", also=[Meiosis((0.001,) * 200, (8, 0.0), 2), Meiosis((1e-4,) * 200)])
def test_the_bound_on_the_square_of_the_killed_mass(meiosis):
    model, N, t = model_of(meiosis), 1000, 4
    squares = killed_mass(model, np.array([N]), np.array([t]), Block(SEED, 0, 20_000)) ** 2
    assert 0 < squares.mean() < coalescence.killed_mass_square_bound(model, N, t, 1.0)
