"""The theory under many crossovers and among diploids, against known values and plain loops."""

import json
from fractions import Fraction
from math import inf
from pathlib import Path

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import SEED, assert_close, assert_same_law, counts_of, dense
from tests.reference_meiosis import Meiosis
from wfrecomb import InputError, theory
from wfrecomb.model import Model
from wfrecomb.simulate.backward.segmentation import killed_mass
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite import coalescence, moments
from wfrecomb.theory.finite.partitions import PartitionChain
from wfrecomb.theory.infinite import contrasts, dynamics, fluctuations
from wfrecomb.theory.meiosis import patterns

KNOWN = json.loads(Path(__file__).with_name("reference-meiosis.json").read_text(encoding="utf-8"))
FOUR_SITES = [
    Meiosis((0.15, 0.0, 0.6), "single", 2),
    Meiosis((0.2, 0.1, 1.4), "poisson", 2),
    Meiosis((0.3, inf, 0.15), "poisson", 1),
    Meiosis((0.25, 3.0, 0.4), (4, 0.2), 1),
    Meiosis((0.4, inf, 0.3), (2, 0.0), 2),
]
TINY = [
    Meiosis((1e-8, 3e-8, 2e-8), "poisson", 1),
    Meiosis((1e-8, 3e-8, 2e-8), (2, 0.0), 2),
    Meiosis((1e-8, 0.4, 2e-8), (4, 0.1), 2),
]
THREE_SITES = [each._replace(rho=each.rho[::2]) for each in FOUR_SITES]
FOUNDERS = [(0, 0, 0), (0, 0, 0), (1, 1, 1), (1, 0, 1)]


def each(models):
    return pytest.mark.parametrize("meiosis", models, ids=str)


def model_of(meiosis):
    return Model.of(meiosis.rho, **meiosis.keywords)


def random_start(shape):
    p0 = np.random.default_rng(SEED).random(shape) ** 4
    return p0 / p0.sum()


@pytest.mark.parametrize("case", KNOWN["cases"], ids=lambda case: str([*case.values()][:3]))
def test_known_values(case):
    rho, t = [float(x) for x in case["rho"]], KNOWN["t"]
    law = {key: case[key] for key in ("crossovers", "ploidy")}

    def array(values, shape=(2, 2, 2)):
        return dense({tuple(map(int, x)): value for x, value in values.items()}, shape)

    z0 = array(KNOWN["z0"])
    N, p0 = z0.sum(), z0 / z0.sum()
    found = patterns.pattern_law(Model.of(rho, **law)).reshape(2, 2).T
    assert_close(found, array(case["patterns"], (2, 2)))
    for route in theory.solution, theory.iterate:
        assert_close(route(rho, p0, t, **law), array(case["solution"]))
    assert_close(theory.expected_population(rho, z0, t, **law), array(case["expected_population"]))
    for name, start in {"mse_constant": p0, "mse": z0, "coalescence_probability": N}.items():
        assert_close(getattr(theory, name)(rho, start, t, **law), case[name])
    for name, given in {"partition_law": (N, t), "partition_coefficients": (t,)}.items():
        known = {tuple(map(tuple, json.loads(sigma))): p for sigma, p in case[name].items()}
        assert_same_law(getattr(theory, name)(rho, *given, **law), known)


def test_stahls_map_function():
    model = Model.of([0.05, 0.15, inf], {"m": 4, "p": 0.1})
    assert patterns.recombination_fraction(model, (0, 2)) == pytest.approx(0.1912367, abs=1e-7)
    assert patterns.recombination_fraction(model, (3, 1)) == pytest.approx(0.5, rel=1e-15)


@each([*FOUR_SITES, *TINY, Meiosis((0.3, 0.6), (40, 0.0))])
def test_patterns_keep_their_relative_accuracy(meiosis):
    sites = range(len(meiosis.rho) + 1)
    exact = reference.image(plain.sides(meiosis), lambda s: tuple(i for i in sites if s[i] == s[0]))
    assert_same_law(patterns.parent_sites(model_of(meiosis)), exact, rel=1e-12)


@pytest.mark.parametrize("crossovers", ["poisson", {"m": 6}, {"m": 100, "p": 0.2}])
@pytest.mark.parametrize("length", [1e4, 1e300])
def test_a_vast_link_is_a_new_chromosome(crossovers, length):
    laws = (patterns.pattern_law(Model.of([0.3, x, 0.2], crossovers)) for x in (length, inf))
    assert_close(*laws)


