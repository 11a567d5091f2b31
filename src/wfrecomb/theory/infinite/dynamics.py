"""The infinite population: recombinators, the map Φ, and its solution."""

import math
from collections.abc import Iterable, Sequence, Set
from functools import cache, reduce
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import (
    Array,
    Crossovers,
    Haplotypes,
    Model,
    Rho,
    as_generation,
    as_indices,
    limits,
)
from wfrecomb.model.arguments import as_frequencies, as_positions
from wfrecomb.model.populations import as_start, canonical, shares_of
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.life_cycles import ENDLESS, Chain
from wfrecomb.theory.finite.partitions import MOST_SLOTS, coefficient_path, partitions
from wfrecomb.theory.infinite.genotypes import genotype_path, why_no_genotypes
from wfrecomb.theory.infinite.segmentation import first_cut_recursion, is_far, stretch_recursion
from wfrecomb.theory.meiosis.offspring import offspring_law, why_no_phi
from wfrecomb.theory.meiosis.patterns import (
    MOST_SPLIT_SITES,
    Splits,
    recombination_fraction,
    settled,
    variable_sites,
)
from wfrecomb.theory.numbers import (
    as_founders,
    as_links,
    as_population,
    dense_frequencies,
    stay,
    survival,
)
from wfrecomb.waits import generations

_QUICKLY_SUMMED = 7  # sites; with more, iterating reaches many times sooner than the partitions do
_CHAINED = 4  # the same, for the chain of a life cycle


def marginal(p: Array, sites: Iterable[int]) -> Array:
    """π_J.p, with the other sites kept as axes of length 1, so that products broadcast."""
    return np.asarray(p.sum(axis=tuple(set(range(p.ndim)) - set(sites)), keepdims=True))


@documented(
    p="Haplotype frequencies, as an array with one axis for each site, or `Haplotypes`.",
)
def recombinator(p: ArrayLike | Haplotypes, G: Iterable[int]) -> Array:
    """The population with all association removed across the links `G`: the paper's R_G(p).

    Returns
    -------
    An array with the shape of `p`: the product of the frequencies of the stretches between those
    links.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> theory.recombinator([[0.6, 0.0], [0.0, 0.4]], G=[0]).round(2)
    array([[0.36, 0.24],
           [0.24, 0.16]])
    """
    p = dense_frequencies(p, "p")
    if not p.ndim:
        raise InputError("p must be an array with one axis a site, or Haplotypes.")
    bounds = [0, *(link + 1 for link in as_indices(G, "G", p.ndim - 1)), p.ndim]
    return np.asarray(reduce(np.multiply, (marginal(p, range(*ends)) for ends in pairwise(bounds))))


def phi(model: Model, p: Array) -> Array:
    """Φ(p), rescaled: as written, Φ multiplies an error in the total mass by 1 + Σρ."""
    if not model.is_single:
        after = offspring_law(model, p)
        return np.asarray(after / after.sum())
    rho = as_links(model)
    after = stay(rho) * p
    for link, weight in enumerate(rho):
        sides = p.reshape(math.prod(p.shape[: link + 1]), -1)
        after += np.outer(weight * sides.sum(axis=1), sides.sum(axis=0)).reshape(p.shape)
    return np.asarray(after / after.sum())


