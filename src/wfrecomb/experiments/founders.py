"""Forward populations without types, whose sites remember their founders."""

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.categories import cuts_index, histogram, partition_index
from wfrecomb.experiments.experiment import (
    Measurement,
    Setting,
    Simulator,
    at_most,
    beyond_the_chain,
)
from wfrecomb.experiments.variables import Variables, moments
from wfrecomb.model import Array
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.partitions import partitions
from wfrecomb.theory.support import has_cut_sets

_MOST_INDIVIDUALS, _MOST_BIRTHS = 2000, 10**5


def _founders(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    pedigrees = simulator(setting.model, setting.N, setting.times, block)
    exists = pedigrees.founder[..., 0] >= 0

    def shares(index: Array, size: int) -> Array:
        counts = histogram(np.where(exists, index, size), size + 1)[..., :-1]
        return np.asarray(counts / counts.sum(axis=-1, keepdims=True))

    by_founders = shares(partition_index(pedigrees.founder), len(partitions(setting.n + 1)))
    variables = {"partition_moments": moments(by_founders, "t", "partition")}
    if has_cut_sets(setting.model):
        by_crossovers = shares(cuts_index(pedigrees.crossover), 2**setting.n)
        variables["cuts_moments"] = moments(by_crossovers, "t", "cuts")
    return variables


FOUNDERS = Measurement(
    name="founders",
    observe=_founders,
    simulator=kernels.founders.run,
    engine="individuals",
    samples="replicates",
    cost=costs.pedigrees,
    why_not=lambda setting: (
        beyond_the_chain(setting, setting.n + 1)
        or at_most(setting.largest_size, _MOST_INDIVIDUALS, "individuals")
        or at_most(setting.largest_size * setting.t[-1], _MOST_BIRTHS, "births (N × t)")
    ),
    uses_population=False,
)
