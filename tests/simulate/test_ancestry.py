"""The backward engines against the partitioning process of Section 3.1."""

from collections import Counter
from itertools import groupby, permutations
from math import inf

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_chance,
    assert_law,
    assert_mean,
    counts_of,
    nested,
    partition_of,
    scaled,
    tally,
)
from tests.matrix.models import simulated
from tests.reference_meiosis import Meiosis
from wfrecomb import simulate, theory


def with_flag(labels, flag):
    """The labels of each generation, flattened, and then its flag."""
    flat = labels.values.reshape(*flag.shape, -1)
    return np.concatenate([flat, flag.values[..., None]], axis=-1)


def read_path(rows):
    return tuple((partition_of(row[:-1]), bool(row[-1])) for row in rows)


def path_law(rho, N, t):
    def states(path):
        return tuple((reference.sites_of(parts), coalesced) for parts, coalesced, _ in path)

    return reference.image(reference.ancestry_paths(rho, N, t), states)


@pytest.mark.parametrize(
    ("rho", "N", "t"),
    [
        pytest.param([0.2, 0.1, 0.3], 4, 3, id="four sites"),
        pytest.param([0.25, 0.25, 0.25, 0.25], 2, 3, id="N < n + 1 and rho sums to 1"),
        pytest.param([0.2, 0.1], 1, 3, id="N = 1"),
        pytest.param([0.0, 0.3, 0.0, 0.4, 0.0], 3, 3, id="links at 0"),
        pytest.param([0.05, 0.1], 8, 5, id="quiet generations"),
        pytest.param([0.2, 0.1, 0.3], 10**12, 3, id="a trillion"),
        pytest.param([0.1] * 10, 3, 1, id="ten times a tenth"),
    ],
)
def test_joint_law_of_all_generations(rho, N, t):
    run = simulate.ancestry(rho, N, t, replicates=100_000, seed=SEED)
    seen = tally(with_flag(run.parent, run.coalesced), read_path)
    assert_law(seen, path_law(rho, N, t), wrong=path_law(scaled(rho), N, t))


