"""The generations of haptools simgenotype, with each allele as the label of a tract.

wfrecomb audit examples/haptools_adapter.py:simulate --crossovers poisson --python VENV
"""

import numpy as np
from haptools.admix_storage import GeneticMarker, HaplotypeSegment
from haptools.sim_genotype import _simulate


def simulate(founders, rho, t, seed):
    N, sites = founders.shape
    chromosome, lengths = np.cumsum([1, *np.isinf(rho)]), np.where(np.isinf(rho), 0, rho)
    cM, names = 100 * np.cumsum([0, *lengths]), np.unique(chromosome).tolist()
    markers, chances = np.full((len(names), sites), None), np.full((len(names), sites), -1.0)
    for site, (name, length) in enumerate(zip(chromosome, [0, *lengths], strict=True)):
        markers[name - 1, site] = GeneticMarker(
            name, cM[site], site + 1, markers[name - 1, site - 1]
        )
        chances[name - 1, site] = -np.expm1(-length)  # as simulate_gt has it
    ends = [row[row.astype(bool)][-1] for row in markers]
    genomes = [
        [HaplotypeSegment(allele, chromosome[i], i + 1, cM[i]) for i, allele in enumerate(row)]
        for row in founders.tolist()
    ]
    np.random.seed(seed)
    for _ in range(t):
        genomes = _simulate(N, ["admixed"], [1], 0, names, markers, ends, chances, genomes)
    return [
        [next(x.get_pop() for x in tracts if x.get_end_coord() > site) for site in range(sites)]
        for tracts in genomes
    ]
