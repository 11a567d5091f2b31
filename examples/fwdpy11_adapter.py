"""fwdpy11, with the founders' alleles carried down its tree sequence.

wfrecomb audit examples/fwdpy11_adapter.py:simulate --crossovers poisson --ploidy 2 --python VENV
"""

from functools import cache

import fwdpy11
import numpy as np


@cache
def parameters(rho, individuals, t):
    """Site i lies at position i."""
    links = [
        fwdpy11.BinomialPoint(link + 0.5, 0.5)
        if np.isinf(length)
        else fwdpy11.PoissonInterval(link, link + 1, length, discrete=False)
        for link, length in enumerate(rho)
    ]
    return fwdpy11.ModelParams(
        recregions=links,
        rates=(0, 0, None),
        gvalue=fwdpy11.Multiplicative(2.0),
        demography=fwdpy11.ForwardDemesGraph.tubes([individuals], burnin=t, burnin_is_exact=True),
        simlen=t,
    )


def simulate(founders, rho, t, seed):
    N, sites = founders.shape
    population = fwdpy11.DiploidPopulation(N // 2, sites)
    model = parameters(tuple(rho), N // 2, t)
    fwdpy11.evolvets(fwdpy11.GSLrng(seed), population, model, 10, preserve_first_generation=True)

    edges, nodes = np.array(population.tables.edges), len(population.tables.nodes)
    first = np.array(population.ancient_sample_metadata)["nodes"].ravel()
    row = np.full(nodes, -1)
    row[first] = np.arange(N)
    genomes = np.empty_like(founders)
    for site in range(sites):
        here = edges[(edges["left"] <= site) & (site < edges["right"])]
        above, lineages = np.arange(nodes), np.array(population.diploid_metadata)["nodes"].ravel()
        above[here["child"]] = here["parent"]
        for _ in range(t):
            lineages = above[lineages]
        genomes[:, site] = founders[row[lineages], site]
    return genomes
