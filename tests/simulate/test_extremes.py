"""The engines on the longest and shortest maps, and in the smallest populations."""

from math import inf

import numpy as np
import pytest

from tests.checks import (
    SEED,
    assert_binomial,
    assert_law,
    assert_mean,
    counts_of,
    partition_of,
    tally,
)
from tests.matrix.models import simulated, stretched
from tests.reference_meiosis import Meiosis
from wfrecomb import simulate, theory
from wfrecomb.model import Haplotypes


@pytest.mark.parametrize(
    "meiosis",
    [Meiosis((0.3, 2.2, inf), "poisson", 2), Meiosis((0.45, 0.4, 2.5), (5, 0.07), 1)],
    ids=str,
)
def test_whole_chromosomes(meiosis):
    sites, N, t = [10, 1000, 6000, 9996], 20, 3
    long = stretched(meiosis, sites)
    law, wrong = (
        theory.partition_law(m.rho, N, t, **m.keywords)
        for m in (meiosis, meiosis._replace(rho=(0.1, 0.1, 0.1)))
    )
    traced = simulated(simulate.ancestry, long, N, t, 20_000, sites=sites)
    assert_law(tally(traced.parent, partition_of), law, wrong=wrong)
    z0 = Haplotypes(np.array([[0] * 10_000, [1] * 10_000]), np.array([14, 6]))
    counts = simulated(simulate.individuals, long, z0, t, 10_000, marginals=[sites]).counts.values
    mean = theory.expected_population(
        meiosis.rho, z0.marginal(sites), t, **meiosis.keywords
    ).ravel()
    for x in 0, 1, 15:
        assert_mean(counts[:, x] / N, mean[x], largest=1, wrong=z0.marginal(sites).flat[x] / N)


@pytest.mark.parametrize("crossovers", ["poisson", {"m": 3}])
@pytest.mark.parametrize("engine", [simulate.individuals, simulate.counts])
def test_sites_with_one_allele_cost_nothing(engine, crossovers):
    shape = (1,) * 9 + (3,) + (1,) * 20 + (2, 1)
    z0 = np.array([[5, 0], [0, 2], [1, 0]])
    counts = engine(
        [0.03] * 31, z0.reshape(shape), 1, replicates=20_000, seed=SEED, crossovers=crossovers
    ).counts
    p, wrong = (theory.iterate([x], z0 / 8, 1, crossovers=crossovers)[0, 1] for x in (0.63, 0.4))
    assert_binomial(counts[:, 1, 1], 8, p, wrong=wrong)


@pytest.mark.parametrize("rho", [[], [0.0], [inf], [1e300, 1e-300]], ids=str)
@pytest.mark.parametrize("crossovers", ["poisson", {"m": 2, "p": 0.5}])
@pytest.mark.parametrize("ploidy", [1, 2])
def test_edges(rho, crossovers, ploidy):
    """In the smallest population, and in one of two complementary haplotypes."""
    options = {"crossovers": crossovers, "ploidy": ploidy, "replicates": 2000, "seed": SEED}
    sites, r = len(rho) + 1, 0.5 if rho and rho[0] else 0.0  # only the first link can recombine
    ancestors = simulate.ancestry(rho, ploidy, 3, **options).ancestors.values[:, -1]
    assert set(ancestors) == {1, ploidy if r else 1}
    assert (simulate.founders(rho, ploidy, 3, **options).founder < ploidy).all()
    estimate = simulate.coalescence_estimate(rho, ploidy, 3, **options).estimate.values[0, -1]
    assert estimate == pytest.approx(1 - (1 - r) ** (4 - ploidy), abs=5 * 0.5 / 2000**0.5)

    z0 = counts_of([(0,) * sites] * 3 + [(1,) * sites], (2,) * sites)
    counts = simulate.individuals(rho, z0, 1, **options).counts.values[:, 1]
    assert (counts.sum(axis=1) == 4).all()
    assert (counts[:, -1] + counts[:, 0] < 4).any() == (r > 0)
    # Haploids draw their parents with replacement, and a diploid's two genomes are different ones.
    both = 1 / 16 if ploidy == 1 else 0
    chance = (1 - r) / 4 + r * both
    assert_mean(counts[:, -1], 4 * chance, largest=4, wrong=4 * ((0.5 + r) / 4 + (0.5 - r) * both))
