"""What the experiments cost. The figures are timings on one core of a recent server, and sizes.

They plan memory, disk and blocks, and change no result.
"""

import math

import numpy as np

from wfrecomb.experiments.experiment import Cost, Setting
from wfrecomb.experiments.scope import CUT_LINKS, PARTITION_SITES, SHARE_BINS
from wfrecomb.model import limits
from wfrecomb.simulate.costs import continuous_factor, crossovers, event_factor, traced_generations
from wfrecomb.theory import support
from wfrecomb.theory.finite.partitions import partitions

FLOAT = 8  # bytes
MOMENTS = 2 * FLOAT
_A_CALL, _SECONDS_A_RECORD_OF_THEORY = 1e-3, 5e-5  # to set up any piece of it, and for each t

# Observing populations. A count is one haplotype in one generation.
_SECONDS_A_COUNT, _SECONDS_A_RECORD, _SECONDS_A_RESIDUAL = 2e-9, 3e-8, 1.5e-9
_COPIES_OF_A_RECORD, _SOLUTION_BYTES, _SUM_BYTES, _RESIDUAL_DISK = 6, 100, 256, 1000


def populations(
    setting: Setting, observed: int, tested: int, generation_seconds: float, memory: float
) -> Cost:
    """A forward engine that is counted in `observed` generations, with residuals in `tested`."""
    columns = setting.scope.columns
    counts, records = observed * columns, len(setting.t) * columns
    residuals = tested * sum(panel.size * len(panel.sites) for panel in setting.scope.panels)
    held = 2 * counts + 2 * observed + _COPIES_OF_A_RECORD * records + 3 * tested
    if setting.scope.panels != setting.scope.marginals or observed > 2 * tested:  # they are copied
        held += 4 * min(observed, 2 * tested) * columns
    return Cost(
        seconds=generation_seconds * max(setting.t[-1], 1)
        + _SECONDS_A_COUNT * counts
        + _SECONDS_A_RECORD * records
        + _SECONDS_A_RESIDUAL * residuals,
        memory=FLOAT * held,
        fixed_memory=memory + _SOLUTION_BYTES * counts + _SUM_BYTES * records,
        disk=FLOAT * len(setting.t),
        kept_disk=FLOAT * records,
        fixed_disk=(MOMENTS + FLOAT) * records + _RESIDUAL_DISK * len(setting.t),
    )


_SECONDS_A_BIRTH, _SECONDS_TO_CLASSIFY, _SECONDS_A_CATEGORY = 2e-8, 4e-8, 1e-8
_PEDIGREE_BYTES_A_SITE = 9


def pedigrees(setting: Setting) -> Cost:
    N, recorded, sites = setting.largest_size, len(setting.t), setting.n + 1
    categories = len(partitions(sites)) + 2**setting.n
    record = _SECONDS_TO_CLASSIFY * N + _SECONDS_A_CATEGORY * categories
    return Cost(
        seconds=event_factor(setting.model) * _SECONDS_A_BIRTH * N * setting.t[-1]
        + recorded * record,
        memory=recorded
        * (N * (_PEDIGREE_BYTES_A_SITE * sites + 4 * FLOAT) + 3 * FLOAT * categories),
        fixed_disk=MOMENTS * recorded * categories,
    )


_SECONDS_AN_EVENT, _SECONDS_A_PART, _SECONDS_A_LABEL = 1e-7, 5e-9, 3e-8
_BYTES_A_RECORD, _BYTES_A_LABEL, _BYTES_A_SITE = 160, 40, 80
_OTHER_TALLIES, _MOST_CATEGORIES = 10, 4096


def lineages(setting: Setting, individuals: int = 1, labels: int = 0, finite: bool = True) -> Cost:
    """Ancestries that give `labels` in each generation. Without a `finite` N, none coalesce."""
    t, total, recorded = setting.t[-1], crossovers(setting.model), len(setting.t)
    parts = individuals * (1 + min(setting.n, t * total))
    if finite:  # coalescence keeps the ancestors to about R/log R, with R = 2NΣρ
        scaled = 2 * setting.largest_size * total
        parts = min(parts, individuals + scaled / math.log(math.e + scaled))
    # Each coalescence makes room for another split, and all of them go through a tree.
    merges = min(t * min(parts**2 / (2 * setting.N), parts), t * total * parts) if finite else 0
    events = (parts + 3 * merges) * (1 + math.log2(parts) / 8)
    events += traced_generations(setting.model, setting.t) * parts / 4
    record = _SECONDS_AN_EVENT + _SECONDS_A_PART * parts + _SECONDS_A_LABEL * labels
    return Cost(
        seconds=event_factor(setting.model) * _SECONDS_AN_EVENT * events + recorded * record,
        memory=recorded * (_BYTES_A_RECORD + _BYTES_A_LABEL * labels),
        fixed_memory=(_BYTES_A_SITE + FLOAT * recorded) * (setting.n + 1) * individuals,
        fixed_disk=FLOAT * recorded * (_OTHER_TALLIES + min(4**setting.n, _MOST_CATEGORIES)),
    )


_SECONDS_A_MEETING, _SECONDS_A_SEGMENT, _SECONDS_TO_START = 1e-7, 4e-8, 1e-6
_BYTES_A_SEGMENT, _BYTES_LISTED = 300, 50
_STATIONARY = 1.28  # there are about this times R/log(1 + R) ancestors in the end, R = N·length


