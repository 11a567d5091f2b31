"""Every engine under every model, against plain loops and exact laws."""

from collections import Counter
from itertools import permutations
from math import inf
from random import Random

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_law,
    assert_mean,
    assert_same_source,
    counts_of,
    partition_of,
    tally,
)
from tests.matrix.models import FOUNDERS, SHAPE, each_model, simulated, stretched
from tests.reference_meiosis import Meiosis, rival
from wfrecomb import simulate, theory
from wfrecomb.model import Haplotypes, Model
from wfrecomb.simulate import kernels
from wfrecomb.simulate.forward import gametes
from wfrecomb.simulate.meiosis.patterns import pattern_chances
from wfrecomb.simulate.rng.streams import Block


def forward_engines(meiosis):
    """`wide` is `individuals` on three sites of a long map. Diploids have no `counts`."""
    return ["individuals", "wide", *(["counts"] if meiosis.ploidy == 1 else [])]


def forward_counts(engine, meiosis, t, replicates):
    if engine != "wide":
        return simulated(
            getattr(simulate, engine), meiosis, counts_of(FOUNDERS, SHAPE), t, replicates
        ).counts
    sites = [5, 64, 200]  # in the first word, at the start of the second, and beyond a whole one
    alleles = np.zeros((len(FOUNDERS), 204), dtype=int)
    alleles[:, sites] = FOUNDERS
    z0 = Haplotypes(alleles, np.ones(len(FOUNDERS)), (2,) * 204)
    return simulated(
        simulate.individuals, stretched(meiosis, sites), z0, t, replicates, marginals=[sites]
    ).counts


def flat_counts(population):
    return tuple(counts_of(population, SHAPE).ravel().tolist())


@each_model("theory", sites=3)
def test_the_plain_loop_has_the_exact_law_of_patterns(meiosis):
    random = Random(SEED)
    seen = Counter(tuple(plain.draw_sides(random, meiosis)) for _ in range(10_000))
    wrong = meiosis._replace(rho=tuple(0.7 * x for x in meiosis.rho))
    assert_law(seen, plain.sides(meiosis), wrong=plain.sides(wrong))


@each_model("forward", sites=3)
def test_forward_engines_have_the_exact_law(meiosis):
    law, wrong = (
        reference.image(plain.wright_fisher(m, FOUNDERS, 2), flat_counts)
        for m in (meiosis, rival(meiosis))
    )
    for engine in forward_engines(meiosis):
        assert_law(tally(forward_counts(engine, meiosis, 2, 150_000)), law, wrong=wrong)


@each_model("loop", sites=3)
def test_forward_engines_agree_with_the_plain_loop(meiosis):
    random = Random(SEED)
    theirs = Counter(
        flat_counts(plain.draw_population(random, meiosis, FOUNDERS, 2)) for _ in range(3000)
    )
    without = meiosis._replace(rho=(0.0, 0.0))
    for engine in forward_engines(meiosis):
        ours, wrong = (tally(forward_counts(engine, m, 2, 10_000)) for m in (meiosis, without))
        assert_same_source(theirs, ours, wrong=wrong)


@each_model("last", sites=3)
def test_the_last_population_is_that_of_the_counts(meiosis):
    z0 = np.arange(12).reshape(2, 3, 2) * 2
    last = simulate.final_population(meiosis.rho, z0, 5, replicate=2, seed=SEED, **meiosis.keywords)
    assert np.array_equal(
        last.marginal().ravel(), simulated(simulate.individuals, meiosis, z0, 5, 3).counts[2]
    )


@each_model("backward")
def test_ancestries_and_pedigrees_agree_with_the_plain_loop(meiosis):
    random, N, t = Random(SEED), 4, 3
    theirs = Counter(partition_of(plain.draw_ancestors(random, meiosis, N, t)) for _ in range(5000))
    for labels in (
        lambda N: simulated(simulate.ancestry, meiosis, N, t, 20_000).parent,
        lambda N: simulated(simulate.founders, meiosis, N, t, 20_000).founder[:, -1],
    ):
        assert_same_source(
            theirs, tally(labels(N), partition_of), wrong=tally(labels(2 * N), partition_of)
        )


