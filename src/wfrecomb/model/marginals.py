"""Marginals: the views through which a type space is observed.

Any subset of sites is again the model, and so is any pooling of alleles. That is how a chromosome
with too many haplotypes to list is held against the theory.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Haplotypes, as_indices, limits

WHOLE_TYPES = 1024  # up to here, a sweep observes every type
PANEL_SITES = 4
PANEL_ALLELES = 3
POOLED = "other"

AlleleNames = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Marginal:
    """Some sites, and at each the class that every allele is counted in."""

    sites: tuple[int, ...]
    classes: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, shape: Sequence[int], sites: Iterable[int] | None = None) -> Self:
        """Every allele of `sites` (default: all) in a class of its own."""
        chosen = as_indices(range(len(shape)) if sites is None else sites, "sites", len(shape))
        if not chosen:
            raise InputError("A marginal needs at least one site.")
        return cls(tuple(chosen), tuple(tuple(range(shape[site])) for site in chosen))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(max(classes) + 1 for classes in self.classes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def index(self, alleles: Array) -> Array:
        """The flat index in this marginal of each row of `alleles`."""
        columns = zip(self.sites, self.classes, strict=True)
        index = np.zeros(alleles.shape[:-1], dtype=np.int64)
        for site, classes in columns:
            index = index * (max(classes) + 1) + np.take(classes, alleles[..., site])
        return index

    def project(self, population: Haplotypes) -> Array:
        dense = np.zeros(self.size, dtype=population.weights.dtype)
        np.add.at(dense, self.index(population.alleles), population.weights)
        return dense.reshape(self.shape)

    def restrict(self, population: Haplotypes) -> Haplotypes:
        """The same rows, as this marginal sees them."""
        seen = np.unravel_index(self.index(population.alleles), self.shape)
        return replace(population, alleles=np.transpose(seen), shape=self.shape)

    def pooled(self) -> Array:
        """For each of its types, whether it stands for several."""
        shared = [np.bincount(classes) > 1 for classes in self.classes]
        return np.array([any(each) for each in product(*shared)])

    def labels(self, names: AlleleNames | None = None) -> list[str]:
        """Its haplotypes as text, with site 0 on the left."""
        by_site = []
        for site, classes in zip(self.sites, self.classes, strict=True):
            named: dict[int, str] = {}
            for allele, group in enumerate(classes):
                name = names[site][allele] if names else str(allele)
                named[group] = POOLED if group in named else name
            by_site.append([named[group] for group in sorted(named)])
        return list(map(_separator(by_site).join, product(*by_site)))

    @property
    def name(self) -> str:
        return " ".join(map(str, self.sites))


def every_type(shape: Sequence[int]) -> Array:
    """The alleles of each type, in the order of a flattened population."""
    if math.prod(shape) > limits.DENSE_TYPES:
        raise InputError("There are too many haplotypes to list. Use the individuals engine.")
    index, alleles = (
        np.arange(math.prod(shape)),
        np.empty((math.prod(shape), len(shape)), np.uint16),
    )
    for site in reversed(range(len(shape))):
        index, alleles[:, site] = np.divmod(index, shape[site])
    return alleles


def columns_of(marginals: Sequence[Marginal], alleles: Array) -> Array:
    """[marginal, row]: where each row of alleles is counted, with the marginals laid end to end."""
    starts = np.cumsum([0, *(marginal.size for marginal in marginals[:-1])])
    return np.array([each.index(alleles) + at for each, at in zip(marginals, starts, strict=True)])


def haplotype_labels(marginals: Sequence[Marginal], names: AlleleNames | None = None) -> list[str]:
    """Labels for the marginals laid end to end. Where there are several, the sites come first."""
    if len(marginals) == 1:
        return marginals[0].labels(names)
    return [f"{each.name}: {label}" for each in marginals for label in each.labels(names)]


def haplotype_text(alleles: Array, names: AlleleNames) -> list[str]:
    """Rows of allele numbers, written with the alleles' names."""
    join = _separator(names).join
    return [join(site[a] for site, a in zip(names, row, strict=True)) for row in alleles.tolist()]


def _separator(names: AlleleNames) -> str:
    return "" if all(len(name) == 1 for site in names for name in site) else "~"


def panel_sites(candidates: Sequence[int], widest: int = PANEL_SITES) -> list[tuple[int, ...]]:
    """Windows at the ends and the middle, then ever wider sets, the last from end to end."""
    size = min(widest, len(candidates))
    room = len(candidates) - size
    picks = [np.arange(size) + start for start in (0, room // 2, room)]
    for share in (1 / 16, 1 / 4, 1):
        span = max(size - 1, round(share * (len(candidates) - 1)))
        start = (len(candidates) - 1 - span) // 2
        picks.append(start + np.linspace(0, span, size).round().astype(int))
    return list(dict.fromkeys(tuple(candidates[i] for i in pick.tolist()) for pick in picks))


def choose_marginals(
    population: Haplotypes, widest: int = PANEL_SITES, most_types: int = WHOLE_TYPES
) -> tuple[Marginal, ...]:
    """The whole type space where it is small; otherwise panels of a few variable sites."""
    if population.types <= most_types and population.sites <= 32:
        return (Marginal.of(population.shape),)
    variable = population.varying_sites()
    candidates = variable if len(variable) > 1 else list(range(population.sites))
    return tuple(
        Marginal(sites, tuple(_commonest(population.marginal([site])) for site in sites))
        for sites in panel_sites(candidates, widest)
    )


def _commonest(weights: Array) -> tuple[int, ...]:
    """A class for each of the commonest alleles, and one for the rest."""
    if len(weights) <= PANEL_ALLELES:
        return tuple(range(len(weights)))
    rank = np.argsort(np.argsort(-weights, kind="stable"))
    return tuple(np.minimum(rank, PANEL_ALLELES - 1).tolist())
