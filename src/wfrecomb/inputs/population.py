"""An initial population, with the names that the user gave it."""

from dataclasses import dataclass

from wfrecomb.model import Haplotypes


@dataclass(frozen=True)
class Population:
    haplotypes: Haplotypes
    site_names: tuple[str, ...]
    allele_names: tuple[tuple[str, ...], ...]  # of each site, by allele number
    chromosomes: tuple[str, ...] = ()  # of each site, where they are known
    positions: tuple[int, ...] | None = None  # in base pairs
    notes: tuple[str, ...] = ()  # what the reader did to the data, such as rescaling

    @property
    def chromosome(self) -> str | None:
        """Its name, or their names."""
        return ", ".join(dict.fromkeys(self.chromosomes)) or None

    @property
    def has_site_names(self) -> bool:
        """Whether the sites are named, and not only numbered."""
        return any(name != str(site) for site, name in enumerate(self.site_names))
