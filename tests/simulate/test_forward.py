"""The forward engines against the Wright–Fisher model of Section 2.1."""

import numpy as np
import pytest

from tests import reference
from tests.checks import (
    SEED,
    assert_binomial,
    assert_chance,
    assert_law,
    assert_mean,
    count_paths,
    counts_of,
    dense,
    nested,
    partition_of,
    scaled,
    tally,
)
from wfrecomb import simulate, theory
from wfrecomb.simulate.forward.offspring import STRETCH, ZONE

ENGINES = pytest.mark.parametrize("engine", [simulate.individuals, simulate.counts])


@pytest.mark.parametrize(
    ("rho", "shape", "population", "t"),
    [
        pytest.param([0.2, 0.4], (2, 2, 2), [(0, 0, 0), (0, 1, 0), (1, 1, 1)], 2, id="three sites"),
        pytest.param([0.5], (2, 2), [(0, 0), (1, 1)], 4, id="four generations"),
        pytest.param([0.5], (3, 2), [(0, 0), (1, 1), (2, 1), (2, 1)], 2, id="three alleles"),
        pytest.param([0.25, 0.75], (2, 2, 2), [(0, 0, 0), (1, 1, 1)], 2, id="rho sums to 1"),
        pytest.param([0.3, 0.0, 0.4], (2,) * 4, [(0,) * 4, (1,) * 4], 2, id="a link at 0"),
        pytest.param(
            [0.1, 0.05, 0.2, 0.1, 0.3, 0.15],
            (1, 2, 1, 1, 3, 2, 1),
            [(0, 0, 0, 0, 2, 1, 0), (0, 1, 0, 0, 0, 0, 0)],
            2,
            id="sites with one allele",
        ),
        pytest.param([0.1] * 10, (2,) * 11, [(0,) * 11, (1,) * 11], 1, id="ten times a tenth"),
    ],
)
def test_joint_law_of_all_generations(rho, shape, population, t):
    law, wrong = (count_paths(links, population, shape, t) for links in (rho, scaled(rho, 0.6)))
    z0 = counts_of(population, shape)
    for engine in simulate.individuals, simulate.counts:
        run = engine(rho, z0, t, replicates=100_000 if z0.size < 100 else 3000, seed=SEED)
        assert_law(tally(run.counts, nested), law, wrong=wrong)


@ENGINES
def test_one_site_only_drifts(engine):
    population = [(0,), (1,), (1,), (2,)]
    run = engine([], [1, 2, 1], 3, replicates=50_000, seed=SEED, generations=[3])
    law, wrong = (
        reference.image(count_paths([], population, (3,), t), lambda path: path[-1:])
        for t in (3, 2)
    )
    assert_law(tally(run.counts, nested), law, wrong=wrong)


