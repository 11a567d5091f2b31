"""Ancestries with msprime. The one argument is a JSON object of `main`'s parameters."""

import json
import sys
import time
from collections.abc import Iterator

import msprime
import numpy as np
import tskit

_APART = 10**6  # bases between sites, so that a link can have any number of crossovers
_BASES = 10**9  # of a continuous chromosome


def trace(
    rates: msprime.RateMap, N: int, t: int, replicates: int, seed: int
) -> Iterator[tskit.TreeSequence]:
    """Node 0 is one genome, followed back for t ≥ 1 generations among N."""
    if N % 2:
        raise ValueError("msprime's dtwf is diploid, so N must be even.")
    demography = msprime.Demography()
    demography.add_population(initial_size=N // 2)
    # msprime stops once all samples have met, so a second one is kept where it meets nobody.
    demography.add_population(initial_size=1)
    samples = [msprime.SampleSet(1, population=population, ploidy=1) for population in (0, 1)]
    return msprime.sim_ancestry(
        samples,
        demography=demography,
        recombination_rate=rates,
        model="dtwf",
        end_time=t,
        num_replicates=replicates,
        random_seed=seed,
        record_provenance=False,
    )


def ancestors(rho: list[float], N: int, t: int, replicates: int, seed: int) -> list[int]:
    """The number of ancestors of one genome, on a map that mimics the paper's model."""
    # Its crossovers always join two different genomes; ours pick the same one with the chance 1/N.
    crossover = np.array(rho) * (1 - 1 / N)
    # Link a reads the rate on [a + 1, a + 2), and crosses with the chance 1 - exp(-rate).
    rates = msprime.RateMap(position=np.arange(len(rho) + 2), rate=[0, *-np.log1p(-crossover)])
    return [
        int(np.count_nonzero((ts.nodes_time == t) & (ts.nodes_population == 0)))
        for ts in trace(rates, N, t, replicates, seed)
    ]


def parents(rho: list[float], N: int, t: int, replicates: int, seed: int) -> list[list[int]]:
    """The ancestor of each site of one genome, among diploids with Poisson crossovers."""
    sites = _APART * np.arange(len(rho) + 1)
    rates = msprime.RateMap(position=[*sites, sites[-1] + 1], rate=[*np.divide(rho, _APART), 0])
    return [
        [[0, *ts.at(site).ancestors(0)][-1] for site in sites.tolist()]
        for ts in trace(rates, N, t, replicates, seed)
    ]


def chromosome(rho: list[float], N: int, t: int, replicates: int, seed: int) -> list[list[float]]:
    """The ancestors, the segments and the longest one, on one link of all but continuous bases."""
    rates, found = msprime.RateMap.uniform(_BASES, rho[0] / _BASES), []
    for ts in trace(rates, N, t, replicates, seed):
        own = ts.edges_child == 0
        longest = (ts.edges_right - ts.edges_left)[own].max() * rho[0] / _BASES
        found.append([len(np.unique(ts.edges_parent[own])), int(own.sum()), longest])
    return found


def main(
    rho: list[float], N: int, t: int, replicates: int, seed: int, ask: str = "ancestors"
) -> None:
    answer = {"ancestors": ancestors, "parents": parents, "chromosome": chromosome}[ask]
    answer(rho, N, min(t, 20), 10, seed)  # warm-up
    start = time.perf_counter()
    found = answer(rho, N, t, replicates, seed)
    print(json.dumps({"seconds": time.perf_counter() - start, ask: found}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