@each(FOUR_SITES + TINY)
def test_the_infinite_population(meiosis):
    shape, t = (2, 3, 1, 2), 3
    p0 = {(0, 0, 0, 0): 0.5, (1, 1, 0, 1): 0.3, (0, 2, 0, 1): 0.2}
    exact, model = dense(plain.deterministic(meiosis, p0, t), shape), model_of(meiosis)
    for route in theory.solution, theory.iterate:
        assert_close(route(model, dense(p0, shape), t), exact)
    found = [theory.haplotype_frequency(model, dense(p0, shape), t, x) for x in np.ndindex(shape)]
    assert_close(found, exact.ravel())
    assert_close(theory.solution(model, dense(p0, shape), t, sites=[0, 3]), exact.sum(axis=(1, 2)))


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


@each(FOUR_SITES + TINY)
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


@each([*THREE_SITES, Meiosis((1e-8, 2e-8), (1, 0.0), 2)])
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


@each(FOUR_SITES)
def test_the_constant_is_the_limit_of_the_exact_error(meiosis):
    model, p0, times = model_of(meiosis), random_start((2, 3, 2, 2)), np.array([1, 2, 6])
    constants = fluctuations.mse_constant_path(model, p0, times)
    assert_close(1e30 * moments.moments_path(model, p0, 10**30, times).mse, constants)
    covariance, _ = [*zip(fluctuations.covariances(model, p0), range(6), strict=False)][-1][0]
    assert_close(1e30 * moments.variance_path(model, p0, 10**30, [6])[0], np.diag(covariance))


@each(THREE_SITES)
@pytest.mark.parametrize("N", [12, 600, 6 * 10**5])
def test_the_remainder_bound_holds(meiosis, N):
    model, times = model_of(meiosis), np.array([1, 2, 20])
    p0 = dense({(0, 0, 0): 1 / 2, (1, 1, 1): 1 / 3, (2, 0, 1): 1 / 6}, (3, 2, 2))
    exact = moments.moments_path(model, p0, N, times).mse
    remainder = np.abs(exact - fluctuations.mse_constant_path(model, p0, times) / N)
    assert np.all(remainder <= fluctuations.mse_remainder_bound(3, N, times, model) + 1e-14 / N)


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


@each([*FOUR_SITES, Meiosis((0.001,) * 200, (8, 0.0), 2), Meiosis((1e-4,) * 200)])
def test_the_bound_on_the_square_of_the_killed_mass(meiosis):
    model, N, t = model_of(meiosis), 1000, 4
    squares = killed_mass(model, np.array([N]), np.array([t]), Block(SEED, 0, 20_000)) ** 2
    assert 0 < squares.mean() < coalescence.killed_mass_square_bound(model, N, t, 1.0)


def test_fractions_stay_exact_with_a_single_crossover():
    rho = [Fraction(1, 5), Fraction(7, 20)]
    assert theory.coalescence_probability(rho, 6, 3, ploidy=2) == Fraction(4639, 10800)
    coefficients = theory.partition_coefficients(rho, 3)
    assert sum(coefficients.values()) == 1
    assert coefficients[(0,), (1, 2)] == theory.coefficient(rho, [0], 3)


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


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda **law: theory.coefficients([0.1], 2, **law), "only under"),
        (lambda **law: theory.coefficient([0.1], [0], 2, **law), "only under"),
        (lambda **law: theory.tree_probabilities([0.1], [0], 2, **law), "only under"),
        (lambda **law: theory.partition_law([0.1], 5, 2, **law), "even"),
        (lambda **law: theory.mse([0.1], [[1, 0], [0, 2]], 2, **law), "even"),
        (lambda **law: theory.coalescence_probability([0.1], 5, 2, **law), "even"),
        (lambda **law: theory.coalescence_bound(1, 5, 2, **law), "even"),
        (
            lambda **law: theory.linkage_disequilibrium(
                [0.1], np.eye(2) / 2, 2, (0, 1), N=5, **law
            ),
            "even",
        ),
        (lambda **law: theory.partition_coefficients([0.1] * 9, 2, **law), "9 sites"),
        (lambda **law: theory.coalescence_probability([0.1] * 9, 6, 2, **law), "8 links"),
        (lambda **law: theory.coalescence_constant([0.1] * 14, 2, **law), "13 links"),
        (lambda **law: theory.iterate([0.1] * 16, random_start((2,) * 17), 1, **law), "16 sites"),
        (
            lambda **law: theory.mse_constant([0.1] * 11, random_start((2,) * 12), 1, **law),
            "11 sites",
        ),
    ],
)
def test_refusals_give_their_reason(call, message):
    with pytest.raises(InputError, match=message):
        call(crossovers="poisson", ploidy=2)
