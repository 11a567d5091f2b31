"""What the theory and the simulators share: the model, populations, marginals and trees."""

from wfrecomb.model.parameters import (
    Array,
    Haplotypes,
    Rho,
    as_counts,
    as_generation,
    as_indices,
    as_rho,
    as_size,
    as_whole,
    check_sites,
    largest_remainder,
    marginal_rho,
)

__all__ = [
    "Array",
    "Haplotypes",
    "Rho",
    "as_counts",
    "as_generation",
    "as_indices",
    "as_rho",
    "as_size",
    "as_whole",
    "check_sites",
    "largest_remainder",
    "marginal_rho",
]
