"""Reads or genotypes, in one form whatever file they came from."""

from dataclasses import dataclass

from wfrecomb.model import Array


@dataclass(frozen=True)
class Data:
    """Chromosomes, positions and IDs are empty lists where the file has none."""

    counts: Array  # [site, sample, allele]: of reads or of copies; all 0 where a call is missing
    are_pools: bool
    alleles: list[tuple[str, ...]]  # the names of each site's; none where they are only numbered
    chromosomes: list[str]
    positions: list[int]
    ids: list[str]  # "" for a site without one
    notes: tuple[str, ...] = ()
