"""An initial population, with the names that the user gave it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wfrecomb.inputs.chromosomes import listed
from wfrecomb.model import Haplotypes
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.pedigree import OwnGenomes

SEXES_AT_RANDOM = (
    "Every founder has two copies of the X, so the sexes are drawn at random, and each male keeps "
    "one of his two."
)


@dataclass(frozen=True)
class Population:
    haplotypes: Haplotypes
    sites: Sites
    notes: tuple[str, ...] = ()  # what the reader did to the data, such as rescaling
    individuals: Sequence[str] = ()  # the names of the pairs of rows, if they have any

    def named(self, wanted: Sequence[str], notes: list[str]) -> Haplotypes | None:
        """The genomes of these individuals, in that order, if all of them are here."""
        number = {name: i for i, name in enumerate(self.individuals)}
        if missing := [name for name in wanted if name not in number]:
            if len(missing) < len(wanted):
                notes.append(f"Some founders are not among the samples: {listed(missing)}.")
            return None
        rows = self.haplotypes.rows([2 * number[name] + i for name in wanted for i in range(2)])
        return replace(OwnGenomes.of_rows(rows), male=rows.male)


def unpaired(individuals: Haplotypes, on_x: bool) -> Haplotypes:
    """The haplotypes of rows that come in pairs. A male's X, which is listed twice, counts once."""
    weights = individuals.weights.copy()
    if on_x and individuals.male is not None:
        weights[1::2] *= ~individuals.male[1::2]
    return Haplotypes(individuals.alleles, weights, individuals.shape).merged()
