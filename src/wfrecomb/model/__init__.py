"""What the theory and the simulators share: the model, populations, marginals and trees."""

from wfrecomb.model.arguments import Array, as_generation, as_indices, as_seed, as_size, as_whole
from wfrecomb.model.crossovers import Crossovers, Interference, as_crossovers
from wfrecomb.model.meiosis import Model, Rho, as_ploidy, as_rho, marginal_rho
from wfrecomb.model.populations import Haplotypes, as_counts, check_sites, largest_remainder

__all__ = [
    "Array",
    "Crossovers",
    "Haplotypes",
    "Interference",
    "Model",
    "Rho",
    "as_counts",
    "as_crossovers",
    "as_generation",
    "as_indices",
    "as_ploidy",
    "as_rho",
    "as_seed",
    "as_size",
    "as_whole",
    "check_sites",
    "largest_remainder",
    "marginal_rho",
]
