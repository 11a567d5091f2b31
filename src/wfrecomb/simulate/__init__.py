"""Exact simulators of the Wright–Fisher model with recombination.

`crossovers` is "single" (the paper), "poisson", or {"m": 4, "p": 0.05} for interference. `ploidy`
is 1 or 2, and N counts genomes at either.

Replicate `i` depends on the seed, the model and `i` alone: not on `t`, `generations` or the number
of replicates. Without a seed, one is drawn, and kept in the answer's `attrs`.
"""

from wfrecomb.model import Haplotypes
from wfrecomb.simulate.ancestries import (
    ancestral_types,
    ancestry,
    chromosome,
    coalescence_estimate,
    segmentation,
)
from wfrecomb.simulate.genomes import mosaic, tree_sequence
from wfrecomb.simulate.populations import counts, final_population, founders, individuals
from wfrecomb.simulate.samples import sample

__all__ = [
    "Haplotypes",
    "ancestral_types",
    "ancestry",
    "chromosome",
    "coalescence_estimate",
    "counts",
    "final_population",
    "founders",
    "individuals",
    "mosaic",
    "sample",
    "segmentation",
    "tree_sequence",
]
