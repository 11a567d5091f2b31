"""Experiments on ancestries and segmentation paths."""

import math
from functools import partial

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.categories import cuts_index, histogram, partition_index, tree_index
from wfrecomb.experiments.experiment import (
    Measurement,
    Setting,
    Simulator,
    at_most,
    beyond_the_chain,
    needs_single_crossover,
)
from wfrecomb.experiments.scope import CUT_LINKS, PARTITION_SITES, TREE_LINKS
from wfrecomb.experiments.variables import Variables, moments, tally
from wfrecomb.model import Array
from wfrecomb.simulate import kernels
from wfrecomb.simulate.backward.ancestry import Ancestries
from wfrecomb.simulate.costs import traced_generations
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.partitions import partitions
from wfrecomb.theory.support import has_cut_sets, has_killed_paths

_PAIR_SITES, _MOST_STEPS = 32, 10_000


def _partition_tally(labels: Array) -> Array:
    return histogram(partition_index(labels).T, len(partitions(labels.shape[-1])))


def _ancestry(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    scope, short = setting.scope, setting.n < PARTITION_SITES
    sites = np.arange(setting.n + 1) if short else np.array(scope.spread)
    traced = simulator(setting.model, setting.N, setting.times, sites, block)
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


def _unmerged(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    traced = simulator(setting.model, math.inf, setting.times, np.arange(setting.n + 1), block)
    return {"partitions": tally(_partition_tally(traced.parent), "t", "partition")}


def needs_many_crossovers(setting: Setting) -> str | None:
    if has_cut_sets(setting.model):
        return "under a single crossover, the cut links are simulated instead"
    return beyond_the_chain(setting, setting.n + 1)


def _paths(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    sizes = np.array([setting.N])
    killed = simulator(setting.model, sizes, setting.times, block, setting.N)
    return {"killed_moments": moments(killed[:, 0], "t")}


def _typed(
    simulator: Simulator, setting: Setting, block: Block, individuals: int
) -> tuple[Ancestries, Array]:
    model, times, sites = setting.model, setting.times, np.arange(setting.n + 1)
    traced = simulator(model, setting.N, times, sites, block, individuals, setting.z0)
    return traced, kernels.ancestry.alleles(model, setting.z0, times, traced, block)


def _types(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    _, alleles = _typed(simulator, setting, block, 1)
    counted = [histogram(each.index(alleles).T, each.size) for each in setting.scope.marginals]
    return {"types": tally(np.concatenate(counted, axis=1), "t", "haplotype")}


def _pairs(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    traced, alleles = _typed(simulator, setting, block, 2)
    first = setting.scope.marginals[0]
    same = first.index(alleles[..., 0::2]) == first.index(alleles[..., 1::2])
    return {"met": tally(traced.met.sum(axis=0), "t"), "same_type": tally(same.sum(axis=0), "t")}


def _segmentation(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    scope, n, times = setting.scope, setting.n, setting.times
    links = np.arange(n) if n <= CUT_LINKS else np.unique(scope.windows)
    cut_at = simulator(setting.model, setting.t[-1], links, block)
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


def _too_many_steps(setting: Setting) -> str | None:
    if traced_generations(setting.model, setting.t) <= _MOST_STEPS:
        return None
    return f"by default, this life cycle is traced back for at most {_MOST_STEPS:,} generations"


def _too_few(setting: Setting) -> str | None:
    return "two individuals need N ≥ 2" if setting.copies(setting.t).min() < 2 else None


_backward = partial(
    Measurement, engine="ancestry", samples="lineages", why_not_by_default=_too_many_steps
)

ANCESTRY = _backward(
    name="ancestry",
    observe=_ancestry,
    simulator=kernels.ancestry.run,
    cost=costs.lineages,
    uses_population=False,
)
PATHS = _backward(
    name="paths",
    observe=_paths,
    simulator=kernels.segmentation.killed_mass,
    cost=partial(costs.lineages, finite=False),
    why_not=lambda setting: (
        None if has_killed_paths(setting.model) else "it needs random mating at a constant size"
    ),
    uses_population=False,
)
TYPES = _backward(
    name="types",
    observe=_types,
    simulator=kernels.ancestry.run,
    cost=lambda setting: costs.lineages(setting, labels=setting.n + 1),
    why_not=lambda setting: beyond_the_chain(setting, setting.n + 1),
)
PAIRS = _backward(
    name="pairs",
    observe=_pairs,
    simulator=kernels.ancestry.run,
    cost=lambda setting: costs.lineages(setting, individuals=2, labels=2 * setting.n + 2),
    why_not=lambda setting: at_most(setting.n + 1, _PAIR_SITES, "sites") or _too_few(setting),
)
SEGMENTATION = _backward(
    name="segmentation",
    observe=_segmentation,
    simulator=kernels.segmentation.cut_times,
    cost=lambda setting: costs.lineages(setting, labels=min(setting.n, CUT_LINKS), finite=False),
    why_not=needs_single_crossover,
    uses_N=False,
    uses_population=False,
)
# The ancestry without coalescence, which is what the segmentation process is under one crossover.
UNMERGED = _backward(
    name="unmerged",
    observe=_unmerged,
    simulator=kernels.ancestry.run,
    cost=lambda setting: costs.lineages(setting, labels=setting.n + 1, finite=False),
    why_not=needs_many_crossovers,
    uses_N=False,
    uses_population=False,
)
ALL = ANCESTRY, PATHS, TYPES, PAIRS, SEGMENTATION, UNMERGED
