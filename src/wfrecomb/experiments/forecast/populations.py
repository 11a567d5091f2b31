"""The forecast's own populations, which carry only the followed sites, and their exact means.

Every population's numbers are stored, so that quantiles are exact and do not depend on the blocks.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.experiment import (
    Cost,
    Measurement,
    Prediction,
    Setting,
    Simulator,
    at_most,
)
from wfrecomb.experiments.forecast import intact
from wfrecomb.experiments.forecast.subjects import Subject
from wfrecomb.experiments.scope import PARTITION_SITES
from wfrecomb.experiments.variables import Variables, rows, tally
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import costs as engine_costs
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.moments import expected_path
from wfrecomb.theory.infinite.dynamics import ld_decay

# These choose the engine, so a change to them changes what a seed gives.
_CHEAP_TYPES, _MOST_TYPES, _GENOMES_A_TYPE = 2**8, 2**16, 16
_SECONDS_AN_OFFSPRING, _SECONDS_A_SUBJECT, _SECONDS_A_COUNT = 2e-9, 2e-9, 2e-8
_SECONDS_A_PAIR, _BYTES_A_TYPE = 3e-4, 200


def _shape(setting: Setting) -> dict[int, int]:
    """The alleles at each followed site. With at least two, every pair has four types."""
    return {site: max(setting.population.shape[site], 2) for site in setting.subjects.sites}


def _is_by_counts(model: Model, shape: Sequence[int], N: int) -> bool:
    types = np.prod(shape, dtype=object)
    most = _MOST_TYPES if N > limits.INDIVIDUALS else min(_CHEAP_TYPES, N // _GENOMES_A_TYPE)
    return types <= most and not kernels.counts.why_not(model, shape)


def _quickest(
    model: Model, z0: Haplotypes, times: Array, marginals: Sequence[Marginal], block: Block
) -> Array:
    is_by_counts = _is_by_counts(model, z0.shape, int(z0.weights.sum()))
    engine = kernels.counts if is_by_counts else kernels.individuals
    return np.asarray(engine.run(model, z0, times, marginals, block))


@lru_cache(maxsize=4)
def _followed(setting: Setting) -> tuple[Model, Haplotypes, list[Marginal]]:
    """The model and the initial counts on the followed sites, and a marginal for each subject."""
    subjects, shape = setting.subjects, _shape(setting)
    z0 = replace(
        setting.z0, alleles=setting.z0.alleles[:, subjects.sites], shape=tuple(shape.values())
    )
    marginals = [each.marginal(shape) for each in (*subjects.pairs, *subjects.haplotypes)]
    return setting.model.marginal(subjects.sites), z0, marginals


def _alone(setting: Setting, subject: Subject) -> tuple[Model, Haplotypes]:
    """The model and the initial counts on its sites, with the allele 0 for its own, else 1."""
    unlike = setting.z0.alleles[:, subject.sites] != subject.alleles
    z0 = replace(setting.z0, alleles=unlike, shape=(2,) * len(subject.sites))
    return setting.model.marginal(subject.sites), z0


def _carriers(setting: Setting, subject: Subject) -> tuple[Model, Haplotypes]:
    stretch, z0 = _alone(setting, subject)
    return stretch, replace(z0, alleles=z0.alleles.max(axis=1, keepdims=True), shape=(2,))


def _populations(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    model, z0, marginals = _followed(setting)
    counts, pairs = simulator(model, z0, setting.times, marginals, block), setting.subjects.pairs
    variables, start = {}, 4 * len(pairs)
    if pairs:
        gametes = counts[..., :start].reshape(*counts.shape[:2], -1, 4)
        variables["gametes"] = rows(gametes, "replicate", "t", "followed_pair", "gamete")
    found: dict[str, list[Array]] = {}
    for subject, marginal in zip(setting.subjects.haplotypes, marginals[len(pairs) :], strict=True):
        own = counts[..., start : (start := start + marginal.size)]
        whole = frequency = own[..., 0] / own.sum(axis=-1)
        stretch, carriers = _carriers(setting, subject)
        if intact.can_break(stretch):
            whole = intact.frequencies(stretch, carriers, setting.times, block)
        found.setdefault("frequency", []).append(frequency)
        found.setdefault("intact", []).append(whole)
    dims = "replicate", "t", "followed_haplotype"
    return variables | {name: rows(np.stack(x, axis=-1), *dims) for name, x in found.items()}


def _mean_D(setting: Setting, pair: Subject) -> Array:
    model, z0 = _alone(setting, pair)
    (both, first), (second, neither) = z0.marginal() / setting.N
    decay = ld_decay(model, (0, 1), setting.times, setting.N)
    return np.asarray((both * neither - first * second) * decay)


def _mean_frequency(setting: Setting, haplotype: Subject) -> Array:
    if len(haplotype.sites) > PARTITION_SITES:
        return np.full(len(setting.t), np.nan)
    model, z0 = _alone(setting, haplotype)
    return expected_path(model, z0.marginal(), setting.t)[:, 0]


def _means(setting: Setting) -> Variables:
    pairs, haplotypes = setting.subjects.pairs, setting.subjects.haplotypes
    found = {
        ("D", "pair"): [_mean_D(setting, each) for each in pairs],
        ("frequency", "haplotype"): [_mean_frequency(setting, each) for each in haplotypes],
        ("intact", "haplotype"): [
            intact.means(*_carriers(setting, each), setting.times) for each in haplotypes
        ],
    }
    return {
        f"followed_{name}": tally(np.transpose(means), "t", f"followed_{axis}")
        for (name, axis), means in found.items()
        if means
    }


def _why_not(setting: Setting) -> str | None:
    if _is_by_counts(setting.model, list(_shape(setting).values()), setting.N):
        return None
    return at_most(setting.N, limits.INDIVIDUALS, "genomes, but for haploids at up to 16 sites")


def _cost(setting: Setting) -> Cost:
    subjects, shape, N = setting.subjects, list(_shape(setting).values()), setting.N
    model, recorded = setting.model.marginal(subjects.sites), len(setting.t)
    if _is_by_counts(model, shape, N):
        generation, census = engine_costs.counts_generation(model, shape), 0.0
        memory = _BYTES_A_TYPE * int(np.prod(shape))
    else:
        genome = Haplotypes(np.zeros((1, len(shape)), int), np.ones(1), tuple(shape))
        generation = engine_costs.individuals_generation(model, genome, N, _SECONDS_AN_OFFSPRING)
        census = _SECONDS_A_SUBJECT * N * (len(subjects.pairs) + len(subjects.haplotypes))
        memory = 2 * N * (costs.FLOAT + len(shape) // 8)
    generation += len(subjects.haplotypes) * intact.generation_seconds(setting.model, N)
    counted = 4 * len(subjects.pairs) + sum(2 ** len(each.sites) for each in subjects.haplotypes)
    stored = 4 * len(subjects.pairs) + 2 * len(subjects.haplotypes)
    return Cost(
        seconds=generation * max(setting.t[-1], 1)
        + recorded * (census + _SECONDS_A_COUNT * counted),
        memory=costs.FLOAT * recorded * (counted + 3 * stored),
        fixed_memory=memory,
        disk=costs.FLOAT / 2 * recorded * stored,  # whole numbers compress to less than that
    )


def _cost_of_means(setting: Setting) -> Cost:
    subjects = setting.subjects
    widths = [len(x.sites) for x in subjects.haplotypes if len(x.sites) <= PARTITION_SITES]
    chains = costs.partition_chains(setting, max(widths, default=1), max(len(widths), 1))
    values = len(setting.t) * (len(subjects.pairs) + 2 * len(subjects.haplotypes))
    seconds = chains.seconds + _SECONDS_A_PAIR * len(subjects.pairs)
    return replace(chains, seconds=seconds, fixed_disk=costs.FLOAT * values)


FORECAST = Measurement(
    name="forecast",
    observe=_populations,
    simulator=_quickest,
    engine="forecast",
    samples="replicates",
    cost=_cost,
    why_not=_why_not,
)
FORECAST_MEANS = Prediction(
    name="forecast_means", compute=_means, cost=_cost_of_means, why_not=_why_not
)
