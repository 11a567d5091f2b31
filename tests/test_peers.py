"""The ancestry engine against msprime's discrete-time Wright–Fisher model.

That is our diploid model with Poisson crossovers. On two sites it can also be made the paper's: the
sites part with the chance ρ(1 - 1/N), and meet with 1/N.

Fisher's exact test compares the two samples with no theory between them, and fails a right engine
with a chance of at most `ERROR_RATE` in each case.
"""

import numpy as np
import pytest
from scipy import stats

from benchmarks import peers
from tests.checks import ERROR_RATE, SEED, assert_same_source, partition_of, tally
from wfrecomb import simulate

REPLICATES = 20_000


@pytest.mark.peers
@pytest.mark.parametrize(("rho", "N", "t"), [(0.4, 4, 1), (0.4, 4, 3), (0.9, 2, 2), (0.2, 6, 20)])
def test_two_sites_have_as_many_ancestors_as_in_msprime(rho, N, t):
    answer = peers.run("msprime", rho=[rho], N=N, t=t, replicates=REPLICATES, seed=SEED)
    theirs = np.array(answer["ancestors"])
    assert len(theirs) == REPLICATES
    assert set(theirs) == {1, 2}

    def p_value(rho, N):
        traced = simulate.ancestry(
            [rho], N, t, replicates=10 * REPLICATES, seed=SEED, generations=[t]
        )
        ours = traced["ancestors"].values
        return stats.fisher_exact([[np.sum(x == k) for k in (1, 2)] for x in (ours, theirs)]).pvalue

    assert p_value(rho, N) > ERROR_RATE, "the engine disagrees with msprime"
    assert p_value(rho, N // 2) <= ERROR_RATE, "parents from N/2 are not rejected"
    assert p_value(0.75 * rho, N) <= ERROR_RATE, "too few crossovers are not rejected"


@pytest.mark.peers
@pytest.mark.parametrize(
    ("rho", "N", "t"), [([0.3, 0.1, 0.6], 6, 3), ([0.5, 1.4, 0.2], 2, 2), ([0.1, 0.3, 0.05], 8, 15)]
)
def test_four_sites_of_diploids_have_the_partitions_of_msprime(rho, N, t):
    cell = {"rho": rho, "N": N, "t": t, "seed": SEED}
    theirs = peers.run("msprime", **cell, replicates=REPLICATES, ask="parents")["parents"]
    assert len(theirs) == REPLICATES

    def ours(crossovers, ploidy):
        traced = simulate.ancestry(
            **cell,
            replicates=10 * REPLICATES,
            generations=[t],
            crossovers=crossovers,
            ploidy=ploidy,
        )
        return tally(traced["parent"].values[:, 0], partition_of)

    for wrong in ours("poisson", 1), ours({"m": 10}, 2):
        assert_same_source(tally(theirs, partition_of), ours("poisson", 2), wrong=wrong)
