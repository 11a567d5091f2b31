"""Choosing parents, backward in time: step (C), for every engine that follows ancestors.

The ancestors choose in turn. While the first d have d different parents, the next takes one of
them with the chance d/parents. That runs on an exponential clock, which each choice winds down by
its hazard, so generations without a coalescence are skipped exactly and nothing has the size of N.

The halves of a haploid choose a parent each. Those of a diploid's genome choose one individual
together, and go to its two genomes, either way round.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.rng.arithmetic import log1p


def choose_together(model: Model) -> bool:
    """Whether the two halves of an ancestor do."""
    return model.ploidy == 2


class Parents(NamedTuple):
    together: bool
    number: float  # of genomes or individuals to choose from
    hazards: Array  # -log q_k, with q_k the chance that k ancestors choose k different ones

    @classmethod
    def of(cls, model: Model, N: float, ancestors: int) -> Self:
        """For up to so many `ancestors`. With N = inf nothing coalesces."""
        number, hazards = N / model.ploidy, np.zeros(ancestors + 1)
        if number < np.inf:
            hazards[int(number) + 1 :] = np.inf
            _hazards(int(number), hazards[: int(number) + 1])
        return cls(choose_together(model), number, hazards)


@kernel
def _hazards(N: int, out: Array) -> None:
    for k in range(1, len(out)):
        out[k] = out[k - 1] - log1p(-(k - 1) / N)


@inlined
def hazard_between(parents: Parents, d: int, k: int) -> float:
    """What the clock loses while ancestors d..k-1 each choose a parent of their own."""
    return float(parents.hazards[uint64(k)] - parents.hazards[uint64(d)])


@inlined
def next_to_join(parents: Parents, d: int, k: int, clock: float) -> int:
    """The first ancestor from `d` on who takes an earlier one's parent, given that one does."""
    # Each step is at least d/parents, which puts that ancestor at or just before here.
    joins = min(int(np.sqrt(d * d + 2 * parents.number * clock)) + 1, k - 1)
    while joins > d and hazard_between(parents, d, joins) > clock:
        joins -= 1
    return joins
