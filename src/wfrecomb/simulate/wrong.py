"""Wrong models. A verdict is only worth having if it refutes these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfrecomb.model import Array, Haplotypes
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.simulate.kernels.ancestry import Ancestries
from wfrecomb.simulate.kernels.pedigree import Pedigrees
from wfrecomb.simulate.streams import Block

_COPIES = 500  # of each replicate, where they are correlated


@dataclass(frozen=True)
class Simulators:
    """The drivers that a sweep calls. Each takes rho, a population or size, and the times."""

    individuals: Callable[..., Array] = kernels.individuals.run
    counts: Callable[..., Array] = kernels.counts.run
    pedigree: Callable[..., Pedigrees] = kernels.pedigree.run
    ancestry: Callable[..., Ancestries] = kernels.ancestry.run
    cut_times: Callable[..., Array] = kernels.segmentation.cut_times
    killed_mass: Callable[..., Array] = kernels.segmentation.killed_mass


RIGHT_MODEL = Simulators()


def _generator(rho: Array, block: Block) -> np.random.Generator:
    return np.random.default_rng([int(block.key("wrong", rho)), block.start])


def _independent_crossovers(
    rho: Array, z0: Haplotypes, times: Array, marginals: Sequence[Marginal], block: Block
) -> Array:
    generator, N = _generator(rho, block), int(z0.weights.sum())
    out = np.zeros((len(block), len(times), sum(each.size for each in marginals)), dtype=np.int64)
    for rows in out:
        population: Any = np.repeat(z0.alleles, z0.weights, axis=0)
        for row, steps in zip(rows, np.diff(times, prepend=0), strict=True):
            for _ in range(steps):
                switches = generator.random((N, z0.sites)) < np.append(0, rho)
                first, second = population[generator.integers(N, size=(2, N))]
                population = np.where(np.logical_xor.accumulate(switches, axis=1), second, first)
            row[:] = np.concatenate(
                [np.bincount(each.index(population), minlength=each.size) for each in marginals]
            )
    return out


def _continuous_time(rho: Array, t: int, links: Array, block: Block) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(
            _generator(rho, block).exponential(size=(len(block), len(links))) / rho[links]
        )


def _trapped_ignored(
    rho: Array, N: int, times: Array, sites: Array, block: Block, *typed: Any
) -> Ancestries:
    """A part splits only at links whose two sites it holds."""
    out = kernels.ancestry.run(rho, N, times, sites, block, *typed)
    if typed or not len(rho):
        return out
    generator, every = _generator(rho, block), np.arange(len(rho) + 1)
    labels = np.zeros((len(block), len(every)), dtype=np.int64)
    for when, steps in enumerate(np.diff(times, prepend=0)):
        for _ in range(steps):
            pieces = 2 * labels
            for label in every:
                own = labels == label
                reach = np.cumsum(rho * (own[:, 1:] & own[:, :-1]), axis=1)
                link = (reach <= generator.random((len(block), 1))).sum(axis=1, keepdims=True)
                pieces += own & (every > link)
            choices = generator.integers(N, size=(len(block), 2 * len(every)))
            parents = np.take_along_axis(choices, pieces, axis=1)
            labels = (parents[:, :, None] == parents[:, None, :]).argmax(axis=2)
        out.parent[:, when] = labels[:, sites]
    return out


def _altered(rho_factor: float = 1.0, lag: int = 0) -> Simulators:
    def alter(run: Callable[..., Any]) -> Callable[..., Any]:
        return lambda rho, start, times, *rest: run(
            rho * rho_factor, start, np.maximum(times - lag, 0), *rest
        )

    right = RIGHT_MODEL
    return Simulators(
        individuals=alter(right.individuals),
        counts=alter(right.counts),
        pedigree=alter(right.pedigree),
        ancestry=alter(right.ancestry),
        killed_mass=alter(right.killed_mass),
        cut_times=lambda rho, *rest: right.cut_times(rho * rho_factor, *rest) + lag,
    )


def _halved(run: Callable[..., Any]) -> Callable[..., Any]:
    return lambda rho, N, *rest: run(rho, (N + 1) // 2, *rest)


def _forward(alter: Callable[..., Array]) -> Simulators:
    return replace(
        RIGHT_MODEL,
        individuals=lambda *arguments: alter(RIGHT_MODEL.individuals, *arguments),
        counts=lambda *arguments: alter(RIGHT_MODEL.counts, *arguments),
    )


def _doubled(run: Callable[..., Array], rho: Array, z0: Haplotypes, *rest: Any) -> Array:
    return run(rho, replace(z0, weights=2 * z0.weights), *rest) / 2


def _correlated(run: Callable[..., Array], *arguments: Any) -> Array:
    *model, block = arguments
    sources = np.arange(block.start, block.stop) // _COPIES
    distinct = run(*model, Block(block.seed, int(sources[0]), int(sources[-1]) + 1))
    return np.asarray(distinct[sources - sources[0]])


WRONG_MODELS: dict[str, Simulators] = {
    "independent_crossovers": replace(RIGHT_MODEL, individuals=_independent_crossovers),
    "half_the_parents": replace(
        RIGHT_MODEL,
        ancestry=_halved(RIGHT_MODEL.ancestry),
        killed_mass=_halved(RIGHT_MODEL.killed_mass),
    ),
    "continuous_time": replace(RIGHT_MODEL, cut_times=_continuous_time),
    "one_generation_short": _altered(lag=1),
    "rho_5_percent_low": _altered(rho_factor=0.95),
    "trapped_links_ignored": replace(RIGHT_MODEL, ancestry=_trapped_ignored),
    "correlated_replicates": _forward(_correlated),
    "twice_the_population": _forward(_doubled),
}
