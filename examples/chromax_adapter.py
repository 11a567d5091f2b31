"""chromax, with a map in cM. It crosses the parents that it is given, so they are drawn here.

wfrecomb audit examples/chromax_adapter.py:simulate --crossovers poisson --ploidy 2 --python VENV
"""

from functools import cache

import numpy as np
import pandas as pd
from chromax import Simulator


@cache
def simulator(rho):
    chromosome, cM = [1], [0.0]
    for length in rho:
        chromosome.append(chromosome[-1] + int(np.isinf(length)))
        cM.append(0.0 if np.isinf(length) else cM[-1] + 100 * length)
    return Simulator(pd.DataFrame({"CHR.PHYS": chromosome, "cM": cM, "Yield": 1.0}))


def simulate(founders, rho, t, seed):
    (N, sites), random = founders.shape, np.random.default_rng(seed)
    breeder = simulator(tuple(rho))
    breeder.set_seed(seed)
    population = founders.reshape(N // 2, 2, sites).transpose(0, 2, 1).astype(bool)
    for _ in range(t):
        parents = population[random.integers(N // 2, size=(N // 2, 2))]
        population = np.asarray(breeder.cross(parents))
    return population.transpose(0, 2, 1).reshape(N, sites)
