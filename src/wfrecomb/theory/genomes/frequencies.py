"""The mean and variance of every site's frequency, covariances, and the number of junctions.

A site's frequency is that of the alleles other than 0. `z0` holds the counts of generation 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.records.bits import runs_of_sites
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree
from wfrecomb.theory.finite.junctions import junction_moments, recombination_fractions
from wfrecomb.theory.finite.life_cycles import Chain
from wfrecomb.theory.genomes import kinship

_BOTH = 0b11  # slots
_LINKS_AT_ONCE = 2**16


def _carriers(z0: Haplotypes) -> Iterator[Array]:
    """[row, site], for one run of sites after another."""
    return (z0.alleles[:, run] > 0 for run in runs_of_sites(len(z0.weights), z0.sites))


def _mates(model: Model, rows: Array) -> Array:
    return rows[np.arange(len(rows)) ^ 1] if model.pairs == "given" else rows


def _in_a_life_cycle(model: Model, z0: Haplotypes, times: Sequence[int]) -> Iterator[Array]:
    N, shares = int(z0.weights.sum()), z0.shares_by_sex()
    single, double = (Chain(model.marginal([0]), N, copies, z0) for copies in (1, 2))
    alone, chances = single.with_replacement(single.laws(times))
    space, weights = double.with_replacement(double.laws(times))
    first, second = space.sex.astype(int)
    for has in _carriers(z0):
        share, mated = shares @ has, shares @ (has & _mates(model, has))
        both = np.where(space.own[1, :, None], share[first] * share[second], mated[first])
        both[space.own[0] == _BOTH] = share[first[space.own[0] == _BOTH]]
        mean = chances[:, 0, :-1] @ share[alone.sex[0].astype(int)]
        yield np.array([mean, weights[:, 0, :-1] @ both])


def _products(model: Model, z0: Haplotypes, both: Array, a: Array, b: Array) -> Array:
    """The mean product of two sites' frequencies, for each column of the carriers `a` and `b`."""
    if isinstance(z0, OwnGenomes):
        return np.asarray((a * (both @ b)).sum(axis=0))
    # The founders' genomes are dealt out at random: singly, or as individuals.
    size, rows = len(both), np.arange(len(both))
    same, mates = np.trace(both), both[rows, rows ^ 1].sum() * (model.pairs != "random")
    in_one = z0.weights @ (a & b)
    in_mates = z0.weights @ (a & _mates(model, b)) * (model.pairs != "random")
    others = (z0.weights @ a) * (z0.weights @ b) - in_one - in_mates
    partners = max(size - 1 - (model.pairs != "random"), 1)
    total = same * in_one + mates * in_mates + (1 - same - mates) * others / partners
    return np.asarray(total / size)


def _in_a_pedigree(
    model: Model, z0: Haplotypes, times: Sequence[int], pedigree: Pedigree
) -> Iterator[Array]:
    found = [next(kinship.origins(pedigree, t, model.x_linked, np.zeros((1, 2)))) for t in times]
    is_own = isinstance(z0, OwnGenomes)
    shares = np.array([x.one if is_own else z0.weights / z0.weights.sum() for x in found])
    for has in _carriers(z0):
        squares = [_products(model, z0, each.both[0], has, has) for each in found]
        yield np.array([shares @ has, squares])


def site_moments(
    model: Model, z0: Haplotypes, times: Sequence[int], pedigree: Pedigree | None = None
) -> tuple[Array, Array]:
    """[time, site]: the mean, and the variance among replicates."""
    if pedigree:
        parts = _in_a_pedigree(model, z0, times, pedigree)
    else:
        parts = _in_a_life_cycle(model, z0, times)
    mean, square = np.concatenate(list(parts), axis=2)
    variance = square - mean**2
    return mean, np.where(variance > 1e-13, variance, 0)  # less is rounding


def _fractions(model: Model) -> Array:
    return np.array([recombination_fractions(each) for each in model.meioses])


def mean_products(
    model: Model,
    z0: Haplotypes,
    times: Sequence[int],
    pairs: Array,
    pedigree: Pedigree | None = None,
) -> Array:
    """[time, pair]: the mean product of the frequencies at two sites, the earlier one first."""
    models = [model.marginal(pair) for pair in pairs.tolist()]
    has = z0.alleles[:, pairs] > 0
    products = np.zeros((len(times), len(pairs)))
    if pedigree is None:
        for i, own in enumerate(models):
            founders = replace(z0, alleles=has[:, i], shape=(2, 2))
            chain = Chain(own, int(z0.weights.sum()), 1, founders)
            products[:, i] = chain.matches(founders, times, ((0,), (1,)))[:, 0, -1]
        return products
    fractions = np.array([_fractions(each)[:, 0] for each in models])
    for row, t in zip(products, times, strict=True):
        found = kinship.origins(pedigree, t, model.x_linked, fractions)
        for i, both in enumerate(case for each in found for case in each.both):
            [row[i]] = _products(model, z0, both, has[:, i, :1], has[:, i, 1:])
    return products


def junctions(
    model: Model, z0: Haplotypes, times: Sequence[int], pedigree: Pedigree | None = None
) -> tuple[Array, Array]:
    """By time: their mean number in a genome, and a bound on its mean square."""
    if pedigree:
        fractions = _fractions(model)
        mean = np.array(
            [kinship.mean_junctions(pedigree, t, model.x_linked, fractions) for t in times]
        )
        # As in a life cycle, where no junction heals. A break between chromosomes has at most one.
        links = np.max([each.rho for each in model.meioses], axis=0)
        depths = np.searchsorted(pedigree.layers, [pedigree.members(t)[-1] for t in times], "right")
        length, breaks = links[links < 1].sum(), np.sum(links >= 1)
        return mean, (np.sqrt(mean + length**2 * depths * (depths - 1)) + breaks) ** 2
    mean, root = np.zeros((2, len(times)))
    for first in range(0, model.n, _LINKS_AT_ONCE):
        part = model.remapped(lambda rho, at=first: rho[at : at + _LINKS_AT_ONCE])  # type: ignore[misc]
        found = junction_moments(part, int(z0.weights.sum()), times, False, z0)
        mean, root = mean + found.mean, root + np.sqrt(found.square_bound)  # Minkowski's inequality
    return mean, root**2
