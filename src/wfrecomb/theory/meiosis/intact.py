"""The chance that a meiosis breaks a haplotype, and the mean share of copies that stay intact."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from wfrecomb.model import Array, Haplotypes, Interference, Model
from wfrecomb.theory.meiosis.patterns import _parities
from wfrecomb.theory.numbers import matrix_product

_DOUBLINGS = 60  # two crossovers in so short a piece are too rare for a float
_ENDLESS = 1e4  # Morgans, which are sure to have a crossover


def intact_path(model: Model, carriers: Haplotypes, times: Sequence[int]) -> Array:
    """The mean frequency of copies that descend from generation 0 with no crossover in the model.

    `carriers` are counts on one site, where the haplotype's copies have the allele 0.
    """
    egg, sperm = 1 - breaking_chances(model)
    both = [egg / 2, sperm / 2]
    step = np.array([both, [egg, 0] if model.x_linked else both])  # of the shares in each sex
    start = np.resize(carriers.shares_by_sex()[:, carriers.alleles[:, 0] == 0].sum(axis=1), 2)
    N, means = int(carriers.weights.sum()), []
    epochs = model.epochs(N, carriers.males_among(N))
    for t in times:
        now = [each for each in epochs if each.first <= t][-1]
        in_females, in_males = np.linalg.matrix_power(step, t) @ start
        males = 1 - model.ploidy * now.females / now.copies
        means.append(in_females + males * (in_males - in_females))
    return np.array(means)


def breaking_chances(model: Model) -> Array:
    """In females and in males."""
    return np.array([breaking_chance(each) for each in model.meioses])


def breaking_chance(model: Model) -> float:
    """That of any crossover between the first site and the last, even one that a second undoes.

    On several chromosomes, the stretch between the outermost sites of each must be whole, and all
    must come from the same parental genome.
    """
    if model.is_single:
        return min(math.fsum(model.rho), 1.0)
    lengths, broken = [0.0], 0.0
    for link in model.rho.tolist():
        if link < math.inf:
            lengths[-1] += link
        else:
            lengths.append(0.0)
    chances = [_any_crossover(model.interference, each) for each in lengths]
    for chance in chances + [0.5] * (len(lengths) - 1):
        broken += (1 - broken) * chance
    return min(broken, 1.0)


@lru_cache(maxsize=1024)
def _any_crossover(law: Interference, length: float) -> float:
    none, some = _parities(law, math.ldexp(min(length, _ENDLESS), -_DOUBLINGS))
    for _ in range(_DOUBLINGS):
        some = matrix_product(none, some) + matrix_product(some, none + some)
        none = matrix_product(none, none)
        mass = (none + some).sum(axis=1, keepdims=True)
        none, some = none / mass, some / mass
    even, odd = _parities(law, 1e300)  # a link so long leaves the stationary phase
    return math.fsum((even + odd)[0] * some.sum(axis=1))
