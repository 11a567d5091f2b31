"""Exact answers, after Baake and von Wangenheim, J. Math. Biol. 68 (2014) 1371–1402.

Sites are numbered from 0, and link i lies between the sites i and i + 1. Start with `solution` for
an infinite population, and with `expected_population` and `mse` for a finite one.
"""

from wfrecomb.model import Haplotypes
from wfrecomb.model.trees import Tree, newick, subtree_decompositions, topologies
from wfrecomb.theory.finite.coalescence import (
    coalescence_bound,
    coalescence_constant,
    coalescence_probability,
)
from wfrecomb.theory.finite.diversity import heterozygosity
from wfrecomb.theory.finite.junctions import expected_segments
from wfrecomb.theory.finite.moments import expected_population, mse
from wfrecomb.theory.finite.partitions import partition_coefficients, partition_law
from wfrecomb.theory.infinite.closed_form import tree_probabilities
from wfrecomb.theory.infinite.dynamics import (
    haplotype_frequency,
    iterate,
    linkage_disequilibrium,
    recombinator,
    solution,
)
from wfrecomb.theory.infinite.fluctuations import mse_constant
from wfrecomb.theory.infinite.segmentation import coefficient, coefficients

__all__ = [
    "Haplotypes",
    "Tree",
    "coalescence_bound",
    "coalescence_constant",
    "coalescence_probability",
    "coefficient",
    "coefficients",
    "expected_population",
    "expected_segments",
    "haplotype_frequency",
    "heterozygosity",
    "iterate",
    "linkage_disequilibrium",
    "mse",
    "mse_constant",
    "newick",
    "partition_coefficients",
    "partition_law",
    "recombinator",
    "solution",
    "subtree_decompositions",
    "topologies",
    "tree_probabilities",
]
