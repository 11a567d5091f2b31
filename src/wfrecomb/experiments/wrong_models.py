"""Wrong models. A verdict is only worth having if it refutes these."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wfrecomb.experiments.backward import ANCESTRY, PAIRS, PATHS, SEGMENTATION, TYPES, UNMERGED
from wfrecomb.experiments.engines import FORWARD, individuals
from wfrecomb.experiments.experiment import Measurement, Simulator
from wfrecomb.experiments.founders import FOUNDERS
from wfrecomb.experiments.genomes.mosaic import MOSAIC
from wfrecomb.experiments.segments import CHROMOSOME
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.backward.ancestry import Ancestries
from wfrecomb.simulate.backward.continuous import chromosome
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.support import has_cut_sets

_COPIES = 500  # of each replicate, where they are correlated
_TRACED = ANCESTRY, TYPES, PAIRS
_TIMED = *FORWARD, FOUNDERS, *_TRACED, PATHS, UNMERGED, CHROMOSOME, MOSAIC
_EVERY = *_TIMED, SEGMENTATION

# For each measurement that it changes: a function of the right simulator and of its arguments.
WrongModel = dict[Measurement, Callable[..., Any]]


def _generator(model: Model, block: Block) -> np.random.Generator:
    return np.random.default_rng([int(block.key("wrong", model)), block.start])


def _independent_crossovers(
    _: Simulator,
    model: Model,
    z0: Haplotypes,
    times: Array,
    marginals: Sequence[Marginal],
    block: Block,
) -> Array:
    generator, N = _generator(model, block), int(z0.weights.sum())
    out = np.zeros((len(block), len(times), sum(each.size for each in marginals)), dtype=np.int64)
    for rows in out:
        population: Any = np.repeat(z0.alleles, z0.weights, axis=0)
        for row, steps in zip(rows, np.diff(times, prepend=0), strict=True):
            for _step in range(steps):
                switches = generator.random((N, z0.sites)) < np.append(0, model.rho)
                first, second = population[generator.integers(N, size=(2, N))]
                population = np.where(np.logical_xor.accumulate(switches, axis=1), second, first)
            row[:] = np.concatenate(
                [np.bincount(each.index(population), minlength=each.size) for each in marginals]
            )
    return out


def _continuous_time(_: Simulator, model: Model, t: int, links: Array, block: Block) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(
            _generator(model, block).exponential(size=(len(block), len(links))) / model.rho[links]
        )


def _trapped_ignored(
    run: Simulator, model: Model, N: int, times: Array, sites: Array, block: Block
) -> Ancestries:
    """A part splits only at links whose two sites it holds."""
    out: Ancestries = run(model, N, times, sites, block)
    if not model.n:
        return out
    generator, every = _generator(model, block), np.arange(model.n + 1)
    labels = np.zeros((len(block), len(every)), dtype=np.int64)
    for when, steps in enumerate(np.diff(times, prepend=0)):
        for _ in range(steps):
            pieces = 2 * labels
            for label in every:
                own = labels == label
                reach = np.cumsum(model.rho * (own[:, 1:] & own[:, :-1]), axis=1)
                link = (reach <= generator.random((len(block), 1))).sum(axis=1, keepdims=True)
                pieces += own & (every > link)
            choices = generator.integers(N, size=(len(block), 2 * len(every)))
            parents = np.take_along_axis(choices, pieces, axis=1)
            labels = (parents[:, :, None] == parents[:, None, :]).argmax(axis=2)
        out.parent[:, when] = labels[:, sites]
    return out


def _on_scale(
    run: Simulator, model: Model, wrong: Model, z0: Haplotypes, times: Array, *rest: Any
) -> Any:
    """The counts of a `wrong` model, with the sums of the right one."""
    N = int(z0.weights.sum())
    start = z0 if wrong.pairs == model.pairs else z0.merged()
    right, own = (
        model.copies(N, times, z0.males_among(N)),
        wrong.copies(N, times, start.males_among(N)),
    )
    counts = run(wrong, start, times, *rest)
    return counts if np.array_equal(right, own) else counts * (right / own)[:, None]


def _altered(change: Callable[[Model], Model], only: Sequence[Measurement] = _EVERY) -> WrongModel:
    """Every engine runs another model."""

    def forward(run: Simulator, model: Model, *rest: Any) -> Any:
        return _on_scale(run, model, change(model), *rest)

    def other(run: Simulator, model: Model, *rest: Any) -> Any:
        return run(change(model), *rest)

    return {each: forward if each in FORWARD else other for each in only}


def _without_interference(model: Model) -> Model:
    return replace(model, crossovers="poisson", male_crossovers=None)


def _distance_as_chance(model: Model) -> Model:
    """Independent links, each with its length for its recombination fraction."""
    most = 1 - 1e-16 if model.males else 1  # a link is infinite in both sexes or in neither
    with np.errstate(divide="ignore"):
        return _without_interference(model).remapped(
            lambda rho: np.where(rho < np.inf, -np.log1p(-np.minimum(2 * rho, most)) / 2, rho)
        )


def _late(model: Model) -> Model:
    return replace(model, sizes={first + 1: size for first, size in (model.sizes or {}).items()})


def _one_short(run: Simulator, model: Model, start: Any, times: Array, *rest: Any) -> Any:
    return run(model, start, np.maximum(times - 1, 0), *rest)


def _halved(run: Simulator, model: Model, N: int, *rest: Any) -> Any:
    half = (N // model.size_step + 1) // 2 * model.size_step
    return run(model.scaling_from(N), model.size_from(half) if model.males else half, *rest)


def _halved_after_founding(run: Simulator, model: Model, z0: Haplotypes, *rest: Any) -> Any:
    halves = {1: model.size_from(int(z0.weights.sum()) / 2)}
    return run(replace(model, sizes=halves, sizes_for=None), z0, *rest)


def _endless(run: Simulator, model: Model, _: int, times: Array, *rest: Any) -> Any:
    chromosome.check(model, limits.POPULATION, int(times[-1]))
    return run(model.at_constant_size(), limits.POPULATION, times, *rest)


def _doubled(run: Simulator, model: Model, z0: Haplotypes, *rest: Any) -> Any:
    N = int(z0.weights.sum())
    right = model.copies(N, rest[0], z0.males_among(N))
    model, z0 = model.scaling_from(N), replace(z0, weights=2 * z0.weights)
    return (
        run(model, z0, *rest)
        * (right / model.copies(2 * N, rest[0], z0.males_among(2 * N)))[:, None]
    )


def _correlated(run: Simulator, *arguments: Any) -> Array:
    *model, block = arguments
    sources = np.arange(block.start, block.stop) // _COPIES
    distinct = run(*model, Block(block.seed, int(sources[0]), int(sources[-1]) + 1))
    return np.asarray(distinct[sources - sources[0]])


WRONG_MODELS: dict[str, WrongModel] = {
    "independent_crossovers": {individuals.ENGINE: _independent_crossovers},
    "half_the_parents": dict.fromkeys([*_TRACED, PATHS, CHROMOSOME], _halved)
    | {MOSAIC: _halved_after_founding},
    "continuous_time": {SEGMENTATION: _continuous_time},
    "one_generation_short": dict.fromkeys(_TIMED, _one_short)
    | {SEGMENTATION: lambda run, *arguments: run(*arguments) + 1},
    "rho_5_percent_low": _altered(lambda model: model.remapped(lambda rho: 0.95 * rho)),
    "map_doubled": _altered(lambda model: model.quickened(2), [MOSAIC]),
    "trapped_links_ignored": {ANCESTRY: _trapped_ignored},
    "correlated_replicates": dict.fromkeys(FORWARD, _correlated),
    "twice_the_population": dict.fromkeys(FORWARD, _doubled),
    "interference_ignored": _altered(_without_interference),
    "distance_as_chance": _altered(_distance_as_chance, [x for x in _EVERY if x.needs_sites]),
    "haploid_mating": _altered(lambda model: replace(model, ploidy=1)),
    "sorted_pairs": {individuals.ENGINE: lambda run, *rest: run(*rest, random_pairs=False)},
    "junctions_never_heal": {
        ANCESTRY: lambda run, model, _, *rest: run(model, math.inf, *rest),
        CHROMOSOME: _endless,
    },
    "size_change_late": _altered(_late),
    "maps_averaged": _altered(lambda model: replace(model, rho=model.mean_rho, male_rho=None)),
    "selfing_ignored": _altered(lambda model: replace(model, selfing=None)),
    "x_recombines_in_males": _altered(lambda model: replace(model, x_linked=False, male_rho=None)),
    "pairs_ignored": _altered(lambda model: replace(model, pairs="random"), FORWARD),
}
# Those that need no life cycle, and so fit a recorded pedigree.
OF_MEIOSIS = "map_doubled", "rho_5_percent_low", "interference_ignored", "maps_averaged"

# The right models from which a wrong one departs, where those are not all, and their keys.
_PAPERS = (lambda model: model.is_paper_model), "crossovers: single and ploidy: 1"
_DIPLOID = (lambda model: model.ploidy == 2 and model.is_standard), "ploidy: 2 and random mating"
_DEPARTS_FROM: dict[str, tuple[Callable[[Model], bool], str]] = {
    "independent_crossovers": _PAPERS,
    "continuous_time": (has_cut_sets, "crossovers: single"),
    "trapped_links_ignored": _PAPERS,
    "interference_ignored": (
        lambda model: model.interference.m > 0,
        "crossovers: {m: 4} or the like",
    ),
    "distance_as_chance": (lambda model: not model.is_single, "crossovers: poisson or {m, p}"),
    "haploid_mating": _DIPLOID,
    "sorted_pairs": _DIPLOID,
    "size_change_late": (lambda model: bool(model.sizes), "sizes"),
    "maps_averaged": (
        lambda model: model.male_rho is not None and not model.x_linked,
        "males and male_rho",
    ),
    "selfing_ignored": (lambda model: model.selfing is not None, "selfing"),
    "x_recombines_in_males": (lambda model: model.x_linked, "x_linked: true"),
    "pairs_ignored": (lambda model: model.pairs != "random", "pairs: given or inbred"),
}


def lacking_keys(wrong_model: str, model: Model) -> str | None:
    """The keys that a sweep needs for the wrong model to make sense, if `model` lacks them."""
    departs_from, keys = _DEPARTS_FROM.get(wrong_model, (lambda _: True, ""))
    return None if departs_from(model) else keys


def under(wrong_model: str, measurement: Measurement) -> Measurement:
    """The same measurement, of the simulator that the wrong model puts in its place."""
    if (wrong := WRONG_MODELS[wrong_model].get(measurement)) is None:
        return measurement
    return replace(measurement, simulator=partial(wrong, measurement.simulator))
