"""What the theory and the simulators share: the model, populations, marginals and trees."""

from wfrecomb.model.arguments import Array, as_generation, as_indices, as_seed, as_size, as_whole
from wfrecomb.model.crossovers import Crossovers, Interference, as_crossovers
from wfrecomb.model.definition import OPTIONS, Model
from wfrecomb.model.meiosis import Rho, as_rho, marginal_rho
from wfrecomb.model.populations import Haplotypes, as_counts, check_sites, largest_remainder

__all__ = [
    "OPTIONS",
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
    "as_rho",
    "as_seed",
    "as_size",
    "as_whole",
    "check_sites",
    "largest_remainder",
    "marginal_rho",
]
