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
from wfrecomb.model.arguments import Array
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
        alleles, weights = np.asarray(self.alleles), np.asarray(self.weights)
        if alleles.ndim != 2 or alleles.size == 0 or weights.shape != alleles.shape[:1]:
            raise InputError("Give one row of alleles and one weight for each haplotype.")
        if alleles.dtype.kind not in "iub" or alleles.min() < 0 or alleles.max() >= limits.ALLELES:
            raise InputError(f"Alleles must be whole numbers from 0 to {limits.ALLELES - 1}.")
        if not np.all((weights >= 0) & (weights < np.inf)) or weights.sum() == 0:
            raise InputError("Counts and frequencies must be finite, at least 0, and not all 0.")
        present = alleles.max(axis=0).astype(int) + 1
        shape = tuple(map(int, self.shape or present))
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
        dense = np.asarray(population)
        if dense.ndim == 0 or not dense.any():
            raise InputError("A population is an array with one axis a site, and not all 0.")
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
        chosen = list(range(self.sites) if sites is None else sites)
        shape = [self.shape[site] for site in chosen]
        if not shape:
            raise InputError("A marginal needs at least one site.")
        if math.prod(shape) > limits.DENSE_TYPES or len(shape) > _MOST_AXES:
            raise InputError(f"{len(shape)} sites have too many types to list. Choose fewer sites.")
        dense = np.zeros(shape, dtype=self.weights.dtype)
        np.add.at(dense, tuple(self.alleles[:, chosen].T), self.weights)
        return dense

    def merged(self) -> Self:
        """The same population with each haplotype once, in lexical order, and none absent."""
        present = self.weights > 0
        # Rows compare as big-endian bytes, which is far quicker than unique(axis=0).
        rows = self.alleles[present].astype(">u2").view(f"V{2 * self.sites}").ravel()
        _, first, index = np.unique(rows, return_index=True, return_inverse=True)
        weights = np.zeros(len(first), dtype=self.weights.dtype)
        np.add.at(weights, index, self.weights[present])
        return type(self)(self.alleles[present][first], weights, self.shape)

    def rounded(self, N: int) -> Self:
        """The nearest population of `N` individuals, by largest remainder."""
        return type(self)(self.alleles, largest_remainder(self.weights, N), self.shape)


def check_sites(model: Model, sites: int) -> None:
    if sites != model.n + 1:
        raise InputError(
            f"The population has {sites} sites, so rho needs {sites - 1} links, not {model.n}."
        )


def as_counts(model: Model, z0: ArrayLike | Haplotypes) -> Haplotypes:
    """An initial population of whole counts that fits the model, in its one canonical form."""
    population = Haplotypes.of(z0)
    check_sites(model, population.sites)
    if np.any(population.weights % 1):
        raise InputError("z0 must hold whole counts, not frequencies: N is its sum.")
    model.check_size(population.weights.sum(dtype=float))
    counts = population.weights.astype(np.int64)
    return Haplotypes(population.alleles, counts, population.shape).merged()
