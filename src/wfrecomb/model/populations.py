"""Populations: their sparse form, and whole counts."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import limits
from wfrecomb.model.arguments import Array, as_array, as_positions, as_size, as_weights
from wfrecomb.model.definition import Model
from wfrecomb.model.records.bits import Bits, runs_of_sites
from wfrecomb.parameters import documented

_MOST_AXES = 63  # of a NumPy array, with one to spare
_ONE_EACH = "Give one row of alleles and one weight for each haplotype."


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


def _as_alleles(given: Any) -> Any:
    if isinstance(given, Bits):
        return given if given.sites > limits.SITES else given[:, :]
    alleles = as_array(given, "alleles")
    if alleles.ndim != 2 or alleles.size == 0:
        raise InputError(_ONE_EACH)
    if alleles.dtype.kind not in "iub" or alleles.min() < 0 or alleles.max() >= limits.ALLELES:
        raise InputError(f"Alleles must be whole numbers from 0 to {limits.ALLELES - 1}.")
    if alleles.shape[1] > limits.SITES:
        return Bits.of(alleles)
    return np.ascontiguousarray(alleles, dtype=np.uint16)


def _as_shape(given: Any, alleles: Array | Bits) -> tuple[int, ...]:
    if isinstance(alleles, Bits) and alleles.checked.get("shape") is given is not None:
        return given  # type: ignore[no-any-return]
    present = (alleles.greatest() if isinstance(alleles, Bits) else alleles.max(axis=0)) + 1
    listed = [] if given is None else as_positions(given, "shape", limits.ALLELES + 1)
    shape = tuple(listed or present.tolist())
    if listed and (len(shape) != len(present) or np.any(present > shape)):
        raise InputError("shape must give the number of alleles at each site.")
    if isinstance(alleles, Bits):
        alleles.checked["shape"] = shape
    return shape


def _rows(alleles: Array | Bits, chosen: Array) -> Any:
    return alleles.rows(chosen) if isinstance(alleles, Bits) else alleles[chosen]


@documented(
    alleles="A row for each haplotype, with its allele at each site, numbered from 0. Beyond "
    "100,000 sites it is held as bits, and unpacks the part that is indexed.",
    weights="The count or the frequency of each haplotype.",
    shape="The number of alleles at each site. By default, the largest allele there, plus one.",
    male="Whether each row belongs to a male, if the pairs are given and the sexes known. On "
    "the X, list a male's one X twice.",
)
@dataclass(frozen=True, eq=False, repr=False)
class Haplotypes:
    """A population as a list of its haplotypes, for more sites than an array could hold.

    It can stand for `p0` or `z0` everywhere. Under `pairs="given"`, the rows 2i and 2i + 1 are the
    two genomes of an individual, and have the same weight.

    Examples
    --------
    >>> from wfrecomb.theory import Haplotypes
    >>> population = Haplotypes([[0, 0, 1], [1, 1, 1]], weights=[60, 40])
    >>> population.marginal([0, 1])
    array([[60,  0],
           [ 0, 40]])
    """

    alleles: Array
    weights: Array
    shape: tuple[int, ...] = ()
    male: Array | None = None

    def __post_init__(self) -> None:
        alleles, weights = _as_alleles(self.alleles), as_weights(self.weights, "weights")
        if weights.shape != alleles.shape[:1]:
            raise InputError(_ONE_EACH)
        object.__setattr__(self, "alleles", alleles)
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "shape", _as_shape(self.shape, alleles))
        if self.male is not None:
            male = as_array(self.male, "male")
            if male.shape != weights.shape or not np.isin(male, (0, 1)).all():
                raise InputError("male must give True or False for each haplotype.")
            object.__setattr__(self, "male", male.astype(bool))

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
        return math.prod(alleles**sites for alleles, sites in Counter(self.shape).items())

    @cached_property
    def allele_spans(self) -> Array:
        """At each site, how many alleles lie from the least that is listed to the greatest."""
        return self._spans(self.alleles) + 1

    def _spans(self, rows: Array) -> Array:
        runs = runs_of_sites(len(rows), self.sites)
        return np.concatenate([np.ptp(rows[:, run], axis=0) for run in runs]).astype(int)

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

    def on_sites(self, sites: Sequence[int]) -> Self:
        """The same rows, with these sites alone."""
        if not (shape := tuple(self.shape[site] for site in sites)):
            raise InputError("A marginal needs at least one site.")
        return replace(self, alleles=self.alleles[:, sites], shape=shape)

    def rows(self, chosen: Sequence[int]) -> Self:
        places = np.asarray(chosen)
        male = None if self.male is None else self.male[places]
        return type(self)(_rows(self.alleles, places), self.weights[places], self.shape, male)

    def males_among(self, N: int) -> int | None:
        """How many males `N` such genomes make, if the sexes are known. Each sex keeps one."""
        if self.male is None:
            return None
        by_sex = np.array([self.weights[~self.male].sum(), self.weights[self.male].sum()])
        share = Fraction(by_sex.tolist()[1]) / sum(map(Fraction, by_sex.tolist()))
        return min(max(round(share * (N // 2)), 1), N // 2 - 1)

    def shares_by_sex(self) -> Array:
        """[sex, row]: among the females and among the males, or else among all."""
        sexes = [True] if self.male is None else [~self.male, self.male]
        weights = np.array([self.weights * sex for sex in sexes], float)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def varying_sites(self) -> list[int]:
        """Those with several alleles present, or else any one."""
        return np.flatnonzero(self._spans(_rows(self.alleles, self.weights > 0))).tolist() or [0]

    def merged(self) -> Self:
        """The same population with each haplotype once, in lexical order, and none absent."""
        present = self.weights > 0
        index = _ranks(rows := _rows(self.alleles, present))
        first = np.unique(index, return_index=True)[1]
        weights = np.zeros(len(first), dtype=self.weights.dtype)
        np.add.at(weights, index, self.weights[present])
        return type(self)(_rows(rows, first), weights, self.shape)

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
    population = canonical(model, population)
    sites = population.varying_sites()
    model, alleles = model.marginal(sites), population.alleles[:, sites]
    if len(alleles) < limits.ALLELES and not model.mean_rho.all():
        firsts = [0, *(np.flatnonzero(model.mean_rho) + 1).tolist()]
        blocks = np.split(alleles, firsts[1:], axis=1)
        model, alleles = model.marginal(firsts), np.transpose([_ranks(each) for each in blocks])
    for site in np.flatnonzero(alleles.max(axis=0) > 1):
        alleles[:, site] = _ranks(alleles[:, [site]])
    return model, replace(population, alleles=alleles - alleles.min(axis=0), shape=())


def _ranks(rows: Array | Bits) -> Array:
    """The place of each row among the distinct ones, in lexical order."""
    if isinstance(rows, Bits):
        return rows.ranks()
    # Rows compare as big-endian bytes, which is far quicker than unique(axis=0).
    texts = np.ascontiguousarray(rows, ">u2").view(f"V{2 * rows.shape[1]}").ravel()
    return np.unique(texts, return_inverse=True)[1].astype(np.int32)


def as_start(model: Model, population: ArrayLike | Haplotypes) -> Haplotypes:
    """The sparse form of an initial population that fits the model."""
    if model.pairs == "given" and not isinstance(population, Haplotypes):
        raise InputError(
            'An array of haplotypes does not say how they are paired. With pairs="given", pass '
            "Haplotypes whose rows 2i and 2i + 1 are an individual."
        )
    sparse = Haplotypes.of(population)
    check_sites(model, sparse.sites)
    return sparse


def as_counts(model: Model, z0: ArrayLike | Haplotypes) -> Haplotypes:
    """An initial population of whole counts that fits the model, in its one canonical form."""
    population = as_start(model, z0)
    if np.any(population.weights % 1):
        raise InputError("z0 must hold whole counts, not frequencies: N is its sum.")
    model.check_size(population.weights.sum(dtype=float))
    counts = canonical(model, replace(population, weights=population.weights.astype(np.int64)))
    if model.pairs == "inbred" and np.any(counts.weights % 2):
        raise InputError(
            "An inbred individual has one haplotype twice, so z0's counts must be even."
        )
    return counts


def canonical(model: Model, population: Haplotypes) -> Haplotypes:
    """With each haplotype once or, where the pairs are given, each kind of individual."""
    if model.pairs != "given":
        if population.male is not None and model.males:
            raise InputError('Sexes belong to individuals. Set pairs="given", or leave them out.')
        return population.merged()
    weights, male = population.weights, population.male if model.males else None
    rows = [weights] if male is None else [weights, male]
    if len(weights) % 2 or any(np.any(each[0::2] != each[1::2]) for each in rows):
        raise InputError(
            'With pairs="given", the population must be Haplotypes whose rows 2i and 2i + 1 are an '
            "individual, with the same weight and sex."
        )
    present = np.flatnonzero(weights[0::2] > 0)
    ranks = _ranks(population.alleles).reshape(-1, 2)[present]
    sexes = np.zeros(len(present), bool) if male is None else male[2 * present]
    if male is not None and len(set(sexes.tolist())) < 2:
        raise InputError("The founders are all of one sex. Give a female and a male at least.")
    kinds = np.column_stack([sexes, np.sort(ranks)])
    _, first, index = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    summed = np.zeros(len(first), weights.dtype)
    np.add.at(summed, index.ravel(), weights[2 * present])
    order = (2 * present[first, None] + np.argsort(ranks[first])).ravel()
    known = None if male is None else male[order]
    return Haplotypes(_rows(population.alleles, order), summed.repeat(2), population.shape, known)


def dense(population: "Array | Haplotypes") -> Array:
    return population.marginal() if isinstance(population, Haplotypes) else population


def shares_of(model: Model, population: Haplotypes) -> Array:
    """The frequencies among the copies that exist, with one axis a site."""
    if model.x_linked and population.male is not None:
        population = replace(population, weights=population.weights * (2 - population.male))
    weights = population.marginal()
    return np.asarray(weights / weights.sum(), float)


def founding(model: Model, population: Haplotypes, N: int) -> Haplotypes:
    """The nearest initial population of `N` genomes that has whole individuals."""
    if model.pairs == "random":
        return canonical(model, population.rounded(N))
    population = canonical(model, population)
    if model.pairs == "inbred":
        counts = 2 * largest_remainder(population.weights, N // 2)
        return replace(population, weights=counts).merged()
    weights, individuals = population.weights[0::2], N // 2
    if population.male is None:
        counts = largest_remainder(weights, individuals)
    else:
        male, males = population.male[0::2], population.males_among(N) or 0
        counts = largest_remainder(weights * male, males)
        counts += largest_remainder(weights * ~male, individuals - males)
    return canonical(model, replace(population, weights=counts.repeat(2)))