def chromosome(setting: Setting, recorded: int) -> Cost:
    N, t, length = setting.largest_size, setting.t[-1], float(setting.model.mean_rho.sum())
    segments = 1 - N * length * np.expm1(-np.linspace(0, t / N, 32))
    most = 1 + _STATIONARY * N * length / math.log(2 + N * length)
    seconds = 0.0
    for k in setting.scales:
        parts = 1 / (np.hypot(1 / segments, 1 / most) + 1 / (k * N))
        splits = 1 + length / k * (parts / (k * N)) ** 2  # of an ancestor that splits
        events = t * (length + float(np.mean(parts * (parts - 1).clip(0) / N * splits)))
        # Where the size changes, each record has an ancestry of its own.
        events += k * traced_generations(setting.model, [t] * recorded) * float(segments.mean())
        events *= continuous_factor(setting.model)
        seconds += _SECONDS_TO_START + _SECONDS_A_MEETING * events
        seconds += _SECONDS_A_SEGMENT * recorded * float(segments[-1])
    room, scales = 12 + length * min(t, N), len(setting.scales)
    return Cost(
        seconds,
        memory=scales * (_BYTES_LISTED * room + _BYTES_A_RECORD * recorded),
        fixed_memory=_BYTES_A_SEGMENT * room + 3 * FLOAT * scales * recorded * len(SHARE_BINS),
        fixed_disk=FLOAT * scales * len(setting.t) * (len(SHARE_BINS) + _OTHER_TALLIES),
    )


def junctions(setting: Setting) -> Cost:
    records = len(setting.t) * len(setting.scales)
    seconds = records * (_SECONDS_A_RECORD_OF_THEORY + _SECONDS_A_PAIR * setting.n)
    return Cost(_A_CALL + seconds, fixed_disk=3 * FLOAT * records)


_COVARIANCE_COPIES, _OTHER_VALUES = 10, 50


def limit(setting: Setting) -> Cost:
    marginals = setting.scope.marginals
    step = sum(support.covariance_seconds(setting.model, each.shape) for each in marginals)
    return Cost(
        seconds=_A_CALL + step * setting.t[-1],
        fixed_memory=_COVARIANCE_COPIES * FLOAT * max(each.size for each in marginals) ** 2,
        fixed_disk=FLOAT * (len(setting.t) + 1) * (setting.scope.columns + _OTHER_VALUES),
    )


_SQUARED_STEPS = 1000  # a small chain leaps, for the price of these steps
_SECONDS_TO_LIST = 3e-6
_CHAIN_BYTES = 5e7


def partition_chains(setting: Setting, slots: int, chains: int = 1) -> Cost:
    states, columns = len(partitions(slots)), setting.scope.columns
    steps = traced_generations(setting.model, setting.t) or setting.t[-1]
    if support.stepped_generations(setting.model, slots) == limits.GENERATIONS:
        steps = min(steps, _SQUARED_STEPS)
    step = support.chain_seconds(setting.model, slots)
    stored = max(min(states, len(partitions(PARTITION_SITES))), columns)
    return Cost(
        seconds=chains * (_A_CALL + _SECONDS_TO_LIST * states + step * steps),
        fixed_memory=_CHAIN_BYTES + 2 * FLOAT * states * columns,
        fixed_disk=2 * FLOAT * len(setting.t) * stored,
    )


_SECONDS_A_PAIR, _SECONDS_A_LINK, _SECONDS_A_CUT_SET = 3e-8, 1e-5, 3e-9
_STEPS_BEFORE_LEAPS, _SMALL_LINKS, _LEAPING_BYTES = 10**4, 8, 2e8


def coalescence(setting: Setting, is_exact: bool) -> Cost:
    n, seconds = setting.n, _A_CALL
    if support.has_cut_sets(setting.model):
        seconds += _SECONDS_A_PAIR * n**2 * len(setting.t)
    if is_exact:
        steps = min(setting.t[-1], _STEPS_BEFORE_LEAPS)
        seconds += steps * n * (_SECONDS_A_LINK + _SECONDS_A_CUT_SET * 2**n)
    memory = _LEAPING_BYTES if n > _SMALL_LINKS else 0
    return Cost(seconds, fixed_memory=memory, fixed_disk=3 * FLOAT * len(setting.t))


_SECONDS_A_COEFFICIENT, _SECONDS_A_TREE, _SECONDS_A_TERM = 1e-8, 1e-4, 3e-10
_SQUARED_LINKS, _STEPS_BEFORE_POWERS, _LIFETIMES = 11, 2**17, 800


def cuts(setting: Setting) -> Cost:
    """The recursion ends once every link is cut, and few links leap by powers of their matrix."""
    rho = setting.model.rho
    steps = min(setting.t[-1], _LIFETIMES / max(float(rho[rho > 0].min(initial=1)), 1e-12))
    seconds = _A_CALL
    for n in [*map(len, setting.scope.windows), *[setting.n] * (setting.n <= CUT_LINKS)]:
        leaps = n <= _SQUARED_LINKS and steps > len(setting.t) * (_STEPS_BEFORE_POWERS + 4**n)
        seconds += (
            _SECONDS_A_TERM * 8**n * math.log2(steps)
            if leaps
            else _SECONDS_A_COEFFICIENT * steps * 2**n
        )
    return Cost(seconds)


def trees(setting: Setting) -> Cost:
    return Cost(_SECONDS_A_TREE * len(setting.t) * 4**setting.n)
