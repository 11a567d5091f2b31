"""The paper's question: how far is the solution under one crossover from that under many?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import canonical
from wfrecomb.theory.infinite.dynamics import trajectory


def distance_from_single(model: Model, population: Haplotypes, times: Sequence[int]) -> Array:
    """In total variation, at rising `times`. In each sex, the links add up to at most 1."""
    laws = replace(model, crossovers="single", male_crossovers=None), model
    single, other = (trajectory(each, canonical(model, population), times) for each in laws)
    return np.asarray(np.abs(single - other).reshape(len(times), -1).sum(axis=1) / 2)


class Difference(NamedTuple):
    distance: float
    t: int


def largest_difference(
    model: Model,
    population: Haplotypes,
    panels: Sequence[Marginal],
    times: Sequence[int],
) -> Difference:
    """Over `times` and some panels of a few sites, which bound that of the whole from below."""
    found: list[Difference] = []
    for panel in panels:
        distances = distance_from_single(
            model.marginal(panel.sites), panel.restrict(population), times
        )
        found += map(Difference, distances.tolist(), times)
    return max(found)