@pytest.mark.parametrize(
    ("engine", "N", "replicates"),
    [
        (simulate.individuals, 3000, 4000),
        (simulate.individuals, STRETCH, 600),
        (simulate.individuals, STRETCH + 1, 600),
        (simulate.individuals, 2 * STRETCH + 12_345, 600),
        (simulate.individuals, 2 * ZONE + 12_345, 200),
        (simulate.counts, 50, 20_000),
        (simulate.counts, 10**12, 600),
    ],
)
def test_each_generation_is_binomial_given_the_last(engine, N, replicates):
    rho, shape = [0.1, 0.3], (2, 2, 2)
    z0 = dense({(0, 0, 0): N // 2, (0, 1, 0): N // 5, (1, 1, 1): N - N // 2 - N // 5}, shape, int)
    counts = engine(rho, z0, 2, replicates=replicates, seed=SEED).counts.values
    assert np.all(counts.sum(axis=-1) == N)

    def chances(links, t):
        """The chances of the types in generation t, for every replicate at once."""
        z = counts[:, t - 1].reshape(-1, *shape) / N
        first = z.sum((2, 3), keepdims=True) * z.sum(1, keepdims=True)
        second = z.sum(3, keepdims=True) * z.sum((1, 2), keepdims=True)
        return ((1 - sum(links)) * z + links[0] * first + links[1] * second).reshape(-1, 8)

    for t, x in [(1, 0b000), (1, 0b100), (2, 0b011), (2, 0b111)]:
        right, wrong = (chances(links, t)[:, x] for links in (rho, scaled(rho)))
        assert_binomial(counts[:, t, x], N, right, wrong=wrong)


@pytest.mark.parametrize("N", [STRETCH + 1, 2 * STRETCH + 12_345, ZONE + 1])
def test_the_last_individual_is_a_parent_like_any_other(N):
    """It alone has allele 1, which it passes on as a first parent and as a second."""
    z0 = np.array([[N - 1, 0], [0, 1]])
    run = simulate.individuals([1.0], z0, 1, replicates=800, seed=SEED, marginals=[[0], [1]])
    for site in range(2):
        assert_binomial(run.counts.values[:, 1, 2 * site + 1], N, 1 / N, wrong=0.5 / N)


def test_a_single_copy_among_a_trillion():
    N = 10**12
    run = simulate.counts([], [1, N - 2, 1], 1, replicates=50_000, seed=SEED)
    for x in 0, 2:
        assert_binomial(run.counts.values[:, 1, x], N, 1 / N, wrong=0.9 / N)


@ENGINES
def test_mean_squared_error(engine):
    """Proposition 1, at a size where the limit is not yet reached."""
    rho, z0, t = [0.1, 0.2], dense({(0, 0, 0): 8, (0, 1, 0): 5, (1, 1, 1): 7}, (2, 2, 2), int), 20
    run = engine(rho, z0, t, replicates=20_000, seed=SEED, generations=[t])
    errors = ((run.counts.values[:, 0] / 20 - theory.solution(rho, z0 / 20, t).ravel()) ** 2).sum(1)
    limit = theory.mse_constant(rho, z0 / 20, t) / 20
    assert_mean(errors, theory.mse(rho, z0, t), largest=2, wrong=limit)


@ENGINES
def test_a_finite_population_fixes(engine):
    """Remark 1. Each type wins with the chance that is its mean frequency in the long run."""
    rho, z0, t = [0.3], np.array([[3, 0], [0, 2]]), 200
    counts = engine(rho, z0, t, replicates=5000, seed=SEED, generations=[t]).counts.values[:, 0]
    winners = tally(counts, lambda z: z.index(5))
    law = dict(enumerate(theory.expected_population(rho, z0, t).ravel()))
    assert_law(winners, law, wrong=dict(enumerate(theory.solution(rho, z0 / 5, t).ravel())))


@ENGINES
@pytest.mark.parametrize(
    ("rho", "z0", "t"),
    [
        pytest.param([0.3], [[2, 1], [0, 4]], 0, id="t = 0"),
        pytest.param([0.5, 0.5], dense({(1, 0, 1): 1}, (2, 2, 2)), 5, id="N = 1"),
        pytest.param([0.3], [[0, 0], [70_000, 0]], 3, id="one type"),
        pytest.param([0.3], [[7]], 3, id="one allele everywhere"),
        pytest.param([], [7], 3, id="one site and one allele"),
    ],
)
def test_populations_that_cannot_change(engine, rho, z0, t):
    counts = engine(rho, z0, t, replicates=3, seed=SEED).counts
    assert counts.dims == ("replicate", "t", "haplotype")
    assert np.array_equal(counts, np.tile(np.ravel(z0), (3, t + 1, 1)))


@ENGINES
def test_haplotypes_are_labelled_with_site_0_on_the_left(engine):
    run = engine([0.1], [[1, 2, 3], [4, 5, 6]], 0, seed=SEED)
    assert run.haplotype.values.tolist() == ["00", "01", "02", "10", "11", "12"]
    assert run.counts.sel(haplotype="10").item() == 4


@ENGINES
def test_marginals_are_sums_of_the_whole(engine):
    rho, z0 = [0.1, 0.2], np.arange(12).reshape(2, 3, 2)
    whole = engine(rho, z0, 3, replicates=5, seed=SEED).counts.values.reshape(5, 4, 2, 3, 2)
    parts = engine(rho, z0, 3, replicates=5, seed=SEED, marginals=[[0, 2], [1]])
    expected = np.concatenate([whole.sum(axis=3).reshape(5, 4, 4), whole.sum(axis=(2, 4))], axis=-1)
    assert np.array_equal(parts.counts, expected)
    assert parts.marginal.values.tolist() == ["0 2"] * 4 + ["1"] * 3


@pytest.mark.parametrize("t", [0, 3, 4])
def test_final_population_is_a_replicate_of_individuals(t):
    rho, z0 = [0.1, 0.2], np.arange(12).reshape(2, 3, 2)
    counts = simulate.individuals(rho, z0, t, replicates=3, seed=SEED).counts.values
    for replicate in range(3):
        last = simulate.final_population(rho, z0, t, replicate=replicate, seed=SEED)
        assert np.array_equal(last.marginal().ravel(), counts[replicate, t])


@pytest.mark.parametrize(
    ("rho", "N", "t"), [([0.2, 0.4], 2, 2), ([0.5], 3, 1), ([0.5, 0.0, 0.5], 1, 3)]
)
def test_joint_law_of_founders_and_crossovers(rho, N, t):
    """Step (F1)."""
    sites = len(rho) + 1
    run = simulate.founders(rho, N, t, replicates=50_000, seed=SEED)

    def individual(row):
        return tuple(row[:sites]), tuple(a for a, cut in enumerate(row[sites:]) if cut)

    seen = tally(
        np.concatenate([run.founder, run.crossover], axis=-1),
        lambda path: tuple(tuple(sorted(map(individual, rows))) for rows in path),
    )
    law, wrong = (reference.untyped_paths(links, N, t) for links in (rho, scaled(rho)))
    assert_law(seen, law, wrong=wrong)


def test_founders_are_handed_down_by_parents():
    run = simulate.founders([0.2, 0.1, 0.3], 7, 5, replicates=20, seed=SEED)
    founder, parent = run.founder.values, run.parent.values
    assert np.all(parent[:, 0] == -1)
    assert np.array_equal(founder[:, 1:], np.take_along_axis(founder[:, :-1], parent[:, 1:], 2))
    assert (np.diff(parent) != 0).sum(axis=-1).max() == 1
    assert np.all(run.crossover.values[np.diff(founder) != 0])


def test_founders_of_one_individual_follow_the_partition_process():
    rho, N, t = [0.2, 0.1, 0.3], 4, 4
    run = simulate.founders(rho, N, t, replicates=50_000, seed=SEED, generations=[t])
    seen = tally(run.founder[:, 0, -1], partition_of)
    assert_law(seen, reference.partition_law(rho, N, t), wrong=reference.partition_law(rho, 5, t))
    assert_chance(run.crossover.values[:, 0, 0, 1], 1 - 0.9**t, wrong=1 - 0.9 ** (t - 1))
