"""Exact simulators of the Wright–Fisher model with recombination.

Start with `individuals` for whole populations, `mosaic` for whole genomes, and `ancestry` to go
back in time. Each returns an xarray dataset.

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
