"""Populations: their sparse form, and whole counts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import limits
from wfrecomb.model.arguments import Array, as_array, as_positions, as_size, as_weights
from wfrecomb.model.meiosis import Model

_MOST_AXES = 63  # of a NumPy array, with one to spare


def largest_remainder(weights: Array, N: int) -> Array:
    """Whole counts that sum to `N`, in proportion to `weights`. Ties go to the earlier type."""
    # Rationals, because floats cannot tell remainders apart at N = 10¹².
    exact = [Fraction(weight) for weight in weights.tolist()]
    total = sum(exact)
    shares = [divmod(weight * N, total) for weight in exact]
    counts = np.array([whole for whole, _ in shares], dtype=np.int64)
    order = sorted(range(len(shares)), key=lambda i: -shares[i][1])
    counts[order[: N - counts.sum()]] += 1
    return counts


@dataclass(frozen=True, eq=False, repr=False)
class Haplotypes:
    """A population in sparse form, for type spaces too large to list.

    `alleles[h, i]` is the allele of haplotype `h` at site `i`, numbered from 0, and `weights[h]`
    is its count or frequency. `shape[i]` is the number of alleles at site `i`; it defaults to
    the largest allele present, plus one.
    """

    alleles: Array
    weights: Array
    shape: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        alleles, weights = as_array(self.alleles, "alleles"), as_weights(self.weights, "weights")
        if alleles.ndim != 2 or alleles.size == 0 or weights.shape != alleles.shape[:1]:
            raise InputError("Give one row of alleles and one weight for each haplotype.")
        if alleles.dtype.kind not in "iub" or alleles.min() < 0 or alleles.max() >= limits.ALLELES:
            raise InputError(f"Alleles must be whole numbers from 0 to {limits.ALLELES - 1}.")
        present = alleles.max(axis=0).astype(int) + 1
        given = [] if self.shape is None else as_positions(self.shape, "shape", limits.ALLELES + 1)
        shape = tuple(given or present.tolist())
        if len(shape) != len(present) or np.any(present > shape):
            raise InputError("shape must give the number of alleles at each site.")
        object.__setattr__(self, "alleles", np.ascontiguousarray(alleles, dtype=np.uint16))
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "shape", shape)

    def __repr__(self) -> str:
        return f"<Haplotypes: {len(self.weights)} on {self.sites} sites>"

    @classmethod
    def of(cls, population: "ArrayLike | Haplotypes") -> "Haplotypes":
        """The sparse form of an array with one axis a site."""
        if isinstance(population, Haplotypes):
            return population
        dense = as_weights(population, "the population")
        if dense.ndim == 0:
            raise InputError("A population is an array with one axis a site, or Haplotypes.")
        return cls(np.argwhere(dense), dense[dense != 0], dense.shape)

    @property
    def sites(self) -> int:
        return len(self.shape)

    @property
    def types(self) -> int:
        """The size of the type space."""
        return math.prod(self.shape)

    @cached_property
    def allele_spans(self) -> Array:
        """At each site, how many alleles lie from the least that is listed to the greatest."""
        return np.asarray(np.ptp(self.alleles, axis=0).astype(int) + 1)

    def marginal(self, sites: Iterable[int] | None = None) -> Array:
        """The population on `sites` (default: all), as an array with one axis a site."""
        every = self.sites
        chosen = list(range(every)) if sites is None else as_positions(sites, "sites", every)
        shape = [self.shape[site] for site in chosen]
        if not shape:
            raise InputError("A marginal needs at least one site.")
        if math.prod(shape) > limits.DENSE_TYPES or len(shape) > _MOST_AXES:
            raise InputError(f"{len(shape)} sites have too many types to list. Choose fewer sites.")
        dense = np.zeros(shape, dtype=self.weights.dtype)
        np.add.at(dense, tuple(self.alleles[:, chosen].T), self.weights)
        return dense

    def varying_sites(self) -> list[int]:
        """Those with several alleles present, or else any one."""
        present = self.alleles[self.weights > 0]
        return np.flatnonzero((present != present[0]).any(axis=0)).tolist() or [0]

    def merged(self) -> Self:
        """The same population with each haplotype once, in lexical order, and none absent."""
        present = self.weights > 0
        index = _ranks(self.alleles[present])
        first = np.unique(index, return_index=True)[1]
        weights = np.zeros(len(first), dtype=self.weights.dtype)
        np.add.at(weights, index, self.weights[present])
        return type(self)(self.alleles[present][first], weights, self.shape)

    def rounded(self, N: int) -> Self:
        """The nearest population of `N` individuals, by largest remainder."""
        return type(self)(self.alleles, largest_remainder(self.weights, as_size(N)), self.shape)


def check_sites(model: Model, sites: int) -> None:
    if sites != model.n + 1:
        raise InputError(
            f"The population has {sites} sites, so rho needs {sites - 1} links, not {model.n}."
        )


def reduced(model: Model, population: Haplotypes) -> tuple[Model, Haplotypes]:
    """The same process on as few sites and alleles as it needs, with the types in another order.

    Sites and alleles that nobody differs in are dropped, and sites that no crossover can part
    become one, whose alleles are their haplotypes.
    """
    population = population.merged()
    sites = population.varying_sites()
    model, alleles = model.marginal(sites), population.alleles[:, sites]
    if len(alleles) < limits.ALLELES and not model.rho.all():
        firsts = [0, *(np.flatnonzero(model.rho) + 1).tolist()]
        blocks = np.split(alleles, firsts[1:], axis=1)
        model, alleles = model.marginal(firsts), np.transpose([_ranks(each) for each in blocks])
    for site in np.flatnonzero(alleles.max(axis=0) > 1):
        alleles[:, site] = _ranks(alleles[:, [site]])
    return model, Haplotypes(alleles - alleles.min(axis=0), population.weights)


def _ranks(rows: Array) -> Array:
    """The place of each row among the distinct ones, in lexical order."""
    # Rows compare as big-endian bytes, which is far quicker than unique(axis=0).
    texts = np.ascontiguousarray(rows, ">u2").view(f"V{2 * rows.shape[1]}").ravel()
    return np.unique(texts, return_inverse=True)[1].astype(np.int32)


def as_counts(model: Model, z0: ArrayLike | Haplotypes) -> Haplotypes:
    """An initial population of whole counts that fits the model, in its one canonical form."""
    population = Haplotypes.of(z0)
    check_sites(model, population.sites)
    if np.any(population.weights % 1):
        raise InputError("z0 must hold whole counts, not frequencies: N is its sum.")
    model.check_size(population.weights.sum(dtype=float))
    counts = population.weights.astype(np.int64)
    return Haplotypes(population.alleles, counts, population.shape).merged()
