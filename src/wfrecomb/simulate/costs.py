"""What the model adds to the engines' time: seconds on one core of a recent server.

They are estimates and not timings, so that what is planned from them is the same on every machine.
"""

import math
from collections.abc import Sequence

import numpy as np

from wfrecomb.model import Haplotypes, Model
from wfrecomb.simulate.forward.bitfields import is_short
from wfrecomb.simulate.forward.offspring import sorts_by_link


def crossovers(model: Model) -> float:
    """In one meiosis. A gap between chromosomes costs about as much as one."""
    return float(np.minimum(model.mean_rho, 1).sum())


def event_factor(model: Model) -> float:
    """A split or a birth, beside one of the paper's model."""
    return 1 if model.is_paper_model else 2.5


def traced_generations(model: Model, times: Sequence[int]) -> int:
    """Those that an ancestry visits one by one. Under random mating it leaps between events."""
    return 0 if model.has_standard_ancestry else sum(times) if model.sizes else times[-1]


def continuous_factor(model: Model) -> float:
    """An event on a continuous chromosome, beside one without interference."""
    return 1 + model.interference.m / 5


def counts_generation(model: Model, shape: Sequence[int]) -> float:
    patterns = 0 if model.is_single else 2**model.n
    return math.prod(shape) * (2.5e-8 + 6e-10 * patterns)


def individuals_generation(model: Model, population: Haplotypes, N: int, copying: float) -> float:
    """With so many seconds for `copying` and counting a genome."""
    if not (model.is_single and model.ploidy == 1):
        is_tabled = is_short(population.shape) and model.interference.is_whole
        crossing = 0 if is_tabled else 5e-8 * crossovers(model) * N
    elif sorts_by_link(model.rho, population, N):
        crossing = 5e-8 * model.n
    else:
        crossing = 1.5e-8 * crossovers(model) * N
    return 2e-7 + crossing + copying * N * model.ploidy


def compiled_kind(model: Model) -> tuple[object, ...]:
    """Models that agree in this share their compiled kernels."""
    return model.is_single, model.ploidy, model.is_standard, model.mates_at_random
