"""The paper's question: how far is the solution under one crossover from that under many?"""

from collections.abc import Sequence

import numpy as np

from wfrecomb.model import Array, Crossovers, Model
from wfrecomb.theory.dynamics import trajectory


def distance_from_single(
    rho: Array, crossovers: Crossovers, p0: Array, times: Sequence[int]
) -> Array:
    """In total variation, at rising `times`. The links add up to at most 1."""
    single, other = (trajectory(Model.of(rho, law), p0, times) for law in ("single", crossovers))
    return np.asarray(np.abs(single - other).reshape(len(times), -1).sum(axis=1) / 2)
