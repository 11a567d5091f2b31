"""The chance that a meiosis breaks a stretch of the genome."""

import math
from functools import lru_cache

from wfrecomb.model import Interference, Model
from wfrecomb.theory.meiosis.patterns import _parities
from wfrecomb.theory.numbers import matrix_product

_DOUBLINGS = 60  # two crossovers in so short a piece are too rare for a float
_ENDLESS = 1e4  # Morgans, which are sure to have a crossover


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
