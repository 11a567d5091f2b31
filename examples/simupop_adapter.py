"""simuPOP, with hermaphrodites or with two sexes.

wfrecomb audit examples/simupop_adapter.py:simulate --crossovers poisson --ploidy 2 --python VENV
"""

import numpy as np
import simuOpt

simuOpt.setOptions(quiet=True)
import simuPOP as sim  # noqa: E402, since it reads the options as it loads


def simulate(founders, rho, t, seed, selfing=None, males=None, sizes=None):
    (N, sites), starts = founders.shape, np.flatnonzero(np.isinf(rho)) + 1
    sim.getRNG().set(seed=seed)
    population = sim.Population(N // 2, loci=np.diff([0, *starts, sites]).tolist())
    population.setGenotype(founders.ravel().tolist())
    # A rate is the chance of recombining after a locus, so Haldane's function is applied here.
    meiosis = sim.Recombinator(rates=[*-np.expm1(-2 * rho) / 2, 0], loci=list(range(sites)))

    def sexes(n):
        count = min(max(int(n * males + 0.5), 1), n - 1)
        return [sim.FEMALE] * (n - count) + [sim.MALE] * count

    if males:
        sim.initSex(population, sex=sexes(N // 2))
    for generation in range(1, t + 1):
        n = (sizes or {}).get(generation, 2 * population.popSize()) // 2
        if males:
            order = (sim.GLOBAL_SEQUENCE_OF_SEX, *sexes(n))
            mating = sim.RandomMating(ops=meiosis, subPopSize=n, sexMode=order)
        elif selfing:
            raise ValueError("this adapter takes selfing by chance, or none")
        else:
            mating = sim.HermaphroditicMating(ops=meiosis, subPopSize=n, allowSelfing=selfing != 0)
        population.evolve(matingScheme=mating, gen=1)
    return np.reshape(list(population.genotype()), (-1, sites))
