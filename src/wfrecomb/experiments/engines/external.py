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
from wfrecomb.external import contract
from wfrecomb.external.call import SEEDS, Call
from wfrecomb.external.pool import Pool
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.rng.streams import Block

log = logging.getLogger(__name__)

_MOST_ALLELES = 10**8  # N × sites, in one call
_BYTES_AN_ALLELE = 80  # as arrays and as text, on both sides of the pipe


def first_call(model: Model, z0: Haplotypes, random: np.random.Generator) -> Call:
    """For one generation, from the founders in a random order: within each sex, if known."""
    genomes = contract.rows_of(model, z0)
    N, males = len(genomes), z0.males_among(len(genomes))
    sexes = np.split(genomes, [N - 2 * males] if males else 1)
    genomes = np.concatenate([contract.shuffled(model, each, random) for each in sexes])
    founders = contract.listed_twice(genomes, contract.lone_copies(model, N, 0, males))
    return Call(founders, model.rho, 1, 1, contract.keywords_of(model, N, 0, males))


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
    N = int(z0.weights.sum())
    males = z0.males_among(N)
    keywords = [contract.keywords_of(model, N, ends[start], males) for start in starts]
    lone = [contract.lone_copies(model, N, end, males) for end in ends]
    with pool.process() as simulator:
        was_quiet = simulator.printing is None
        for replicate, rows in zip(range(block.start, block.stop), out, strict=True):
            random = np.random.default_rng([key, leaps, replicate])
            populations = {0: first_call(model, z0, random).founders}
            for when, (start, row) in enumerate(zip(starts, rows, strict=True), 1):
                genomes, seed = populations[start], int(random.integers(SEEDS)) + 1
                if gap := ends[when] - ends[start]:
                    genomes = simulator(Call(genomes, model.rho, gap, seed, keywords[when - 1]))
                populations = {when - 1: populations[when - 1], when: genomes}
                real = genomes[contract.real_rows(len(genomes), lone[when])]
                row[:] = np.concatenate(
                    [np.bincount(each.index(real), minlength=each.size) for each in marginals]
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


def _alleles(setting: Setting) -> int:
    return setting.model.largest_size(setting.N, setting.t[-1]) * (setting.n + 1)


_OBSERVING = forward_engine(
    "external",
    _run,
    generation_seconds=lambda setting: 0,
    memory=lambda setting: _BYTES_AN_ALLELE * _alleles(setting),
    why_not=lambda setting: at_most(
        _alleles(setting), _MOST_ALLELES, "alleles (N × sites) in a call"
    ),
)
ENGINE = replace(_OBSERVING, observe=_observe, cost=_cost)
