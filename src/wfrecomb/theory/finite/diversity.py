"""The mean heterozygosity of a finite population: two copies of one site, traced back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_counts, as_generation
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.life_cycles import ENDLESS, Chain
from wfrecomb.theory.finite.moments import heterozygosity_loss

_BOTH = 0b11  # slots


def heterozygosity_path(model: Model, founders: Haplotypes, N: int, times: Sequence[int]) -> Array:
    """[time, site]: E (1 - Σ p²), from founders with any weights."""
    chain = Chain(model.marginal([0]), N, 2, founders)
    space, weights = chain.with_replacement(chain.laws(times))
    shares, alleles = founders.shares_by_sex(), founders.alleles
    unlike = np.zeros((len(shares), len(shares), founders.sites))  # two founders, by their sexes
    for allele in np.unique(alleles):
        has, lacks = (
            np.einsum("sh,hi->si", shares, x) for x in (alleles == allele, alleles != allele)
        )
        unlike += has[:, None] * lacks
    mates = alleles[np.arange(len(alleles)) ^ 1] if model.pairs == "given" else alleles
    heterozygous = np.einsum("sh,hi->si", shares, alleles != mates)
    first, second = space.sex.astype(int)
    differ = np.where(space.own[1, :, None], unlike[first, second], heterozygous[first])
    differ[space.own[0] == _BOTH] = 0
    return np.asarray(np.einsum("ts,si->ti", weights[:, 0, :-1], differ).clip(min=0))


def lost_diversity(model: Model, N: int, times: Sequence[int]) -> Array:
    """1 - E H_t/H_0, for founders that are paired at random."""
    if model.has_standard_ancestry:
        return heterozygosity_loss(N, np.array(times))
    chain = Chain(replace(model.marginal([0]), pairs="random"), N, 2)
    space, weights = chain.with_replacement(chain.laws(times))
    return np.asarray(weights[:, 0, :-1][:, space.own[1] == 0].sum(axis=1).clip(0, 1))


def lost_at_a_site(
    model: Model, founders: Haplotypes | None, N: int, times: Sequence[int]
) -> Array:
    """The share of a site's heterozygosity that drift takes. Given pairs need their `founders`.

    Where the sexes start apart, an infinite population's changes too, so it is the yardstick.
    """
    if model.pairs == "inbred":
        founders = Haplotypes.of([1, 1])
    if model.pairs == "random" or founders is None or len(np.unique(founders.alleles)) < 2:
        return lost_diversity(model, N, times)
    kept = heterozygosity_path(model, founders, N, times)[:, 0]
    return np.asarray(
        1 - kept / heterozygosity_path(model.at_constant_size(), founders, ENDLESS, times)[:, 0]
    )


@documented()
def heterozygosity(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """The mean heterozygosity that finite populations have left, exactly, at any number of sites.

    Returns
    -------
    For each site, the mean over populations of 1 - Σ p², with p the frequencies of its alleles.

    Examples
    --------
    >>> from wfrecomb import Model, theory
    >>> sibs = Model([], ploidy=2, males=0.5)  # one site
    >>> theory.heterozygosity(sibs, [2, 2], t=2).round(4)
    array([0.3333])
    """
    model = Model.of(rho, crossovers, ploidy, "heterozygosity")
    counts = as_counts(model, z0)
    return np.asarray(
        heterozygosity_path(model, counts, int(counts.weights.sum()), [as_generation(t)])[0]
    )
