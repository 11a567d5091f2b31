"""The ancestry engine against msprime, and the theory and engine of life cycles against SLiM.

msprime's discrete-time Wright–Fisher model is our diploid model with Poisson crossovers. On two
sites it can also be made the paper's: the sites part with the chance ρ(1 - 1/N), and meet
with 1/N.

Fisher's exact test compares the two samples with no theory between them, and fails a right engine
with a chance of at most `ERROR_RATE` in each case.
"""

import numpy as np
import pytest
from scipy import stats

from benchmarks import peers
from tests.checks import ERROR_RATE, SEED, assert_mean, assert_same_source, partition_of, tally
from wfrecomb import Model, simulate, theory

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


# Four females and two males, as (00, 11), (00, 11), (00, 11), (00, 01), (00, 00) and (11, 11).
FOUNDERS = [0, 3, 0, 3, 0, 3, 0, 1, 0, 0, 3, 3]
SEXES = {"males": 1 / 3}
LIFE_CYCLES = {
    # The right options, and then a wrong model's.
    "sexes": (SEXES | {"male_rho": [0.05]}, SEXES),
    "a map for each sex": (SEXES | {"rho": [0.02], "male_rho": [0.9]}, SEXES | {"rho": [0.46]}),
    "selfing": ({"selfing": 0.8}, {}),
    "no selfing": ({"selfing": 0.0, "sizes": {1: 4}}, {"sizes": {1: 4}}),
    "the X": (SEXES | {"rho": [0.2], "x_linked": True}, SEXES | {"rho": [0.2]}),
    "a bottleneck": ({"sizes": {1: 2, 3: 16}}, {"sizes": {2: 2, 4: 16}}),
}


@pytest.mark.peers
@pytest.mark.parametrize("name", LIFE_CYCLES)
def test_two_sites_go_through_a_life_cycle_as_in_slim(name):
    """Each of its six assertions fails a right model with a chance of at most `ERROR_RATE`."""
    t, N, alleles = 4, len(FOUNDERS), [divmod(each, 2) for each in FOUNDERS]
    z0 = theory.Haplotypes(alleles, np.ones(N, int), male=np.arange(N) >= 8)
    given = [{"rho": [0.6]} | each for each in LIFE_CYCLES[name]]
    right, wrong = (Model(**x, crossovers="poisson", ploidy=2, pairs="given") for x in given)
    sizes = (Model([], ploidy=2, sizes=right.sizes).copies(N, range(t + 1)) // 2).tolist()
    cell = given[0] | {"founders": FOUNDERS, "copies": 1, "sizes": sizes}
    answer = peers.run("slim", **cell, replicates=REPLICATES, seed=SEED)
    theirs = np.reshape(answer["counts"], (REPLICATES, 4))

    shares = theirs / theirs.sum(axis=1, keepdims=True)
    exact, other = (theory.expected_population(x, z0, t).ravel() for x in (right, wrong))
    for share, mean, with_alleles_swapped in zip(shares.T, exact, exact[::-1], strict=True):
        assert_mean(share, mean, largest=1, wrong=with_alleles_swapped)
    recombinant = theirs[:, 1:3].sum(axis=1) / theirs.sum(axis=1)
    assert_mean(recombinant, exact[1:3].sum(), largest=1, wrong=other[1:3].sum())

    def ours(model):
        run = simulate.individuals(
            model, z0, t, replicates=10 * REPLICATES, seed=SEED, generations=[t]
        )
        return tally(run["counts"].values[:, 0])

    assert_same_source(tally(theirs), ours(right), wrong=ours(wrong))
