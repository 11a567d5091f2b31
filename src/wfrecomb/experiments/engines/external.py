"""The external engine: a sweep's `simulator`, which gives only the last generation of a call.

So each replicate is run twice. Calls that leap from one t of the sweep to the next give all that is
measured at those t, and put the simulator's own loop over generations to the test. A chain of short
calls gives what needs the generations between: the largest error, and the residuals.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfrecomb.experiments.experiment import Cost, Setting, Simulator, at_most
from wfrecomb.experiments.forward import forward_engine, observed_times, summarise
from wfrecomb.experiments.variables import Variables
from wfrecomb.external.call import SEEDS, Call
from wfrecomb.external.pool import Pool
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.rng.streams import Block

log = logging.getLogger(__name__)

_MOST_ALLELES = 10**8  # N × sites, in one call
_BYTES_AN_ALLELE = 80  # as arrays and as text, on both sides of the pipe


def founders_of(z0: Haplotypes, random: np.random.Generator) -> Array:
    """In a random order, which pairs diploids at random."""
    return np.asarray(z0.alleles[random.permutation(np.repeat(range(len(z0.weights)), z0.weights))])


def _run(
    model: Model,
    z0: Haplotypes,
    times: Array,
    marginals: Sequence[Marginal],
    source: tuple[Pool, bool],
    block: Block,
) -> Array:
    """Each time is reached from the one before. With `leaps`, some call spans two generations."""
    (pool, leaps), ends = source, [0, *times.tolist()]
    starts = list(range(len(times)))  # in `ends`
    if leaps and np.diff(ends).max() == 1 and ends[-1] > 1:
        starts[-1] -= 1
    key = int(block.key("external", model, z0))
    out = np.zeros((len(block), len(times), sum(each.size for each in marginals)), dtype=np.int64)
    with pool.process() as simulator:
        was_quiet = simulator.printing is None
        for replicate, rows in zip(range(block.start, block.stop), out, strict=True):
            random = np.random.default_rng([key, leaps, replicate])
            populations = {0: founders_of(z0, random)}
            for when, (start, row) in enumerate(zip(starts, rows, strict=True), 1):
                genomes, seed = populations[start], int(random.integers(SEEDS)) + 1
                if gap := ends[when] - ends[start]:
                    genomes = simulator(Call(genomes, model.rho, gap, seed))
                populations = {when - 1: populations[when - 1], when: genomes}
                row[:] = np.concatenate(
                    [np.bincount(each.index(genomes), minlength=each.size) for each in marginals]
                )
        if was_quiet and simulator.printing:
            log.warning(simulator.printing)
    return out


def _observe(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    def counts(times: Array, leaps: bool) -> Array:
        start = setting.model, setting.z0, times, setting.scope.marginals
        return np.asarray(simulator(*start, (setting.simulator, leaps), block))

    at_t = counts(setting.times, leaps=True)
    return summarise(setting, block, counts(observed_times(setting), leaps=False), at_t)


def _cost(setting: Setting) -> Cost:
    """Until the simulator has been timed, its own time is left out."""
    timings = setting.simulator.timings if setting.simulator else {}
    call, generation = timings.get(setting.N, (0, 0))
    calls = np.count_nonzero(observed_times(setting)) + np.count_nonzero(setting.t)
    ours = _OBSERVING.cost(setting)
    return replace(ours, seconds=ours.seconds + call * calls + generation * 2 * setting.t[-1])


_OBSERVING = forward_engine(
    "external",
    _run,
    generation_seconds=lambda setting: 0,
    memory=lambda setting: _BYTES_AN_ALLELE * setting.N * (setting.n + 1),
    why_not=lambda setting: at_most(
        setting.N * (setting.n + 1), _MOST_ALLELES, "alleles (N × sites) in a call"
    ),
)
ENGINE = replace(_OBSERVING, observe=_observe, cost=_cost)
