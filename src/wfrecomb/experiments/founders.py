"""Forward populations without types, whose sites remember their founders."""

from wfrecomb.experiments import costs
from wfrecomb.experiments.categories import cuts_index, histogram, partition_index
from wfrecomb.experiments.experiment import Measurement, Setting, Simulator, at_most
from wfrecomb.experiments.scope import PARTITION_SITES
from wfrecomb.experiments.variables import Variables, moments
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.partitions import partitions

_MOST_INDIVIDUALS, _MOST_BIRTHS = 2000, 10**5


def _founders(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    pedigrees = simulator(setting.model, setting.N, setting.times, block)
    by_founders = histogram(partition_index(pedigrees.founder), len(partitions(setting.n + 1)))
    variables = {"partition_moments": moments(by_founders / setting.N, "t", "partition")}
    if setting.model.is_single:
        by_crossovers = histogram(cuts_index(pedigrees.crossover), 2**setting.n)
        variables["cuts_moments"] = moments(by_crossovers / setting.N, "t", "cuts")
    return variables


FOUNDERS = Measurement(
    name="founders",
    observe=_founders,
    simulator=kernels.founders.run,
    engine="individuals",
    samples="replicates",
    cost=costs.pedigrees,
    why_not=lambda setting: (
        at_most(setting.n + 1, PARTITION_SITES, "sites")
        or at_most(setting.N, _MOST_INDIVIDUALS, "individuals")
        or at_most(setting.N * setting.t[-1], _MOST_BIRTHS, "births (N × t)")
    ),
    uses_population=False,
)
