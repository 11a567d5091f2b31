"""The forecast's own populations, which carry only the followed sites, and their exact means.

Every population's numbers are stored, so that quantiles are exact and do not depend on the blocks.
"""

import math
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
from wfrecomb.experiments.forecast.subjects import CHOSEN_SITES, Subject
from wfrecomb.experiments.variables import Variables, rows, tally
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import shares_of
from wfrecomb.simulate import costs as engine_costs
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory import support
from wfrecomb.theory.finite.moments import expected_path
from wfrecomb.theory.infinite.dynamics import ld_path, trajectory, why_no_solution
from wfrecomb.theory.meiosis.intact import breaking_chances, intact_path

# These choose the engine, so a change to them changes what a seed gives.
_CHEAP_TYPES, _MOST_TYPES, _GENOMES_A_TYPE = 2**8, 2**16, 16
_SECONDS_AN_OFFSPRING, _SECONDS_A_SUBJECT, _SECONDS_A_COUNT = 2e-9, 2e-9, 2e-8
_SECONDS_A_PAIR, _BYTES_A_TYPE = 3e-4, 200


def _shape(setting: Setting) -> dict[int, int]:
    """The alleles at each followed site. With at least two, every pair has four types."""
    return {site: max(setting.population.shape[site], 2) for site in setting.subjects.sites}


def _is_by_counts(model: Model, shape: Sequence[int], N: int) -> bool:
    types, N = math.prod(shape), model.largest_size(N, limits.GENERATIONS)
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
        stretch, carriers = _carriers(setting, subject)
        whole = own[..., 0]
        if (broken := breaking_chances(stretch)).any():
            whole = kernels.intact.run(stretch, carriers, broken, setting.times, block)
        for name, copies in (("frequency", own[..., 0]), ("intact", whole)):
            found.setdefault(name, []).append(copies / own.sum(axis=-1))
    dims = "replicate", "t", "followed_haplotype"
    return variables | {name: rows(np.stack(x, axis=-1), *dims) for name, x in found.items()}


def _has_exact_mean(setting: Setting, haplotype: Subject) -> bool:
    model, sites = setting.model, len(haplotype.sites)
    is_short = sites <= support.law_sites(model)
    return is_short and setting.t[-1] <= support.stepped_generations(model, sites)


def _mean_frequency(setting: Setting, haplotype: Subject) -> Array:
    if not _has_exact_mean(setting, haplotype):
        return np.full(len(setting.t), np.nan)
    return expected_path(*_alone(setting, haplotype), setting.t)[:, 0]


def _solution(setting: Setting, haplotype: Subject) -> Array:
    """Its frequency in an infinite population, if it is as short as those that we choose."""
    model, z0 = _alone(setting, haplotype)
    is_quick = z0.sites <= CHOSEN_SITES and _has_exact_mean(setting, haplotype)
    if not is_quick or why_no_solution(model, z0.shape):
        return np.full(len(setting.t), np.nan)
    return trajectory(model, z0, setting.t).reshape(len(setting.t), -1)[:, 0]


def _means(setting: Setting) -> Variables:
    """And the start, which the sweep's generations need not include."""
    variables, t, N = {}, setting.t, setting.N
    if pairs := [_alone(setting, each) for each in setting.subjects.pairs]:
        D = [ld_path(*each, t, N)[:, 0, 0] for each in pairs]
        gametes = [shares_of(*each).ravel() for each in pairs]
        variables["followed_D"] = tally(np.transpose(D), "t", "followed_pair")
        variables["initial_gametes"] = tally(np.array(gametes), "followed_pair", "gamete")
    if haplotypes := setting.subjects.haplotypes:
        carriers, axis = [_carriers(setting, each) for each in haplotypes], "followed_haplotype"
        frequency = [_mean_frequency(setting, each) for each in haplotypes]
        intact = [intact_path(*each, t) for each in carriers]
        variables["followed_frequency"] = tally(np.transpose(frequency), "t", axis)
        solution = [_solution(setting, each) for each in haplotypes]
        variables["followed_solution"] = tally(np.transpose(solution), "t", axis)
        variables["followed_intact"] = tally(np.transpose(intact), "t", axis)
        variables["initial_frequency"] = tally(np.array([shares_of(*x)[0] for x in carriers]), axis)
    return variables


def _why_not(setting: Setting) -> str | None:
    if _is_by_counts(setting.model, list(_shape(setting).values()), setting.N):
        return None
    size = setting.model.largest_size(setting.N, setting.t[-1])
    return at_most(size, limits.INDIVIDUALS, "genomes, but for haploids at up to 16 sites")


def _cost(setting: Setting) -> Cost:
    subjects, shape = setting.subjects, list(_shape(setting).values())
    N = setting.model.largest_size(setting.N, setting.t[-1])
    model, recorded = setting.model.marginal(subjects.sites), len(setting.t)
    if _is_by_counts(model, shape, setting.N):
        generation, census = engine_costs.counts_generation(model, shape), 0.0
        memory = _BYTES_A_TYPE * math.prod(shape)
    else:
        genome = Haplotypes(np.zeros((1, len(shape)), int), np.ones(1), tuple(shape))
        generation = engine_costs.individuals_generation(model, genome, N, _SECONDS_AN_OFFSPRING)
        census = _SECONDS_A_SUBJECT * N * (len(subjects.pairs) + len(subjects.haplotypes))
        memory = 2 * N * (costs.FLOAT + len(shape) // 8)
    generation += len(subjects.haplotypes) * kernels.intact.generation_seconds(model, N)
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
    widths = [len(x.sites) for x in subjects.haplotypes if _has_exact_mean(setting, x)]
    chains = costs.partition_chains(setting, max(widths, default=1), max(len(widths), 1))
    values = len(setting.t) * (len(subjects.pairs) + 3 * len(subjects.haplotypes))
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
