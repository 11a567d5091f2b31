"""The infinite population: recombinators, the map Φ, and its solution."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import (
    Array,
    Haplotypes,
    Model,
    Rho,
    as_generation,
    as_indices,
    as_size,
    check_sites,
)
from wfrecomb.theory.numbers import as_frequencies, as_links, check_frequencies, stay, survival
from wfrecomb.theory.segmentation import first_cut_recursion, stretch_recursion


def marginal(p: Array, sites: Iterable[int]) -> Array:
    """π_J.p, with the other sites kept as axes of length 1, so that products broadcast."""
    return np.asarray(p.sum(axis=tuple(set(range(p.ndim)) - set(sites)), keepdims=True))


def recombinator(p: ArrayLike, G: Iterable[int]) -> Array:
    """R_G(p): the product of the marginals of `p` between the links `G`."""
    p = np.asarray(p)
    bounds = [0, *(link + 1 for link in as_indices(G, "A link", p.ndim - 1)), p.ndim]
    return np.asarray(reduce(np.multiply, (marginal(p, range(*ends)) for ends in pairwise(bounds))))


def phi(model: Model, p: Array) -> Array:
    """Φ(p), rescaled: as written, Φ multiplies an error in the total mass by 1 + Σρ."""
    rho = as_links(model)
    after = stay(rho) * p
    for link, weight in enumerate(rho):
        sides = p.reshape(math.prod(p.shape[: link + 1]), -1)
        after += np.outer(weight * sides.sum(axis=1), sides.sum(axis=0)).reshape(p.shape)
    return np.asarray(after / after.sum())


def iterate(rho: Rho | Model, p0: ArrayLike | Haplotypes, t: int) -> Array:
    """Φ^t(p0), generation by generation. It shares no step with `solution`."""
    model = Model.of(rho)
    p = as_frequencies(model, p0)
    for _ in range(as_generation(t)):
        p = phi(model, p)
    return p


def solution(
    rho: Rho | Model, p0: ArrayLike | Haplotypes, t: int, *, sites: Iterable[int] | None = None
) -> Array:
    """p_t = Σ_G P(F_t = G) R_G(p0) (Theorem 2), shaped like `p0`.

    With `sites`, it is the marginal on those sites, in rising order, for any number of links.
    """
    model = Model.of(rho)
    if sites is not None:
        population = Haplotypes.of(p0)
        check_sites(model, population.sites)
        chosen = as_indices(sites, "A site", population.sites)
        model, p0 = model.marginal(chosen), population.marginal(chosen)
    return np.asarray(trajectory(model, as_frequencies(model, p0), [as_generation(t)])[0])


def trajectory(model: Model, p0: Array, times: Sequence[int]) -> Array:
    """The solution at rising `times`, with the sum over G grouped by the next cut.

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


def haplotype_frequency(
    rho: Rho | Model, p0: ArrayLike | Haplotypes, t: int, haplotype: Sequence[int]
) -> float:
    """p_t(x) for one haplotype, given as an allele for each site, in O(n³ t)."""
    model, population, x = Model.of(rho), Haplotypes.of(p0), np.asarray(haplotype)
    check_sites(model, population.sites)
    check_frequencies(population.weights.astype(float))
    if x.shape != (population.sites,) or x.dtype.kind not in "iu":
        raise InputError(f"haplotype must give an allele number for each of {model.n + 1} sites.")
    matches, weights = population.alleles == x, population.weights / population.weights.sum()
    initial = np.zeros((population.sites + 1,) * 2)
    for i in range(population.sites):
        carriers = np.logical_and.accumulate(matches[:, i:], axis=1)
        initial[i, i + 1 :] = (weights[:, None] * carriers).sum(axis=0)
    return float(stretch_recursion(model.rho, range(model.n), initial, as_generation(t)))


def linkage_disequilibrium(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    sites: Sequence[int],
    *,
    N: int | None = None,
) -> Array:
    """D = p(a, b) - p(a) p(b) for each pair of alleles at two sites, after `t` generations.

    With `N`, it is the exact mean in a finite population: ((1 - ρ)(1 - 1/N))^t D_0.
    """
    model, population = Model.of(rho).in_floats(), Haplotypes.of(p0)
    check_sites(model, population.sites)
    if len(pair := as_indices(sites, "A site", population.sites)) != 2:
        raise InputError("sites must name two different sites.")
    between = model.marginal(pair)
    p = as_frequencies(between, population.marginal(pair))
    t = as_generation(t)
    drift = 1.0 if N is None else survival(1 / as_size(N), t)
    return np.asarray((p - recombinator(p, [0])) * survival(between.rho[0], t) * drift)
