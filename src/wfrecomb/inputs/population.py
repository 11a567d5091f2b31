"""An initial population, with the names that the user gave it."""

from dataclasses import dataclass

from wfrecomb.model import Haplotypes
from wfrecomb.model.genome import Sites


@dataclass(frozen=True)
class Population:
    haplotypes: Haplotypes
    sites: Sites
    notes: tuple[str, ...] = ()  # what the reader did to the data, such as rescaling