@each_model("backward")
@pytest.mark.parametrize(
    ("N", "t"),
    [(6, 4), *(pytest.param(*cell, marks=pytest.mark.slow) for cell in [(2, 3), (40, 12)])],
)
def test_ancestries_have_the_exact_law(meiosis, N, t):
    def law(meiosis):
        return reference.image(
            plain.ancestry(meiosis, N, t), lambda s: (reference.sites_of(s[0]), s[1])
        )

    sites = [2, 3, 9, 30]
    short, long = (
        simulated(simulate.ancestry, meiosis, N, t, 200_000),
        simulated(simulate.ancestry, stretched(meiosis, sites), N, t, 40_000, sites=sites),
    )
    samples = np.column_stack([short.parent, short.coalesced])
    wrong = law(meiosis._replace(rho=tuple(x / 4 for x in meiosis.rho)))
    assert_law(
        tally(samples, lambda row: (partition_of(row[:-1]), bool(row[-1]))),
        law(meiosis),
        wrong=wrong,
    )
    partitions = (reference.image(each, lambda state: state[0]) for each in (law(meiosis), wrong))
    assert_law(tally(long.parent, partition_of), next(partitions), wrong=next(partitions))
    labels = short.parent.values
    assert np.array_equal(short.segments, 1 + (labels[:, 1:] != labels[:, :-1]).sum(axis=1))
    assert np.array_equal(short.ancestors, 1 + labels.max(axis=1))


@each_model("types", sites=3)
def test_two_genomes_have_the_exact_joint_ancestry_and_types(meiosis):
    z0, t = counts_of(FOUNDERS, SHAPE), 2
    drawn = simulated(simulate.ancestral_types, meiosis, z0, t, 100_000, individuals=2)

    def joint(meiosis):
        def read(state):
            return tuple(tuple(3 * who + site for who, site in part) for part in state[0]), state[2]

        return reference.image(plain.ancestry(meiosis, 4, t, 2), read)

    def types(meiosis):
        def two(z):
            return plain.uniform(x + y for x, y in permutations(z, 2))

        return reference.then(plain.wright_fisher(meiosis, FOUNDERS, t), two)

    samples = np.column_stack([drawn.parent.values.reshape(-1, 6), drawn.met])
    seen = tally(samples, lambda row: (partition_of(row[:-1]), bool(row[-1])))
    assert_law(seen, joint(meiosis), wrong=joint(rival(meiosis)))
    assert_law(
        tally(drawn.allele.values.reshape(-1, 6)), types(meiosis), wrong=types(rival(meiosis))
    )


@each_model("backward")
def test_a_pedigree_records_each_meiosis(meiosis):
    born = simulated(simulate.founders, meiosis, 1000, 1, 100)
    wrong = meiosis._replace(rho=tuple(0.9 * x for x in meiosis.rho))
    crossover, parent = born.crossover.values.reshape(-1, 3), born.parent.values.reshape(-1, 4)
    assert_law(tally(crossover), plain.patterns(meiosis), wrong=plain.patterns(wrong))
    assert np.array_equal(born.founder, born.parent)
    if meiosis.ploidy == 2:
        assert np.array_equal(parent[:, 1:] ^ parent[:, :-1], crossover)


@each_model("backward")
def test_an_infinite_population_and_the_path_estimate(meiosis):
    model, t, block = Model.of(meiosis.rho, **meiosis.keywords), 4, Block(SEED, 0, 100_000)
    traced = kernels.ancestry.run(model, inf, np.array([t]), np.arange(4), block)
    assert not traced.coalesced.any()
    law, wrong = (theory.partition_coefficients(model, time) for time in (t, t - 1))
    assert_law(tally(traced.parent[:, 0], partition_of), law, wrong=wrong)
    sizes = np.array([2, 10, 10**12])
    killed = kernels.segmentation.killed_mass(model, sizes, np.array([0, 1, t]), block)
    assert not killed[:, :, : model.ploidy].any()
    for N, values in zip(sizes.tolist(), killed[..., -1].T, strict=True):
        mean, wrong = (theory.coalescence_probability(model, N, time) for time in (t, t - 1))
        assert_mean(
            values, mean, largest=min(1, theory.coalescence_bound(model, N, t)), wrong=wrong
        )


@each_model(
    "backward", also=[Meiosis((1e-8, 3.0, 1e-3), (2, 0.0)), Meiosis((60.0, 0.1, 20.0), (3, 0.5))]
)
def test_the_table_of_masks_has_the_exact_law(meiosis):
    second, chances = pattern_chances(Model.of(meiosis.rho, **meiosis.keywords), (2, 3, 2, 2))
    exact = [2 * plain.sides(meiosis)[tuple(row)] for row in second.tolist()]
    assert chances == pytest.approx(exact, rel=1e-12, abs=0)
    masks = gametes.Masks.of(np.arange(len(chances), dtype=np.uint16), chances)
    slots = np.bincount(masks.table, minlength=2**16)
    found = slots[: len(chances)] + slots[-1] * np.diff(masks.leftover) / (masks.leftover[-1] or 1)
    assert found / len(masks.table) == pytest.approx(exact, rel=1e-9, abs=1e-18)
