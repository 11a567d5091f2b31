"""Diploids with Poisson crossovers, in plain NumPy.

wfrecomb audit examples/numpy_simulator.py:simulate --crossovers poisson --ploidy 2
"""

import numpy as np


def simulate(founders, rho, t, seed):
    random, (N, sites) = np.random.default_rng(seed), founders.shape
    switch = np.append(0.5, -np.expm1(-2 * rho) / 2)  # the first picks the genome to start from
    genomes = founders
    for _ in range(t):
        parent = random.integers(N // 2, size=(N, 1))
        side = np.cumsum(random.random((N, sites)) < switch, axis=1) % 2
        genomes = genomes[2 * parent + side, np.arange(sites)]
    return genomes
