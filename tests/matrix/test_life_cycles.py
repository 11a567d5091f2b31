"""Every exact result and every engine under every life cycle, against plain loops."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, permutations
from math import inf
from random import Random

import numpy as np
import pytest

from tests import reference
from tests import reference_life_cycle as plain
from tests.checks import (
    SEED,
    assert_chance,
    assert_close,
    assert_law,
    assert_mean,
    counts_of,
    partition_of,
    tally,
)
from tests.matrix.models import LIFE_CYCLES
from wfrecomb import Model, simulate, theory
from wfrecomb.model import Haplotypes
from wfrecomb.model.populations import as_counts
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite import coalescence, diversity, junctions, moments

N, SHAPE = 6, (2, 2)
GENOMES = (0, 0), (1, 1), (1, 1), (1, 0), (0, 0), (0, 0)
INBRED = (0, 0), (0, 0), (1, 1), (1, 1), (0, 0), (0, 0)

each_life = pytest.mark.parametrize("life", LIFE_CYCLES, ids=str)
# With the places of the male founders, where the population says who they are.
each_start = pytest.mark.parametrize(
    ("life", "known"),
    [(life.on((0, 1)), None) for life in LIFE_CYCLES]
    + [(life.on((0, 1)), (0, 2)) for life in LIFE_CYCLES if life.males and life.pairs == "given"],
    ids=str,
)


def model_of(life):
    return Model(life.rho, **life.keywords)


def start(life, known=None):
    genomes = INBRED if life.pairs == "inbred" else GENOMES
    male = known and [i // 2 in known for i in range(N)]
    return genomes, Haplotypes(genomes, np.ones(N, int), male=male)


def last(engine, model, first, t, replicates, **options):
    answer = engine(model, first, t, replicates=replicates, seed=SEED, generations=[t], **options)
    return answer.isel(t=0)


def loosened(life):
    """A wrong model."""
    return life._replace(rho=tuple(x / 2 for x in life.rho))


@each_start
@pytest.mark.parametrize("t", [0, 2])
def test_the_moments_of_a_finite_population(life, known, t):
    model, (genomes, z0) = model_of(life), start(life, known)
    law, p0 = plain.populations(life, genomes, t, known), replace(z0, weights=z0.weights / N)
    z = np.array([counts_of(x, SHAPE) / len(x) for x in law])

    def assert_mean_is(found, values):
        assert_close(found, np.tensordot([*law.values()], values, 1), absolute=1e-14)

    assert_mean_is(theory.expected_population(model, z0, t), z)
    assert_mean_is(theory.mse(model, z0, t), ((z - theory.iterate(model, p0, t)) ** 2).sum((1, 2)))
    first, second = z.sum(axis=2, keepdims=True), z.sum(axis=1, keepdims=True)
    assert_mean_is(theory.linkage_disequilibrium(model, p0, t, (0, 1), N=N), z - first * second)
    alike = np.transpose([(first**2).sum((1, 2)), (second**2).sum((1, 2))])
    assert_mean_is(theory.heterozygosity(model, z0, t), 1 - alike)
    founders, copies = as_counts(model, z0), len(next(iter(law)))
    spread = (z - theory.expected_population(model, z0, t)) ** 2
    assert_mean_is(moments.variance_path(model, founders, N, [t])[0].reshape(SHAPE), spread)
    same = (z * (copies * z - 1)).sum((1, 2)) / (copies - 1)
    assert_mean_is(moments.moments_path(model, founders, N, [t]).same_type[0], same)


@each_life
def test_the_solution_is_the_limit_by_two_routes(life):
    model, random = model_of(life), np.random.default_rng(SEED)
    alleles, weights = random.integers((2, 3, 2, 2), size=(10, 4)), np.repeat([9, 1, 4, 2, 4], 2)
    p0, vast = Haplotypes(alleles, weights / 40), Haplotypes(alleles, weights * 10**10)
    iterated = theory.iterate(model, p0, 5)
    assert_close(theory.solution(model, p0, 5), iterated, absolute=1e-14)
    assert_close(theory.solution(model, p0, 5, sites=[0, 2]), iterated.sum((1, 3)), absolute=1e-14)
    assert_close(theory.haplotype_frequency(model, p0, 5, alleles[0]), iterated[tuple(alleles[0])])
    mean = theory.expected_population(model.at_constant_size(), vast, 5)
    assert_close(mean, iterated, absolute=1e-10)
    ends = iterated.sum((1, 2))
    D = ends - np.outer(ends.sum(axis=1), ends.sum(axis=0))
    assert_close(theory.linkage_disequilibrium(model, p0, 5, (3, 0)), D.T, absolute=1e-14)


@each_start
def test_the_error_falls_as_one_over_all_sizes(life, known):
    model, z0 = model_of(life).scaling_from(N), start(life, known)[1]
    constant = theory.mse_constant(model, replace(z0, weights=z0.weights / N), 4)
    errors = [
        k * N * theory.mse(model, replace(z0, weights=k * z0.weights), 4) for k in (1, 10**11)
    ]
    assert abs(errors[0] / constant - 1) > 0.01
    assert_close(errors[1], constant, rel=1e-9)


@pytest.mark.slow
@each_start
def test_forward_engines_have_the_exact_law(life, known):
    genomes, z0 = start(life, known)
    law, wrong = (
        reference.image(
            plain.populations(x, genomes, 2, known), lambda z: (*counts_of(z, SHAPE).flat,)
        )
        for x in (life, loosened(life))
    )
    model = model_of(life)
    for engine in [simulate.individuals] + [simulate.counts] * (life.ploidy == 1):
        answer = last(engine, model, z0, 2, 100_000)
        assert_law(tally(answer.counts), law, wrong=wrong)
    # The same two sites, in two words of a long haplotype.
    alleles = np.zeros((N, 70), int)
    alleles[:, [0, 69]] = genomes
    long = model.remapped(lambda rho: rho * np.diff(np.linspace(0, 1, 70) ** 2))
    wide = replace(z0, alleles=alleles, shape=(2,) * 70)
    counts = last(simulate.individuals, long, wide, 2, 50_000, marginals=[(0, 69)]).counts
    assert_law(tally(counts), law, wrong=wrong)
    for replicate in range(5):
        whole = simulate.final_population(long, wide, 2, replicate=replicate, seed=SEED)
        assert np.array_equal(whole.marginal([0, 69]).ravel(), counts[replicate])


@pytest.mark.slow
@each_start
def test_two_genomes_have_the_exact_types(life, known):
    model, (genomes, z0) = model_of(life), start(life, known)
    drawn = last(simulate.ancestral_types, model, z0, 2, 100_000, individuals=2)
    law, wrong = (
        reference.then(
            plain.populations(x, genomes, 2, known),
            lambda z: plain.uniform(a + b for a, b in permutations(z, 2)),
        )
        for x in (life, loosened(life))
    )
    assert_law(tally(drawn.allele.values.reshape(-1, 4)), law, wrong=wrong)


@pytest.mark.slow
@each_life
def test_ancestries_have_the_exact_law(life):
    model, random, t = model_of(life), Random(SEED), 3
    law, wrong = (theory.partition_law(model_of(x), N, t) for x in (life, loosened(life)))
    chance, earlier = (theory.coalescence_probability(model, N, x) for x in (t, 1))
    theirs = [plain.draw_ancestors(random, life, N, t) for _ in range(4000)]
    assert_law(Counter(partition_of(x) for x, _ in theirs), law, wrong=wrong)
    assert_chance([coalesced for _, coalesced in theirs], chance, wrong=earlier)
    traced = simulate.ancestry(model, N, t, replicates=100_000, seed=SEED, generations=[1, t])
    assert_law(tally(traced.parent[:, -1], partition_of), law, wrong=wrong)
    assert_chance(traced.coalesced[:, -1], chance, wrong=earlier)
    labels = traced.parent.values
    assert np.array_equal(traced.segments, 1 + (labels[..., 1:] != labels[..., :-1]).sum(axis=-1))
    assert np.array_equal(traced.ancestors, 1 + labels.max(axis=-1))
    born = last(simulate.founders, model, N, t, 30_000).founder.values
    copies = born[:, (born[0, :, 0] >= 0)]
    assert copies.shape[1] == model.copies(N, t)
    chosen = copies[
        np.arange(len(born)), np.random.default_rng(SEED).integers(copies.shape[1], size=len(born))
    ]
    assert_law(tally(chosen, partition_of), law, wrong=wrong)
    endless = kernels.ancestry.run(model, inf, np.array([t]), np.arange(4), Block(SEED, 0, 50_000))
    limit, late = (theory.partition_coefficients(model, x) for x in (t, t + 1))
    assert_law(tally(endless.parent[:, 0], partition_of), limit, wrong=late)


@each_life
def test_segments_and_bounds_follow_from_the_partitions(life):
    model, times = model_of(life), [0, 1, 2, 5]

    def junctions_of(sigma):
        part = {site: i for i, sites in enumerate(sigma) for site in sites}
        return sum(part[a] != part[b] for a, b in pairwise(range(4)))

    laws = [reference.image(theory.partition_law(model, N, t), junctions_of) for t in times]
    found = junctions.junction_moments(model, N, times, False)
    assert_close(found.mean, [reference.mean(law, float) for law in laws], absolute=1e-14)
    assert np.all(found.square_bound >= [reference.mean(law, np.square) for law in laws])
    large = model.scaling_from(N)
    for t in times:
        assert theory.coalescence_probability(large, 600, t) <= theory.coalescence_bound(
            large, 600, t
        )
    pair = model.marginal([0, 1]).scaling_from(N)
    met = kernels.ancestry.run(
        pair, 600, np.array([5]), np.arange(2), Block(SEED, 0, 50_000), 2
    ).met
    assert diversity.lost_diversity(pair, 600, [5]) / 2 < met.mean()
    assert met.mean() < coalescence.meeting_bounds(pair, 1, 600, 5)


@pytest.mark.slow
@each_life
def test_a_continuous_chromosome_has_the_law_of_its_sites(life):
    """Sites a third of the way apart, on a map that is even in both sexes."""
    lengths = 0.9 * (life.rho[0] + 0.3), life.male_rho and life.male_rho[0]
    whole, thirds = (
        life._replace(rho=(lengths[0] / k,) * k, male_rho=life.male_rho and (lengths[1] / k,) * k)
        for k in (1, 3)
    )
    model = model_of(whole)
    traced = last(simulate.chromosome, model, N, 3, 40_000)
    ends = np.nancumsum(traced.segment_lengths, axis=1) / lengths[0]
    holders = (ends[:, None] < np.array([0, 1 / 3, 2 / 3, 1 - 1e-12])[:, None]).sum(axis=2)
    labels = np.take_along_axis(traced.parent.values, holders, axis=1)
    law, wrong = (theory.partition_law(model_of(x), N, 3) for x in (thirds, loosened(thirds)))
    assert_law(tally(labels, partition_of), law, wrong=wrong)
    mean, late = (theory.expected_segments(model, N, t, continuous=True) for t in (3, 1))
    assert_mean(traced.segments, mean, largest=30, wrong=late)
