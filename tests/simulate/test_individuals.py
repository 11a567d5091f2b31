"""Packed haplotypes: long chromosomes, many alleles, and the boundaries between words."""

from math import comb

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_binomial,
    assert_chance,
    assert_law,
    assert_mean,
    count_paths,
    nested,
    tally,
)
from tests.matrix.models import SHAPE, simulated
from tests.reference_meiosis import Meiosis, rival
from wfrecomb import simulate, theory
from wfrecomb.model import Haplotypes, Model, as_counts
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.simulate.forward.bitfields import BitFields
from wfrecomb.simulate.forward.offspring import STRETCH, ZONE, sorts_by_link
from wfrecomb.simulate.rng.streams import Block


def random_population(shape, haplotypes, copies):
    rng = np.random.default_rng(SEED)
    alleles = rng.integers(0, shape, (haplotypes, len(shape)))
    return Haplotypes(alleles, np.full(haplotypes, copies), shape)


@pytest.mark.parametrize(
    ("shape", "sites"),
    [
        ((2,) * 17, (0, 15, 16)),
        ((2,) * 63, (0, 61, 62)),
        ((2,) * 64, (0, 62, 63)),
        ((2,) * 65, (62, 63, 64)),
        ((2,) * 129, (63, 64, 128)),
        ((2,) * 129, (0, 127, 128)),
        ((2,) * 63 + (3, 2), (62, 63, 64)),
        ((5,) * 23, (20, 21, 22)),
        ((2,) * 64 + (1, 1, 3), (62, 63, 66)),
    ],
    ids=lambda value: f"{len(value)} sites" if len(value) > 3 else str(value),
)
def test_a_marginal_of_a_long_chromosome_is_the_short_model(shape, sites):
    # Most crossovers fall beside the chosen sites, so that a cut one site off would show.
    rho = np.full(len(shape) - 1, 0.2 / len(shape))
    rho[[sites[1] - 1, sites[2] - 1]] += 0.25, 0.45
    alleles = np.array([[0] * len(shape), [count - 1 for count in shape]])
    z0 = Haplotypes(alleles, np.array([1, 1]), shape)
    run = simulate.individuals(rho, z0, 2, replicates=10_000, seed=SEED, marginals=[sites])
    short = nested(alleles[:, sites].tolist()), [shape[site] for site in sites]
    law, wrong = (
        count_paths(reference.marginal_rho(links, sites), *short, 2)
        for links in (rho, np.append(rho[1:], 0))
    )
    assert_law(tally(run.counts, nested), law, wrong=wrong)


