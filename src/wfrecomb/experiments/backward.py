"""Experiments on ancestries and segmentation paths."""

import math

import numpy as np

from wfrecomb.experiments.categories import cuts_index, histogram, partition_index, tree_index
from wfrecomb.experiments.experiment import Cost, Experiment, Setting, at_most
from wfrecomb.experiments.scope import CUT_LINKS, PARTITION_SITES, TREE_LINKS
from wfrecomb.experiments.variables import Variables, moments, tally
from wfrecomb.model import Array
from wfrecomb.simulate import kernels
from wfrecomb.simulate.kernels.ancestry import Ancestries
from wfrecomb.simulate.streams import Block
from wfrecomb.theory.partitions import partitions

_PAIR_SITES = 32


def _partition_tally(labels: Array) -> Array:
    return histogram(partition_index(labels).T, len(partitions(labels.shape[-1])))


def _ancestry(setting: Setting, block: Block) -> Variables:
    scope, short = setting.scope, setting.n < PARTITION_SITES
    sites = np.arange(setting.n + 1) if short else np.array(scope.spread)
    traced = setting.simulators.ancestry(setting.rho, setting.N, setting.times, sites, block)
    variables = {
        "coalesced": tally(traced.coalesced.sum(axis=0), "t"),
        "ancestors_moments": moments(traced.ancestors, "t"),
        "segments_moments": moments(traced.segments, "t"),
        "trapped_moments": moments(traced.trapped, "t"),
        "lengths": tally(np.add.reduceat(traced.lengths, scope.length_bins, axis=1), "t", "length"),
    }
    if short:
        variables["partitions"] = tally(_partition_tally(traced.parent), "t", "partition")
    if scope.spread:
        labels = traced.parent[..., np.searchsorted(sites, scope.spread)]
        variables["spread_partitions"] = tally(_partition_tally(labels), "t", "spread_partition")
    return variables


def _paths(setting: Setting, block: Block) -> Variables:
    sizes = np.array([setting.N])
    killed = setting.simulators.killed_mass(setting.rho, sizes, setting.times, block, setting.N)
    return {"killed_moments": moments(killed[:, 0], "t")}


def _typed(setting: Setting, block: Block, individuals: int) -> tuple[Ancestries, Array]:
    rho, times, sites = setting.rho, setting.times, np.arange(setting.n + 1)
    traced = setting.simulators.ancestry(
        rho, setting.N, times, sites, block, individuals, setting.z0
    )
    return traced, kernels.ancestry.alleles(rho, setting.z0, times, traced, block)


def _types(setting: Setting, block: Block) -> Variables:
    _, alleles = _typed(setting, block, 1)
    counted = [histogram(each.index(alleles).T, each.size) for each in setting.scope.marginals]
    return {"types": tally(np.concatenate(counted, axis=1), "t", "haplotype")}


def _pairs(setting: Setting, block: Block) -> Variables:
    traced, alleles = _typed(setting, block, 2)
    first = setting.scope.marginals[0]
    same = first.index(alleles[..., 0::2]) == first.index(alleles[..., 1::2])
    return {"met": tally(traced.met.sum(axis=0), "t"), "same_type": tally(same.sum(axis=0), "t")}


def _segmentation(setting: Setting, block: Block) -> Variables:
    scope, n, times = setting.scope, setting.n, setting.times
    links = np.arange(n) if n <= CUT_LINKS else np.unique(scope.windows)
    cut_at = setting.simulators.cut_times(setting.rho, setting.t[-1], links, block)
    cut = cut_at <= times[:, None, None]
    variables = {}
    if n <= CUT_LINKS:
        variables["cut_sets"] = tally(histogram(cuts_index(cut), 2**n), "t", "cuts")
    if n <= TREE_LINKS:
        index = tree_index(cut_at, times, scope.trees).T
        variables["trees"] = tally(histogram(index, len(scope.trees)), "t", "tree")
    if scope.windows:
        parts = (cut[..., np.searchsorted(links, window)] for window in scope.windows)
        counted = [histogram(cuts_index(part), 2 ** part.shape[-1]) for part in parts]
        variables["window_cut_sets"] = tally(np.concatenate(counted, axis=1), "t", "window_cuts")
    return variables


def _cost(setting: Setting, individuals: int = 1, labels: int = 0, finite: bool = True) -> Cost:
    t, total, recorded = setting.t[-1], float(setting.rho.sum()), len(setting.t)
    parts = individuals * (1 + min(setting.n, t * total))
    if finite:  # coalescence keeps the ancestors to about R/log R, with R = 2NΣρ
        scaled = 2 * setting.N * total
        parts = min(parts, individuals + scaled / math.log(math.e + scaled))
    # Each coalescence makes room for another split.
    merges = min(t * min(parts**2 / (2 * setting.N), parts), t * total * parts) if finite else 0
    events = (parts + 3 * merges) * (1 + math.log2(parts) / 8)
    return Cost(
        seconds=1e-7 * events + recorded * (1e-7 + 5e-9 * parts + 3e-8 * labels),
        memory=recorded * (160 + 40 * labels),
        fixed_memory=(80 + 8 * recorded) * (setting.n + 1) * individuals,
        fixed_disk=8 * recorded * (10 + min(4**setting.n, 4096)),
    )


def _too_few(setting: Setting) -> str | None:
    return "two individuals need N ≥ 2" if setting.N < 2 else None


ANCESTRY = Experiment(_ancestry, _cost, "ancestry", "lineages", uses_population=False)
PATHS = Experiment(
    _paths,
    lambda setting: _cost(setting, finite=False),
    "ancestry",
    "lineages",
    uses_population=False,
)
TYPES = Experiment(
    _types,
    lambda setting: _cost(setting, labels=setting.n + 1),
    "ancestry",
    "lineages",
    obstacle=lambda setting: at_most(setting.n + 1, PARTITION_SITES, "sites"),
)
PAIRS = Experiment(
    _pairs,
    lambda setting: _cost(setting, individuals=2, labels=2 * setting.n + 2),
    "ancestry",
    "lineages",
    obstacle=lambda setting: at_most(setting.n + 1, _PAIR_SITES, "sites") or _too_few(setting),
)
SEGMENTATION = Experiment(
    _segmentation,
    lambda setting: _cost(setting, labels=min(setting.n, CUT_LINKS), finite=False),
    "ancestry",
    "lineages",
    uses_N=False,
    uses_population=False,
)
