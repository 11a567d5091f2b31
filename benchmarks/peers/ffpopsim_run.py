"""Type frequencies with FFPopSim. The one argument is a JSON object of `main`'s parameters."""

import json
import sys
import time

import FFPopSim
import numpy as np


def main(rho: list[float], z0: list[int], t: int, replicates: int, seed: int, record: bool) -> None:
    """`z0` has site 0 as its highest bit. Without `record`, no frequency is ever read."""
    sites = len(rho) + 1
    population = FFPopSim.haploid_lowd(sites, rng_seed=seed)
    # FFPopSim has site 0 as its lowest bit.
    population.set_recombination_rates(rho[::-1], FFPopSim.SINGLE_CROSSOVER)
    types, counts = np.arange(2**sites, dtype=float), np.array(z0, dtype=float)
    frequencies = np.empty((replicates, t + 1, len(z0)))

    def simulate(path: np.ndarray) -> None:
        population.set_genotypes(types, counts)
        if not record:
            population.evolve(t)
            return
        path[0] = counts / counts.sum()
        for now in range(1, t + 1):
            population.evolve()
            path[now] = population.get_genotype_frequencies()

    simulate(frequencies[0])  # warm-up
    start = time.perf_counter()
    for path in frequencies:
        simulate(path)
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "last": population.get_genotype_frequencies().tolist()}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