@pytest.mark.parametrize("sites", [63, 64, 65, 129])
def test_every_link_is_cut_at_its_own_rate_and_only_one_at_a_time(sites):
    rho, N = np.resize([1.0, 3.0, 0.0], sites - 1) / (2 * sites), 100_000
    z0 = Haplotypes(np.array([[0] * sites, [1] * sites]), np.array([N // 2, N // 2]))
    last = simulate.final_population(rho, z0, 1, seed=SEED)
    switches = [tuple(np.flatnonzero(np.diff(row))) for row in last.alleles]
    seen = reference.law_of(zip(switches, last.weights, strict=True))

    def law(links):
        return {(): 1 - links.sum() / 2} | {(a,): x / 2 for a, x in enumerate(links)}

    assert_law(seen, law(rho), wrong=law(0.9 * rho))


def test_among_many_links_each_is_cut_at_its_own_rate():
    rho, N = np.zeros(1499), 8000
    rho[[0, 62, 63, 64, 700, 1498]] = 0.05, 0.1, 0.2, 0.02, 0.08, 0.15
    z0 = Haplotypes(np.array([[0] * 1500, [1] * 1500]), np.array([N // 2, N // 2]))
    assert not sorts_by_link(rho, z0, N)
    born = [simulate.final_population(rho, z0, 1, replicate=i, seed=SEED) for i in range(10)]
    seen = reference.law_of(
        (tuple(np.flatnonzero(np.diff(row))), count)
        for last in born
        for row, count in zip(last.alleles, last.weights, strict=True)
    )

    def law(links):
        return {(): 1 - links.sum() / 2} | {(a,): links[a] / 2 for a in np.flatnonzero(links)}

    assert_law(seen, law(rho), wrong=law(0.9 * rho))


def test_a_long_chromosome_with_1024_types_draws_as_released():
    sites = np.arange(10) ** 2 * 3
    alleles = np.zeros((3, 300), dtype=int)
    alleles[1, sites], alleles[2, sites[::3]] = 1, 1
    rho, z0 = np.resize([1e-3, 0, 4e-3], 299), Haplotypes(alleles, np.array([50, 30, 20]))
    run = simulate.individuals(rho, z0, 6, replicates=2, seed=7, marginals=[[0, 48, 243]])
    assert run.counts[:, -1].values.tolist() == [
        [27, 16, 3, 2, 20, 5, 17, 10],
        [22, 16, 1, 1, 19, 24, 11, 6],
    ]


@pytest.mark.parametrize(
    "shape",
    [(1,), (2,) * 64, (2,) * 129, (65_535,) * 5, (2,) * 64 + (1,), (1, 3, 9, 300) * 20],
    ids=len,
)
def test_packing_loses_nothing(shape):
    alleles = np.vstack([random_population(shape, 50, 1).alleles, np.uint16(shape) - 1])
    packing = BitFields.of(shape)
    assert np.array_equal(packing.unpack(packing.pack(alleles)), alleles)


def test_five_loci_with_many_alleles():
    shape, rho, N = (60, 110, 40, 70, 20), [0.008, 0.001, 0.012, 0.002], 6000
    z0, pair = random_population(shape, 3000, 2), [1, 3]
    run = simulate.individuals(rho, z0, 3, replicates=2, seed=SEED, marginals=[pair])
    last = simulate.final_population(rho, z0, 3, replicate=1, seed=SEED)
    assert np.array_equal(run.counts[1, 0], z0.marginal(pair).ravel())
    assert np.array_equal(run.counts[1, 3], last.marginal(pair).ravel())

    # Pairs of alleles that no founder has can only come from crossovers between the two loci.
    run = simulate.individuals(rho, z0, 1, replicates=300, seed=SEED, marginals=[pair])
    new = z0.marginal(pair).ravel() == 0
    p0 = Haplotypes(z0.alleles, z0.weights / N, shape)
    chance = theory.solution(rho, p0, 1, sites=pair).ravel()[new].sum()
    assert_binomial(run.counts.values[:, 1, new].sum(axis=1), N, chance, wrong=chance * 12 / 15)


def test_default_panels_pool_the_rarer_alleles():
    z0 = random_population((60, 110, 40, 70, 20), 3000, 2)
    run = simulate.individuals([0.01] * 4, z0, 2, seed=SEED)
    assert np.all(run.counts.groupby("marginal").sum() == 6000)
    rarer = [np.argsort(-z0.marginal([site]), kind="stable")[2:] for site in range(4)]
    pooled = np.all([np.isin(z0.alleles[:, site], rarer[site]) for site in range(4)], axis=0)
    found = run.counts.sel(t=0, haplotype="0 1 2 3: other~other~other~other").item()
    assert found == 2 * pooled.sum()


def test_a_thousand_sites():
    rho, z0 = np.full(999, 5e-4), random_population((2,) * 1000, 100, 1000)
    sites = [0, 511, 512, 999]
    run = simulate.individuals(rho, z0, 2, seed=SEED, marginals=[sites])
    before, after = run.counts.values[0, 1:]
    p = {x: count / 10**5 for x, count in np.ndenumerate(before.reshape(2, 2, 2, 2))}
    seen = dict(np.ndenumerate(after.reshape(2, 2, 2, 2)))
    assert_law(seen, reference.phi(reference.marginal_rho(rho, sites), p), wrong=p)


@pytest.mark.parametrize("sites", [33, 63, 64, 65, 129])
def test_both_engines_take_a_long_chromosome_with_few_types(sites):
    rho, ends = np.full(sites - 1, 0.5 / (sites - 1)), [0, sites - 1]
    alleles = np.zeros((2, sites), dtype=int)
    alleles[1, ends] = 1
    z0 = Haplotypes(alleles, np.array([1, 1]))
    law, wrong = (count_paths([x], [(0, 0), (1, 1)], (2, 2), 2) for x in (0.5, 0.3))
    for engine in simulate.individuals, simulate.counts:
        run = engine(rho, z0, 2, replicates=5000, seed=SEED, marginals=[ends])
        assert_law(tally(run.counts, nested), law, wrong=wrong)


@pytest.mark.slow
@pytest.mark.parametrize("ploidy", [1, 2])
def test_patterns_too_rare_for_a_slot_are_drawn(ploidy):
    """Five or more crossovers come from the search here, and a table alone would lose them."""
    meiosis, N = Meiosis((0.1,) * 15, "poisson", ploidy), 400_000
    z0 = Haplotypes(np.array([[0] * 16, [1] * 16]), np.array([N // 2] * 2))
    born = simulate.final_population(meiosis.rho, z0, 1, seed=SEED, **meiosis.keywords)
    many = born.weights[np.count_nonzero(np.diff(born.alleles), axis=1) >= 5].sum()
    r = (1 - np.exp(-0.2)) / 2
    chance = sum(comb(15, k) * r**k * (1 - r) ** (15 - k) for k in range(5, 16)) / 2
    assert_chance(np.arange(N) < many, chance, wrong=0.8 * chance)


@pytest.mark.parametrize("N", [STRETCH + 1000, 2 * ZONE + 70_000])
def test_a_large_haploid_population_is_multinomial(N):
    meiosis = Meiosis((0.3, 0.5), (4, 0.1))
    z0 = np.zeros(SHAPE, dtype=int)
    z0[0, 0, 0], z0[1, 1, 1] = N - N // 5, N // 5
    counts = simulated(simulate.individuals, meiosis, z0, 1, 100).counts.values
    p0 = {(0, 0, 0): 1 - N // 5 / N, (1, 1, 1): N // 5 / N}
    p, wrong = (plain.deterministic(m, p0, 1) for m in (meiosis, rival(meiosis)))
    for x, drawn in zip(np.ndindex(SHAPE), counts.T, strict=True):
        assert_binomial(drawn, N, p[x], wrong=wrong[x])


@pytest.mark.slow
def test_large_diploid_populations_pair_at_random():
    """Pairs that are alike would recombine to no effect, in the first generation or later."""
    model, N, t = Model.of([0.3], "poisson", 2), 2 * STRETCH + 10, 3
    z0 = as_counts(model, np.diag([N // 2] * 2))
    expected = theory.expected_population(model, z0, t)[0, 1]
    sorted_start = theory.expected_population(model, z0, t - 1)[0, 1]
    cell = model, z0, np.array([t]), [Marginal.of((2, 2))], Block(SEED, 0, 1000)
    for random_pairs, mean, wrong in (
        (True, expected, sorted_start),
        (False, sorted_start, expected),
    ):
        counts = kernels.individuals.run(*cell, random_pairs=random_pairs)[:, 0, 1]
        assert_mean(counts / N, mean, largest=0.2, wrong=wrong)
