"""Whole populations with fwdpy11. The one argument is a JSON object of `main`'s parameters."""

import json
import sys
import time

import fwdpy11


def crossing(rho: list[float], crossovers: str) -> object:
    # A discrete region cannot be a single link, so one region holds them all.
    if len(set(rho)) != 1:
        raise ValueError("Every link must have the same rho.")
    if crossovers == "poisson":
        return fwdpy11.PoissonInterval(1, len(rho) + 1, sum(rho), discrete=True)
    links = [fwdpy11.Region(1, len(rho) + 1, 1)]
    return fwdpy11.BinomialIntervalMap(sum(rho), links, discrete=True)


def parameters(rho: list[float], crossovers: str, N: int, t: int) -> fwdpy11.ModelParams:
    return fwdpy11.ModelParams(
        recregions=[crossing(rho, crossovers)],
        rates=(0, 0, None),
        gvalue=fwdpy11.Multiplicative(2.0),
        demography=fwdpy11.ForwardDemesGraph.tubes([N // 2], burnin=t, burnin_is_exact=True),
        simlen=t,
    )


def seconds(rho: list[float], crossovers: str, N: int, t: int, replicates: int, seed: int) -> float:
    rng, model = fwdpy11.GSLrng(seed), parameters(rho, crossovers, N, t)
    start = time.perf_counter()
    for _ in range(replicates):
        population = fwdpy11.DiploidPopulation(N // 2, len(rho) + 1)
        # Simplifying only once, at the end, is the least work that it allows.
        fwdpy11.evolvets(rng, population, model, simplification_interval=t + 1)
        assert population.generation == t
    return time.perf_counter() - start


def main(
    rho: list[float], N: int, t: int, replicates: int, seed: int, crossovers: str = "single"
) -> None:
    seconds(rho, crossovers, 100, t, 1, seed)  # warm-up
    print(json.dumps({"seconds": seconds(rho, crossovers, N, t, replicates, seed)}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
