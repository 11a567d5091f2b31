"""The paper's question: how far is the solution under one crossover from that under many?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfrecomb.model import Array, Crossovers, Haplotypes, Model, marginal_rho
from wfrecomb.model.marginals import Marginal
from wfrecomb.theory.infinite.dynamics import trajectory


def distance_from_single(
    rho: Array, crossovers: Crossovers, p0: Array, times: Sequence[int]
) -> Array:
    """In total variation, at rising `times`. The links add up to at most 1."""
    single, other = (trajectory(Model.of(rho, law), p0, times) for law in ("single", crossovers))
    return np.asarray(np.abs(single - other).reshape(len(times), -1).sum(axis=1) / 2)


class Difference(NamedTuple):
    distance: float
    t: int


def largest_difference(
    rho: Array,
    crossovers: Crossovers,
    population: Haplotypes,
    panels: Sequence[Marginal],
    times: Sequence[int],
) -> Difference:
    """Over `times` and some panels of a few sites, which bound that of the whole from below."""
    found: list[Difference] = []
    for panel in panels:
        p0 = panel.project(population) / population.weights.sum()
        distances = distance_from_single(marginal_rho(rho, panel.sites), crossovers, p0, times)
        found += map(Difference, distances.tolist(), times)
    return max(found)
