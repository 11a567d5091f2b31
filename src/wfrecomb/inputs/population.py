"""An initial population, with the names that the user gave it."""

from dataclasses import dataclass

from wfrecomb.model import Haplotypes
from wfrecomb.model.genome import Sites

SEXES_AT_RANDOM = (
    "Every founder has two copies of the X, so the sexes are drawn at random, and each male keeps "
    "one of his two."
)


@dataclass(frozen=True)
class Population:
    haplotypes: Haplotypes
    sites: Sites
    notes: tuple[str, ...] = ()  # what the reader did to the data, such as rescaling


def unpaired(individuals: Haplotypes, on_x: bool) -> Haplotypes:
    """The haplotypes of rows that come in pairs. A male's X, which is listed twice, counts once."""
    weights = individuals.weights.copy()
    if on_x and individuals.male is not None:
        weights[1::2] *= ~individuals.male[1::2]
    return Haplotypes(individuals.alleles, weights, individuals.shape).merged()
