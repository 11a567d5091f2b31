"""The choice of parents, and what it does to a single site."""

from functools import cache
from itertools import pairwise

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.life_cycle import Epoch
from wfrecomb.theory.finite.ancestors import FEMALE
from wfrecomb.theory.finite.life_cycles import Chain
from wfrecomb.theory.meiosis.lattice import Partition


def couple_law(model: Model, N: int) -> Array:
    """[mother, father] of one offspring, among the individuals of `N` genomes. Females come first.

    Different offspring draw their parents independently.
    """
    founders = model.epochs(N)[0]
    n = founders.females + founders.males
    if founders.males:
        is_male = np.arange(n) >= founders.females
        return np.outer(~is_male / founders.females, is_male / founders.males)
    selfed = 1 / n if model.selfing is None or n == 1 else model.selfing
    return np.where(np.eye(n, dtype=bool), selfed / n, (1 - selfed) / max(n * (n - 1), 1))


class _OneIndividual(Chain):
    """The ancestry of the two copies of a site in one female."""

    def start(self, epoch: Epoch, genomes: Partition | None = None) -> Array:
        law = np.zeros(len(self.space))
        law[self.space.index(self.space.key(0b01, 0b10, FEMALE))] = 1
        return law


def homozygous_share(model: Model, founders: Haplotypes, t: int) -> float:
    """Of the individuals of generation `t` that have two copies, averaged over the sites."""
    chain = _OneIndividual(model.marginal([0]), int(founders.weights.sum()), 2, founders)
    sites = (founders.on_sites([site]) for site in range(founders.sites))
    return float(np.mean([chain.matches(each, [t]).sum() for each in sites]))


def copies_law(copies: int, sizes: list[int]) -> Array:
    """The law of an allele's count in the last of these generations, under random mating."""
    from scipy.stats import binom

    @cache
    def step(before: int, after: int) -> Array:
        shares = np.arange(before + 1)[:, None] / before
        return np.asarray(binom.pmf(np.arange(after + 1), after, shares))

    law = (np.arange(sizes[0] + 1) == copies).astype(float)
    for before, after in pairwise(sizes):
        law = law @ step(before, after)
    return np.asarray(law)
