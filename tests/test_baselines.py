"""The NumPy rivals of the benchmark simulate the same model as the engines."""

from collections import Counter
from functools import partial
from itertools import groupby

import numpy as np
import pytest

from benchmarks import baselines, plain_mosaic
from tests import reference
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_law,
    assert_same_source,
    count_paths,
    counts_of,
    nested,
    partition_of,
    scaled,
    tally,
)
from wfrecomb import Model, simulate
from wfrecomb.model import Haplotypes

RHO = [0.15, 0.7]
SHAPE = (2, 2, 2)
PAIR = [(0, 0, 1), (1, 1, 0)]


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


@pytest.mark.parametrize(
    "baseline",
    [
        baselines.individuals,
        partial(baselines.individuals, step=baselines.link_by_link),
        baselines.counts,
    ],
)
def test_counts_have_the_law_of_wright_fisher_paths(baseline, rng):
    paths = baseline(np.array(RHO), counts_of(PAIR, SHAPE), 2, 5000, rng)
    law, wrong = (count_paths(rho, PAIR, SHAPE, 2) for rho in (RHO, scaled(RHO, 0.7)))
    assert_law(tally(paths, nested), law, wrong=wrong)


def test_diploids_have_the_law_of_poisson_crossovers(rng):
    meiosis, founders = plain.Meiosis((0.15, 0.7), "poisson", 2), [*PAIR, (0, 0, 1), (1, 1, 1)]
    paths = baselines.diploid_poisson(
        np.array(meiosis.rho), counts_of(founders, SHAPE), 2, 6000, rng
    )
    law, wrong = (
        reference.image(
            plain.wright_fisher(m, founders, 2), lambda z: tuple(counts_of(z, SHAPE).flat)
        )
        for m in (meiosis, meiosis._replace(rho=(0.7, 0.15)))
    )
    assert_law(tally(paths[:, 2]), law, wrong=wrong)


def test_two_words_have_the_law_of_their_marginals(rng):
    sites = [3, 63, 64]
    rho = np.full(99, 0.001)
    rho[63] = 0.7  # between the words
    alleles = np.array([[0] * 100, [1] * 100])
    alleles[:, sites] = PAIR
    marginals = [sites, [64]]
    found = baselines.wide_individuals(rho, alleles, np.array([1, 1]), 2, marginals, 4000, rng)

    def observed(population):
        z = counts_of(population, SHAPE)
        return (*z.ravel().tolist(), *z.sum(axis=(0, 1)).tolist())

    def law(links):
        return reference.image(reference.wright_fisher(links, PAIR, 2), observed)

    links = reference.marginal_rho(rho, sites)
    assert_law(tally(found), law(links), wrong=law(scaled(links, 0.5)))


def test_ancestry_has_the_law_of_the_partition_process(rng):
    rho, N, t = [0.1, 0.3, 0.2], 4, 4
    traced = baselines.ancestry(np.array(rho), N, t, 20_000, rng)
    samples = np.column_stack([traced["parent"], traced["coalesced"]])

    def law(size):
        states = reference.ancestry(rho, size, t)
        return reference.image(states, lambda state: (reference.sites_of(state[0]), state[1]))

    seen = tally(samples, lambda row: (partition_of(row[:-1]), bool(row[-1])))
    assert_law(seen, law(N), wrong=law(N + 1))


def test_ancestry_summarises_its_own_partitions(rng):
    traced = baselines.ancestry(np.full(9, 0.05), 5, 6, 300, rng)
    lengths = Counter()
    for i, labels in enumerate(traced["parent"].tolist()):
        parts, runs = partition_of(labels), [len(list(run)) for _, run in groupby(labels)]
        assert traced["ancestors"][i] == len(parts)
        assert traced["segments"][i] == len(runs)
        assert traced["trapped"][i] == sum(part[-1] + 1 - part[0] - len(part) for part in parts)
        lengths.update(runs)
    assert traced["trapped"].any()
    assert traced["segment_lengths"].tolist() == [lengths[k] for k in range(1, 11)]


@pytest.mark.slow
def test_the_plain_simulator_of_whole_genomes_has_our_law():
    alleles, weights, rho = np.array([[0, 0, 1], [1, 1, 0]]), np.array([4, 2]), [0.35, 0.35]
    plain = plain_mosaic.by_site(alleles), weights, sum(rho), 3
    theirs = tally([plain_mosaic.counts(seed, *plain) for seed in range(20_000)])
    z0, options = Haplotypes(alleles, weights), {"replicates": 20_000, "seed": SEED}
    ours, wrong = (
        tally(simulate.mosaic(Model(x, "poisson", 2), z0, 3, **options)["count"][:, 3])
        for x in (rho, np.divide(rho, 2))
    )
    assert_same_source(theirs, ours, wrong=wrong)