@documented()
def iterate(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """The same frequencies as `solution`, computed one generation after another.

    It shares no step with `solution`, so each is a check on the other.

    Returns
    -------
    An array of frequencies with the shape of `p0`.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> p0 = [[0.6, 0.0], [0.0, 0.4]]  # two sites, with the haplotypes 00 and 11
    >>> theory.iterate([0.1], p0, t=10).round(3)
    array([[0.444, 0.156],
           [0.156, 0.244]])
    """
    model = Model.of(rho, crossovers, ploidy, "iterate")
    if not has_standard_solution(model):
        return np.asarray(genotype_path(model, as_founders(model, p0), [as_generation(t)])[0])
    p = as_population(model, p0)
    for _ in generations(as_generation(t)):
        p = phi(model, p)
    return p


@documented(
    sites="Only these sites, numbered from 0. Then the chromosome can have any number.",
)
def solution(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    *,
    sites: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """The haplotype frequencies of an infinite population after `t` generations.

    This is the paper's solution (Theorem 2). With many crossovers it takes up to 16 sites of two
    alleles, and with selfing or sexes up to 10 or 12.

    Returns
    -------
    An array of frequencies with the shape of `p0`, or with one axis for each of `sites`, in rising
    order.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> p0 = [[0.6, 0.0], [0.0, 0.4]]  # two sites, with the haplotypes 00 and 11
    >>> theory.solution([0.1], p0, t=10).round(3)
    array([[0.444, 0.156],
           [0.156, 0.244]])
    """
    model = Model.of(rho, crossovers, ploidy, "solution")
    if sites is not None:
        population = as_start(model, p0)
        chosen = as_indices(sites, "sites", population.sites)
        model, p0 = model.marginal(chosen), population.on_sites(chosen)
    start = (as_population if has_standard_solution(model) else as_founders)(model, p0)
    return np.asarray(trajectory(model, start, [as_generation(t)], summed=MOST_SLOTS)[0])


def has_standard_solution(model: Model) -> bool:
    """Whether the haplotype frequencies of an infinite population follow Φ."""
    return model.has_standard_splits and model.pairs == "random"


def why_no_solution(model: Model, shape: Sequence[int]) -> str | None:
    """Why it is out of reach on a type space of this shape, if it is."""
    if has_standard_solution(model):
        return why_no_phi(model, shape)
    alleles = [shape[site] for site in variable_sites(shape)]
    return None if len(alleles) <= _CHAINED else why_no_genotypes(model, alleles)


def _through_a_life_cycle(model: Model, founders: Haplotypes, times: Sequence[int]) -> Array:
    if len(sites := variable_sites(founders.shape)) > _CHAINED:
        return genotype_path(model, founders, times)
    chain = Chain(model.at_constant_size().marginal(sites), ENDLESS, 1, founders)
    path = chain.matches(founders.on_sites(sites), times)[:, 0].clip(min=0)
    return path.reshape(len(times), *founders.shape)


def trajectory(
    model: Model, start: Array | Haplotypes, times: Sequence[int], summed: int = _QUICKLY_SUMMED
) -> Array:
    """The solution at rising `times`. Partitions are summed for up to `summed` variable sites.

    It starts from an array of frequencies, or from haplotypes with any weights.
    """
    if not has_standard_solution(model):
        return _through_a_life_cycle(model, Haplotypes.of(start), times)
    p0 = shares_of(model, start) if isinstance(start, Haplotypes) else start
    if model.is_single:
        return _sum_over_cuts(model, p0, times)
    sites = variable_sites(p0.shape)
    route = _sum_over_partitions if len(sites) <= summed else _iterates
    path = route(model.marginal(sites), p0.reshape([p0.shape[site] for site in sites]), times)
    return path.reshape(len(times), *p0.shape)


def _iterates(model: Model, p: Array, times: Sequence[int]) -> Array:
    path = np.empty((len(times), *p.shape))
    for when, (before, t) in enumerate(pairwise([0, *settled(model, times)])):
        for _ in generations(t - before):
            p = phi(model, p)
        path[when] = p
    return path


def _sum_over_partitions(model: Model, p0: Array, times: Sequence[int]) -> Array:
    """Σ_σ a_σ(t) R_σ(p0). Partitions that begin with the same parts share those factors."""
    states, factor = partitions(p0.ndim), cache(lambda part: marginal(p0, part))
    weights = coefficient_path(model, times).T.reshape(len(states), len(times), *[1] * p0.ndim)

    def total(alike: list[int], done: int) -> Array:
        if len(states[alike[0]]) == done:
            return np.asarray(weights[alike[0]])
        groups = groupby(alike, lambda i: states[i][done])
        return np.asarray(sum(factor(part) * total([*rest], done + 1) for part, rest in groups))

    return total(sorted(range(len(states)), key=states.__getitem__), 0)


def _sum_over_cuts(model: Model, p0: Array, times: Sequence[int]) -> Array:
    """The sum over G, grouped by the next cut.

    `partial[k]` sums over the cuts before site k, given a cut just before it. Its axes are the
    time, the cuts after site k, and the type of the sites before k.
    """
    sites, count = p0.ndim, len(times)
    partial = [first_cut_recursion(model, times)[:, :, None]]
    for k in range(1, sites + 1):
        later = 2 ** max(sites - 1 - k, 0)
        total = np.zeros((count, later, math.prod(p0.shape[:k])), dtype=p0.dtype)
        for j, earlier in enumerate(partial):
            run = 2 ** (k - 1 - j)  # the bit of the link before site k, with none cut since site j
            weights = earlier[:, run :: 2 * run] if k < sites else earlier[:, :1]
            total += (weights[..., None] * marginal(p0, range(j, k)).ravel()).reshape(total.shape)
        partial.append(total)
    return partial[-1].reshape(count, *p0.shape)


def equilibrium(model: Model, founders: Haplotypes) -> Array:
    """Where the solution comes to rest. Each sex gives half of the alleles, or on the X a third."""
    p0 = shares_of(model, founders)
    if founders.male is not None:
        weights = np.array([2 if model.x_linked else 1, 1]) @ founders.shares_by_sex()
        p0 = Haplotypes(founders.alleles, weights / weights.sum(), founders.shape).marginal()
    return recombinator(p0, np.flatnonzero(model.mean_rho))


@documented(
    haplotype="Its allele at each site, numbered from 0.",
)
def haplotype_frequency(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    haplotype: Sequence[int],
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> float:
    """The frequency of one haplotype in an infinite population after `t` generations.

    Under a single crossover it takes hundreds of sites, since it lists no other haplotype. With
    many crossovers it takes 14.

    Returns
    -------
    A frequency, from 0 to 1.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> p0 = [[0.6, 0.0], [0.0, 0.4]]  # two sites, with the haplotypes 00 and 11
    >>> round(theory.haplotype_frequency([0.1], p0, t=10, haplotype=[0, 1]), 4)
    0.1563
    """
    model = Model.of(rho, crossovers, ploidy, "haplotype_frequency")
    population = as_start(model, p0)
    as_frequencies(population.weights, "p0")
    x = as_positions(haplotype, "haplotype", limits.ALLELES)
    if len(x) != population.sites or isinstance(haplotype, Set):
        raise InputError(f"haplotype must give an allele number for each of {model.n + 1} sites.")
    matches, weights = population.alleles == x, population.weights / population.weights.sum()
    t, shape = as_generation(t), (2,) * population.sites
    alike = Haplotypes(matches, weights.astype(float), shape, population.male)
    if not has_standard_solution(model):
        return float(trajectory(model, canonical(model, alike), [t]).flat[-1])
    if is_far(model, t) and (model.is_single or model.n < _QUICKLY_SUMMED):
        return float(trajectory(model, alike.marginal(), [t]).flat[-1])
    if not model.is_single:
        return _frequency_by_splits(model, matches, weights, t)
    initial = np.zeros((population.sites + 1,) * 2)
    for i in range(population.sites):
        carriers = np.logical_and.accumulate(matches[:, i:], axis=1)
        initial[i, i + 1 :] = (weights[:, None] * carriers).sum(axis=0)
    return float(stretch_recursion(model.rho, range(model.n), initial, t))


def _frequency_by_splits(model: Model, matches: Array, weights: Array, t: int) -> float:
    """Follow the frequency of the haplotype's alleles on every set of sites."""
    if model.n >= MOST_SPLIT_SITES:
        raise InputError(
            f"With many crossovers, haplotype_frequency takes at most {MOST_SPLIT_SITES} sites, "
            f"not {model.n + 1:,}. Use solution(..., sites=)."
        )
    carriers = np.zeros((2,) * (model.n + 1))
    np.add.at(carriers, tuple(matches.T.astype(int)), weights)
    for site in range(carriers.ndim):
        left_out, kept = np.split(carriers, 2, axis=site)
        left_out += kept
    splits, frequencies = Splits.of(model, carriers.shape), carriers.ravel() / carriers.flat[0]
    for _ in generations(*settled(model, [t])):
        frequencies = splits.mean(frequencies[splits.first] * frequencies[splits.second])
    return float(frequencies[-1])


def _ld_factors(pair: Model, t: int | Array, N: int | None) -> list[Array]:
    r, drift = recombination_fraction(pair, (0, 1)), 0.0 if N is None else 1 / N
    if pair.ploidy == 1:
        return [survival(r, t), survival(drift, t)]
    return [survival(r + drift, t) if r + drift < 1 else np.power(1 - r - drift, t)]


def ld_decay(model: Model, sites: Sequence[int], times: ArrayLike, N: int | None = None) -> Array:
    """E D_t/D_0 for two `sites`, among `N` genomes or infinitely many."""
    factors = _ld_factors(model.marginal(sorted(sites)), np.asarray(times), N)
    return np.asarray(np.prod(factors, axis=0))


def ld_path(pair: Model, founders: Haplotypes, times: Sequence[int], N: int | None) -> Array:
    """[time, allele, allele]: E D_t on two sites, under any life cycle."""
    if pair.is_standard:
        p = shares_of(pair, founders)
        return np.asarray(
            ld_decay(pair, (0, 1), times, N)[:, None, None] * (p - recombinator(p, [0]))
        )
    chain = Chain(pair if N else pair.at_constant_size(), N or ENDLESS, 1, founders)
    together, apart = (chain.matches(founders, times, x) for x in (((0, 1),), ((0,), (1,))))
    return np.asarray((together - apart).reshape(len(times), *founders.shape))


@documented(
    sites="The two sites, numbered from 0.",
    N="The population size in haploid genomes, for the exact mean over such populations. By "
    "default, the population is infinite.",
)
def linkage_disequilibrium(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    sites: Sequence[int],
    *,
    N: int | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """The linkage disequilibrium D between two sites after `t` generations.

    D is p(a, b) - p(a) p(b). The chromosome can have any number of other sites.

    Returns
    -------
    An array of D, with a row for each allele at the first site and a column for each at the second.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> p0 = [[0.6, 0.0], [0.0, 0.4]]  # two sites, with the haplotypes 00 and 11
    >>> theory.linkage_disequilibrium([0.1], p0, t=10, sites=(0, 1), N=100).round(4)
    array([[ 0.0757, -0.0757],
           [-0.0757,  0.0757]])
    """
    model = Model.of(rho, crossovers, ploidy, "linkage_disequilibrium").in_floats()
    population = as_start(model, p0)
    pair = as_positions(sites, "sites", population.sites)
    if len(pair) != 2 or pair[0] == pair[1]:
        raise InputError("sites must name two different sites.")
    between, t = model.marginal(sorted(pair)), as_generation(t)
    N = None if N is None else model.check_size(N)
    if not model.is_standard:
        return np.asarray(
            ld_path(between, as_founders(between, population.on_sites(pair)), [t], N)[0]
        )
    p = as_population(between, population.marginal(pair))
    return np.asarray(reduce(np.multiply, _ld_factors(between, t, N), p - recombinator(p, [0])))