@pytest.mark.parametrize(
    ("rho", "N", "wrong_N", "t"),
    [
        pytest.param([0.1, 0.2, 0.15, 0.2, 0.1, 0.25], 5, 6, 12, id="many coalescences at once"),
        pytest.param([1e-6, 2e-6, 5e-7], 10**6, 8 * 10**5, 10**6, id="a million generations"),
        pytest.param([0.1, 0.2, 0.1], 10**4, 500, 10**4, id="parts part as soon as they meet"),
    ],
)
def test_last_generation_against_the_exact_law(rho, N, wrong_N, t):
    run = simulate.ancestry(rho, N, t, replicates=100_000, seed=SEED, generations=[t // 4, t])
    law, wrong = (theory.partition_law(rho, size, t) for size in (N, wrong_N))
    assert_law(tally(run.parent[:, 1], partition_of), law, wrong=wrong)
    chance, wrong = (theory.coalescence_probability(rho, size, t // 4) for size in (N, 2 * N))
    assert_chance(run.coalesced.values[:, 0], chance, wrong=wrong)


@pytest.mark.parametrize("sites", [63, 64, 65, 129])
def test_a_marginal_of_a_long_chromosome_is_the_short_model(sites):
    rho, chosen = np.linspace(0, 1.6 / sites, sites - 1), [0, 31, sites - 20, sites - 1]
    run = simulate.ancestry(rho, 6, 8, replicates=30_000, seed=SEED, generations=[8], sites=chosen)
    short = reference.marginal_rho(rho, chosen)
    law, wrong = (reference.partition_law(short, N, 8) for N in (6, 7))
    assert_law(tally(run.parent[:, 0], partition_of), law, wrong=wrong)


def test_ten_thousand_sites_for_a_million_generations():
    rho, N, t, chosen = np.full(9999, 1e-6), 10**12, 10**6, range(0, 10_000, 100)
    run = simulate.ancestry(rho, N, t, replicates=20, seed=SEED, generations=[t])
    assert run.ancestors.min() > 5000
    # Far-apart links are cut independently, but for terms of order 1/t and 1/(N rho).
    cut = np.diff(run.parent.values[:, 0])[:, chosen] != 0
    assert_chance(cut, 1 - (1 - 1e-6) ** t, wrong=0.5)


@pytest.mark.parametrize(
    ("sites", "x", "N", "t"),
    [(1, 0, 5, 3), (9, 0.1, 3, 12), (129, 0.005, 40, 200), (10_000, 1e-6, 20_000, 20_000)],
)
def test_summaries_describe_the_parents(sites, x, N, t):
    times = [0, t // 2, t]
    run = simulate.ancestry([x] * (sites - 1), N, t, replicates=4, seed=SEED, generations=times)
    for when in times:
        now, lengths = run.sel(t=when), Counter()
        for replicate, labels in enumerate(now.parent.values.tolist()):
            runs = [len(list(group)) for _, group in groupby(labels)]
            lengths.update(runs)
            last = {label: site for site, label in enumerate(labels)}
            spanned = sum(site + 1 - labels.index(label) for label, site in last.items())
            assert now.ancestors[replicate] == len(last) <= N
            assert now.segments[replicate] == len(runs)
            assert now.trapped[replicate] == spanned - sites
        assert now.segment_lengths.values.tolist() == [lengths[k] for k in run.length.values]
    assert sites == 1 or run.trapped.max() > 0


def test_choosing_sites_changes_nothing_else():
    whole = simulate.ancestry([0.1] * 8, 4, 6, replicates=50, seed=SEED)
    part = simulate.ancestry([0.1] * 8, 4, 6, replicates=50, seed=SEED, sites=[8, 0, 3])
    assert part.equals(whole.sel(site=[0, 3, 8]))


@pytest.mark.parametrize(("rho", "t"), [([], 5), ([0.0, 0.0], 10**9), ([0.5, 0.5], 0)])
def test_nothing_to_split(rho, t):
    run = simulate.ancestry(rho, 1, t, replicates=3, seed=SEED, generations=[t])
    assert np.all(run.ancestors == 1)
    assert not run.coalesced.any()


@pytest.mark.parametrize(
    ("rho", "N", "t"), [([0.2, 0.3], 4, 2), ([0.5], 2, 3), ([0.1], 30, 4), ([], 3, 4)]
)
def test_joint_ancestry_of_two_individuals(rho, N, t):
    sites = len(rho) + 1
    z0 = np.full((1,) * sites, N)
    run = simulate.ancestral_types(rho, z0, t, replicates=50_000, seed=SEED, individuals=2)

    def state(parts, _, met):
        return tuple(tuple(who * sites + site for who, site in part) for part in parts), met

    law, wrong = (
        reference.image(
            reference.ancestry_paths(rho, size, t, individuals=2),
            lambda path: tuple(state(*each) for each in path),
        )
        for size in (N, 2 * N)
    )
    assert_law(tally(with_flag(run.parent, run.met), read_path), law, wrong=wrong)
    # The bound in the proof of Theorem 2.
    assert reference.mean(law, lambda path: path[-1][1]) <= sites**2 * t / N


@pytest.mark.parametrize("individuals", [1, 2])
def test_types_drawn_backward_are_those_of_the_forward_population(individuals):
    """Steps (A1) to (A3)."""
    rho, population = [0.2, 0.4], [(0, 0, 0), (0, 1, 2), (1, 1, 1)]
    z0 = counts_of(population, (2, 2, 3))
    run = simulate.ancestral_types(
        rho, z0, 2, replicates=50_000, seed=SEED, individuals=individuals
    )

    def drawn(z):
        return reference.frequencies(list(permutations(z, individuals)))

    laws = [reference.then(reference.wright_fisher(rho, population, t), drawn) for t in range(3)]
    for t in range(3):
        assert_law(tally(run.allele[:, t], nested), laws[t], wrong=laws[t - 1])


def test_types_in_a_huge_population_follow_the_solution():
    """Theorem 2 for one individual."""
    rho, p0 = [0.2, 0.1], {(0, 0, 0): 0.5, (1, 1, 1): 0.25, (0, 1, 0): 0.25}
    z0 = simulate.Haplotypes(np.array(list(p0)), np.array(list(p0.values())) * 10**12)
    run = simulate.ancestral_types(rho, z0, 4, replicates=50_000, seed=SEED, generations=[4])
    law, wrong = (reference.deterministic(rho, p0, t) for t in (4, 3))
    assert_law(tally(run.allele[:, 0, 0]), law, wrong=wrong)


@pytest.mark.parametrize("ploidy", [1, 2])
def test_many_parts_have_the_mean_number_of_segments(ploidy):
    """Dozens of parts crowd into few parents, and each link is a chain on two sites."""
    rho, N, t = (0.01, 0.0, 0.2, 0.05, 0.1) * 7 + (inf,) + (0.03,) * 20, 12, 15

    def segments(ploidy):
        total = 1
        for length in rho:
            r, u = plain.patterns(Meiosis((length,), (4, 0.1))).get((1,), 0), 0
            for _ in range(t):
                u = u * (1 - 1 / N) + (1 - u) * r * (1 - 1 / N if ploidy == 1 else 1)
            total += u
        return total

    traced = simulated(simulate.ancestry, Meiosis(rho, (4, 0.1), ploidy), N, t, 10_000)
    assert_mean(traced.segments, segments(ploidy), largest=len(rho) + 1, wrong=segments(3 - ploidy))
    assert np.array_equal(traced.segments, 1 + np.count_nonzero(np.diff(traced.parent), axis=1))
