"""A real experiment, at the sites that are tested. Each site has the alleles 0 and 1."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfrecomb.model import Array
from wfrecomb.model.records.bits import Bits
from wfrecomb.model.records.pedigree import Pedigree


@dataclass(frozen=True, eq=False)
class Group:
    """A pool, or the individuals that were typed in one generation of one replicate."""

    name: str
    replicate: int  # from 0. All samples of generation 0 are of the founders, and have 0.
    t: int
    individuals: int | None  # None for a pool of unknown size
    genomes: int | None
    members: Array | None = None  # their numbers in a pedigree
    called: Bits | None = None  # [genome, site], unless the engine's own count will do
    dosages: Array | None = None  # [individual, site of the panel], with -1 for a missing call


@dataclass(frozen=True, eq=False)
class Study:
    groups: tuple[Group, ...]
    counts: Array  # [group, site]: the reads or the copies of allele 1
    depths: Array  # of both alleles
    are_pools: bool
    start: Array  # the founders' frequencies, which are estimates unless it `has_haplotypes`
    has_haplotypes: bool
    chromosomes: Array  # of each site, by number
    morgans: Array  # of each site, from the start of its chromosome
    panel: Array  # the sites between which LD is measured; none if it cannot be
    belied: Array  # the sites at which samples of generation 0 contradict the founders
    pedigree: Pedigree | None = None

    @property
    def sites(self) -> int:
        return len(self.start)

    @cached_property
    def replicates(self) -> list[list[int]]:
        """The groups of each after generation 0, in the order of time."""
        later = sorted((x.t, k) for k, x in enumerate(self.groups) if x.t)
        count = 1 + max(group.replicate for group in self.groups)
        return [[k for _, k in later if self.groups[k].replicate == r] for r in range(count)]

    @cached_property
    def lasts(self) -> list[int]:
        """The latest group of each replicate. Among several, the deepest."""
        return [
            max(own, key=lambda k: (self.groups[k].t, self.depths[k].sum()))
            for own in self.replicates
        ]

    @property
    def t(self) -> int:
        return max(group.t for group in self.groups)

    @cached_property
    def digest(self) -> str:
        design = [(x.replicate, x.t, x.genomes) for x in self.groups], self.are_pools
        digest = hashlib.sha256(repr((design, self.pedigree and self.pedigree.digest)).encode())
        arrays = [self.counts, self.depths, self.start, self.chromosomes, self.panel, self.belied]
        for group in self.groups:
            own = group.members, group.called.words if group.called else None, group.dosages
            arrays += [each for each in own if each is not None]
        for array in arrays:
            digest.update(np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()
