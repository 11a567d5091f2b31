"""The error of one population: on long chromosomes, and turned round into a size."""

import numpy as np
import pytest

from benchmarks.plain_errors import SINGLE, squared_errors
from wfrecomb import theory
from wfrecomb.horizon import headline, horizon, required_size
from wfrecomb.horizon.answer import or_endless
from wfrecomb.horizon.sampling import _founders
from wfrecomb.model import Haplotypes
from wfrecomb.simulate.rng.streams import Block

LAWS = [("single", 1), ("poisson", 1), ({"m": 3, "p": 0.1}, 2), ("single", 2)]


def coupled(sites, share=0.5):
    return Haplotypes([[0] * sites, [1] * sites], [share, 1 - share])


def rare_snps(sites, common, rare=0.005):
    """Each site has a rare allele on a haplotype of its own, but the `common` ones share one."""
    alleles = np.vstack([np.zeros((2, sites), int), np.delete(np.eye(sites, dtype=int), common, 0)])
    alleles[1, common] = 1
    half = 0.5 * bool(common)
    rest = len(alleles) - 2
    return Haplotypes(alleles, [1 - half - rare * rest, half, *[rare] * rest])


@pytest.mark.parametrize(("sites", "common"), [(20, [4, 15]), (61, [7]), (150, [])])
def test_without_crossovers_a_long_chromosome_drifts_as_one_site_of_many_alleles(sites, common):
    population = rare_snps(sites, common)
    heterozygosity = 1 - (population.weights**2).sum()
    expected = int(np.log(1 - 0.05**2 / heterozygosity) / np.log(1 - 1 / 2000))
    answers = horizon([1e-5] * (sites - 1), 2000, 0.05, population)
    assert answers.error.value == expected <= 8
    assert f"whole haplotypes of all {sites} sites" in headline(answers, 0.05, 2000)


@pytest.mark.slow
def test_the_site_that_drifts_most_decides_where_whole_haplotypes_are_all_rare():
    random = np.random.default_rng(1)
    alleles = random.random((400, 120)) < 0.1
    alleles[:, 37] = np.arange(400) % 2
    population = Haplotypes(alleles, np.ones(400, int))
    answer = horizon([0.008] * 119, 20_000, 0.05, population).error
    assert (answer.value, answer.method) == (100, "exact")
    assert "site 37" in answer.note


@pytest.mark.slow
def test_many_rare_alleles_that_recombine_move_the_common_haplotype_far():
    """No site or set of a few sites shows it, and it is sooner than without crossovers."""
    N, rho, most = 1000, np.linspace(0, 0.01, 99), 0.05**2
    answer = horizon(rho, N, 0.05, coupled(100, 0.995)).error
    low, high = answer.interval
    assert 0.01 * (1 - (1 - 1 / N) ** (5 * high)) < most
    genomes = np.repeat([[0] * 100, [1] * 100], [995, 5], axis=0)
    times = [int(0.8 * low), int(1.2 * high) + 1]
    errors = [squared_errors(genomes, rho, SINGLE, 1, times, 400, 20_000, i) for i in range(16)]
    # Student's t with 15 degrees of freedom passes 4 with a chance of 0.0006.
    z = (np.mean(errors, axis=0) - most) / (np.std(errors, axis=0, ddof=1) / 4)
    assert z[0] < -4 and z[1] > 4


@pytest.mark.slow
def test_the_required_size_covers_a_peak_of_the_error_before_t():
    rho, p0 = [0.1] * 9, coupled(10)
    N = required_size(rho, 30, 0.003, p0).error.value
    constants = [theory.mse_constant(rho, p0, t) for t in (3, 4, 5, 30)]
    assert max(constants) > constants[-1]
    assert N == pytest.approx(max(constants) / 0.003**2, abs=1)
    assert horizon(rho, N, 0.003, p0).error.value >= 30
    assert horizon(rho, N - 1, 0.003, p0).error.value < 6


@pytest.mark.slow
def test_a_rare_type_is_not_rounded_away():
    rho, p0 = [0.1] * 5, coupled(6, 0.995)
    answer = required_size(rho, 30, 0.05, p0).error
    assert answer.value == pytest.approx(theory.mse_constant(rho, p0, 30) / 0.05**2, rel=0.2)
    assert horizon(rho, answer.value, 0.05, p0).error.value >= 30
    assert horizon(rho, 1, 0.05, p0).error.value == 0
    assert horizon([], 50, 0.05, [0.995, 0.005]).error.value == 14  # 0.00995 (1 - 0.98^t)


@pytest.mark.parametrize("haplotypes", [3, 200])
def test_founders_that_are_rounded_at_random_have_the_right_mean(haplotypes):
    p = np.random.default_rng(1).dirichlet([0.5] * haplotypes)
    groups = list(_founders(p, 37, Block(1, 5, 1605)))
    assert sorted(i for _, block in groups for i in range(block.start, block.stop)) == [
        *range(5, 1605)
    ]
    assert all(z.sum() == 37 and np.abs(z - 37 * p).max() < 1 for z, _ in groups)
    mean = sum(z * len(block) for z, block in groups) / 1600
    assert np.abs(mean - 37 * p).max() <= (1 / 1600 if haplotypes == 3 else 1 / 16) + 1e-9


def test_an_exact_horizon_is_the_first_generation_that_passes():
    random = np.random.default_rng(2)
    for _ in range(6):
        z0 = random.multinomial(300, random.dirichlet([0.3] * 12)).reshape(3, 4)
        rho, tolerance = [10 ** random.uniform(-2, 0)], random.uniform(0.05, 0.2)
        t = horizon(rho, 300, tolerance, z0).error.value
        within = [theory.mse(rho, z0, each) <= tolerance**2 for each in range(t + 2)]
        assert within == [True] * (t + 1) + [False]


def round_trip(seed, sites):
    random = np.random.default_rng(seed)
    crossovers, ploidy = LAWS[seed % len(LAWS)]
    alleles = random.integers(2, size=(random.integers(2, 6), sites))
    p0 = Haplotypes(alleles, random.dirichlet([0.4] * len(alleles)))
    rho = random.dirichlet([1] * (sites - 1)) * 10 ** random.uniform(-3, 0)
    t, tolerance = int(60 ** random.random()), 10 ** random.uniform(-2.5, -0.7)
    model = {"crossovers": crossovers, "ploidy": ploidy, "seed": seed}
    needed = required_size(rho, t, tolerance, p0, **model)
    for name, answer in vars(needed).items():
        population = p0 if name == "error" else None

        def reached(N, name=name, population=population):
            return or_endless(getattr(horizon(rho, N, tolerance, population, **model), name).value)

        assert reached(answer.value) >= t, (name, answer)
        if answer.method != "simulated" and answer.value > ploidy and sites < 7:
            assert reached(answer.value - ploidy) < t, (name, answer)


@pytest.mark.parametrize("seed", range(8))
def test_the_horizon_reaches_t_at_the_required_size_and_not_below(seed):
    round_trip(seed, 2 + seed // 4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_round_trip_on_more_sites(seed):
    round_trip(seed, [4, 6, 25][seed // 4])
