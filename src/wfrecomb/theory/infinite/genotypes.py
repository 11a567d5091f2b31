"""The infinite population where haplotype frequencies alone do not give the next generation.

It follows the chance of some alleles in an individual's maternal genome and of others, at other
sites, in its paternal one. Those determine the gametes. Allele 0 is left out, as the rest.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.populations import shares_of
from wfrecomb.theory.meiosis.patterns import split_table, variable_sites
from wfrecomb.theory.numbers import matrix_product
from wfrecomb.waits import generations

_MOST_TERMS, _MOST_TYPES = 10**7, 2**12
_ABSENT = 2  # as in `split_table`
_BETWEEN_LOOKS = 128  # generations


def why_no_genotypes(model: Model, shape: Sequence[int]) -> str | None:
    """Why a type space of this shape is out of reach, if it is."""
    ways = 4 if model.selfing else 2
    terms = math.prod(1 + ways * max(alleles - 1, 1) for alleles in shape)
    if terms <= _MOST_TERMS and math.prod(shape) <= _MOST_TYPES:
        return None
    return f"with {model.mating}, it reaches {14 - ways} sites of two alleles, or fewer of more"


def _listed(digits: Sequence[Array], radices: Sequence[int]) -> Array:
    """The flat index of every choice of one digit from each site."""
    index = np.zeros(1, np.int32)
    for choices, radix in zip(digits, radices, strict=True):
        index = np.add.outer(index * radix, choices.astype(np.int32)).ravel()
    return index


class _Terms:
    """At each site, a term has nothing, or else an allele from one of so many `sources`."""

    def __init__(self, shape: Sequence[int], sources: int) -> None:
        self._shape = shape
        self._alleles = [np.append(0, np.tile(np.arange(1, a), sources)) for a in shape]
        self._sources = [np.append(-1, np.arange(sources).repeat(a - 1)) for a in shape]

    def index(self, *groups: Sequence[int]) -> Array:
        """Its place among terms with fewer sources, of which each takes a group of ours."""
        digits = [
            sum((allele + k * (a - 1)) * np.isin(source, group) for k, group in enumerate(groups))
            for a, allele, source in zip(self._shape, self._alleles, self._sources, strict=True)
        ]
        return _listed([*map(np.asarray, digits)], [1 + len(groups) * (a - 1) for a in self._shape])

    def chance(self, meiosis: Model, one: int, other: int) -> Array:
        """That a gamete takes the sites of these two sources from one genome and from the other."""
        sides = [np.select([x == one, x == other], [0, 1], _ABSENT) for x in self._sources]
        return np.asarray(split_table(meiosis).ravel()[_listed(sides, [3] * len(sides))])


def _frequencies(chances: Array, shape: Sequence[int]) -> Array:
    p = chances.reshape(shape).copy()
    for site in range(p.ndim):
        along = np.moveaxis(p, site, 0)
        along[0] -= along[1:].sum(axis=0)
    return np.asarray(np.maximum(p, 0))


def _founders(model: Model, p0: Haplotypes, terms: _Terms) -> list[Array]:
    """The chance of each term in a female and in a male."""
    factors = [
        (alleles[:, None] == np.arange(a)) | (np.arange(a) == 0)
        for alleles, a in zip(p0.alleles.T, p0.shape, strict=True)
    ]
    has = reduce(lambda x, y: (x[:, :, None] & y[:, None]).reshape(len(x), -1), factors)
    first, second, found = terms.index([0]), terms.index([1]), []
    for weights in p0.shares_by_sex():
        if model.pairs == "given":
            both = matrix_product(has.T * weights, has[np.arange(len(has)) ^ 1])
            found.append(both[first, second])
        else:
            p = matrix_product(weights, has)
            found.append(p[first] * p[second] if model.pairs == "random" else p[first + second])
    return [found[0], found[-1]]


def _generations(model: Model, p0: Haplotypes) -> Iterator[Array]:
    """p_t for t = 0, 1, ..., from `canonical` founders."""
    if reason := why_no_genotypes(model, p0.shape):
        raise InputError(f"There are too many haplotypes: {reason}. Use solution(..., sites=).")
    terms = _Terms(p0.shape, 2)
    first, second, whole = terms.index([0]), terms.index([1]), terms.index([0, 1])
    chances = [terms.chance(meiosis, 0, 1) for meiosis in model.meioses]
    female, male = _founders(model, p0, terms)
    if model.selfing:  # the two gametes take their alleles from the sources 0 or 1, and 2 or 3
        selfed = _Terms(p0.shape, 4)
        parent, child = selfed.index([0, 2], [1, 3]), selfed.index([0, 1], [2, 3])
        twice = selfed.chance(model.meioses[0], 0, 1) * selfed.chance(model.meioses[0], 2, 3)
    yield shares_of(model, p0)
    males = model.males or 0
    from_eggs = 1 / (2 - males) if model.x_linked else 0.5
    while True:
        eggs, sperm = (
            np.bincount(whole, r * x) for r, x in zip(chances, (female, male), strict=True)
        )
        eggs, sperm = eggs / eggs[0], sperm / sperm[0]  # an error in the mass would grow
        crossed = eggs[first] * sperm[second]
        if model.selfing:
            inbred = np.bincount(child, twice * female[parent])
            crossed += model.selfing * (inbred - crossed)
        female, male = crossed, eggs[whole] if model.x_linked else crossed
        yield _frequencies(from_eggs * eggs + (1 - from_eggs) * sperm, p0.shape)


def _until_rest(path: Iterator[Array]) -> Iterator[Array]:
    """It ends once a generation changes no more than rounding does."""
    yield (before := next(path))
    for t, p in enumerate(path, start=1):
        yield p
        if t % _BETWEEN_LOOKS == 0:
            if np.abs(p - before).max() <= _BETWEEN_LOOKS * 1e-16:
                return
            before = p


def genotype_path(model: Model, founders: Haplotypes, times: Sequence[int]) -> Array:
    sites = variable_sites(founders.shape)
    path, found = _until_rest(_generations(model.marginal(sites), founders.on_sites(sites))), []
    for before, t in pairwise([-1, *times]):
        for _ in generations(t - before):
            if (later := next(path, None)) is None:
                break
            p = later
        found.append(p.reshape(founders.shape))
    return np.array(found)
