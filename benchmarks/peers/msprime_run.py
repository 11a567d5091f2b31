"""Ancestries with msprime. The one argument is a JSON object of `main`'s parameters."""

import json
import sys
import time

import msprime
import numpy as np


def ancestors(rho: list[float], N: int, t: int, replicates: int, seed: int) -> list[int]:
    """How many of the N genomes, t ≥ 1 generations ago, are ancestors of one genome."""
    if N % 2:
        raise ValueError("msprime's dtwf is diploid, so N must be even.")
    demography = msprime.Demography()
    demography.add_population(initial_size=N // 2)
    # msprime stops once all samples have met, so a second one is kept where it meets nobody.
    demography.add_population(initial_size=1)
    samples = [msprime.SampleSet(1, population=population, ploidy=1) for population in (0, 1)]
    # Its crossovers always join two different genomes; ours pick the same one with the chance 1/N.
    crossover = np.array(rho) * (1 - 1 / N)
    # Link a reads the rate on [a + 1, a + 2), and crosses with the chance 1 - exp(-rate).
    rates = msprime.RateMap(position=np.arange(len(rho) + 2), rate=[0, *-np.log1p(-crossover)])
    ancestries = msprime.sim_ancestry(
        samples,
        demography=demography,
        recombination_rate=rates,
        model="dtwf",
        end_time=t,
        num_replicates=replicates,
        random_seed=seed,
        record_provenance=False,
    )
    return [
        int(np.count_nonzero((ts.nodes_time == t) & (ts.nodes_population == 0)))
        for ts in ancestries
    ]


def main(rho: list[float], N: int, t: int, replicates: int, seed: int) -> None:
    ancestors(rho, N, t, 10, seed)  # warm-up
    start = time.perf_counter()
    found = ancestors(rho, N, t, replicates, seed)
    print(json.dumps({"seconds": time.perf_counter() - start, "ancestors": found}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
