"""Intact copies of a haplotype: those that descend from generation 0 with no crossover within it.

The engines cannot count them, since a crossover between two like copies leaves no trace in alleles.
But a genome is intact just if the parental genome that it starts from is, and its meiosis has no
crossover there. That is one site with a mutation in one direction, which is simulated on its own.
"""

import numpy as np

from wfrecomb.jit import interruptible, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.simulate.rng.binomial import binomial
from wfrecomb.simulate.rng.philox import Bits, new_stream, start
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.meiosis.unbroken import breaking_chance
from wfrecomb.theory.numbers import survival

_SECONDS_A_DRAW = 5e-8


def can_break(stretch: Model) -> bool:
    return bool(stretch.rho.any())


def generation_seconds(model: Model, N: int) -> float:
    return _SECONDS_A_DRAW


@kernel
def _evolve(
    key: Bits, first: int, z0: Array, broken: float, times: Array, stream: Array, out: Array
) -> None:
    N, spent = z0.sum(), 0
    for replicate in range(len(out)):
        start(stream, key, first + replicate, 0)
        now, copies = 0, z0[0]
        for when in range(len(times)):
            while copies and now < times[when]:
                copies = binomial(stream, N, copies * (1 - broken), N - copies + copies * broken)
                now, spent = now + 1, interruptible(spent + 50)
            out[replicate, when] = copies / N


def frequencies(stretch: Model, carriers: Haplotypes, times: Array, block: Block) -> Array:
    """[replicate, time]. `carriers` has one site, with the allele 0 in the haplotype's copies."""
    key, out = block.key("intact", stretch, carriers), np.zeros((len(block), len(times)))
    _evolve(
        key, block.start, carriers.marginal(), breaking_chance(stretch), times, new_stream(), out
    )
    return out


def means(stretch: Model, carriers: Haplotypes, times: Array) -> Array:
    z0 = carriers.marginal()
    return np.asarray(z0[0] / z0.sum() * survival(breaking_chance(stretch), times))
