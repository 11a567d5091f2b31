"""Experiments on whole populations."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wfrecomb.experiments.categories import cuts_index, histogram, partition_index
from wfrecomb.experiments.experiment import Cost, Experiment, Setting, at_most
from wfrecomb.experiments.residuals import residual_sums, tested_generations
from wfrecomb.experiments.scope import PARTITION_SITES, Scope
from wfrecomb.experiments.variables import Variables, centred_moments, moments, rows, tally
from wfrecomb.jit import kernel
from wfrecomb.model import Array, limits
from wfrecomb.model.marginals import columns_of, every_type
from wfrecomb.simulate.kernels.individuals import is_narrow
from wfrecomb.simulate.streams import Block
from wfrecomb.theory.dynamics import trajectory
from wfrecomb.theory.partitions import partitions

_PATH_VALUES = 2**21  # generations × haplotypes, up to which every generation is observed
_COUNTED_TYPES, _CHEAP_TYPES = 2**20, 2**12
_CHEAP_INDIVIDUALS = 10**5
_PEDIGREE_SIZE, _PEDIGREE_BIRTHS = 2000, 10**5


def sees_every_generation(setting: Setting) -> bool:
    return setting.t[-1] * setting.scope.columns <= _PATH_VALUES


def _observed_times(setting: Setting) -> Array:
    if sees_every_generation(setting):
        return np.arange(setting.t[-1] + 1)
    tested = tested_generations(setting.t[-1])
    return np.unique(np.concatenate([setting.times, tested - 1, tested]))


def solution_path(marginals: list[tuple[Array, Array]], times: Array) -> Array:
    """p_t on some marginals, from their links and initial counts, as [time, haplotype]."""
    paths = (trajectory(rho, z / z.sum(), times.tolist()) for rho, z in marginals)
    return np.concatenate([path.reshape(len(times), -1) for path in paths], axis=1)


@lru_cache(maxsize=4)
def _indicators(scope: Scope) -> tuple[Array, int]:
    """Matrices that sum haplotypes, side by side, and the width of the first.

    The first gives each allele of each site of each marginal. The second gives, for each pair of
    sites, the first allele at one, at the other, and at both.
    """
    alleles, start = [], 0
    pairs = {}
    for marginal in scope.marginals:
        digits = np.full((len(marginal.sites), scope.columns), -1)
        digits[:, start : start + marginal.size] = np.indices(marginal.shape).reshape(
            -1, marginal.size
        )
        start += marginal.size
        alleles += [
            row == a for row, size in zip(digits, marginal.shape, strict=True) for a in range(size)
        ]
        first = dict(zip(marginal.sites, digits == 0, strict=True))
        for a, b in scope.pairs:
            if a in first and b in first:
                pairs[a, b] = [first[a], first[b], first[a] & first[b]]
    columns = alleles + [column for pair in sorted(pairs) for column in pairs[pair]]
    return np.array(columns, dtype=float).T.copy(), len(alleles)


def diversity(counts: Array, setting: Setting) -> tuple[Array, Array]:
    """The mean heterozygosity of the observed sites, and D for each pair of sites."""
    matrix, width = _indicators(setting.scope)
    # Sums of whole numbers are exact, so BLAS cannot make them depend on the processor.
    sums = counts.reshape(-1, len(matrix)).astype(float) @ matrix
    p = sums.reshape(*counts.shape[:-1], -1) / setting.N
    sites = sum(len(marginal.sites) for marginal in setting.scope.marginals)
    alleles, pairs = p[..., :width], p[..., width:]
    heterozygosity = (alleles * (1 - alleles)).sum(axis=-1) / sites
    return heterozygosity, pairs[..., 2::3] - pairs[..., 0::3] * pairs[..., 1::3]


@kernel
def _squared_errors(counts: Array, N: float, solution: Array, out: Array) -> None:
    for replicate in range(len(out)):
        for when in range(len(solution)):
            total = 0.0
            for x in range(solution.shape[1]):
                total += (counts[replicate, when, x] / N - solution[when, x]) ** 2
            out[replicate, when] = total


@lru_cache(maxsize=4)
def _projection(scope: Scope) -> Array:
    """The matrix that takes the counts of whole haplotypes to those of the panels."""
    columns = columns_of(scope.panels, every_type(scope.marginals[0].shape))
    matrix = np.zeros((scope.columns, sum(panel.size for panel in scope.panels)))
    matrix[np.arange(scope.columns), columns] = 1
    return matrix


def _on_panels(setting: Setting, counts: Array, observed: Array) -> Variables:
    """What can be held against exact values, however many sites there are."""
    scope, tested = setting.scope, tested_generations(setting.t[-1])

    def at(generations: Array) -> Array:
        whole = counts[:, np.searchsorted(observed, generations)]
        return whole if scope.panels == scope.marginals else whole @ _projection(scope)

    upto = np.searchsorted(tested, setting.times, side="right")
    variables = residual_sums(setting.panel_models, setting.N, at(tested - 1), at(tested), upto)
    if not scope.panels_suffice:
        errors, N = np.empty((len(counts), len(setting.t))), float(setting.N)
        solution = solution_path(setting.panel_models, setting.times)
        _squared_errors(at(setting.times), N, solution, errors)
        variables["panel_error_moments"] = moments(errors, "t")
    return variables


def _populations(run: Callable[..., Array], setting: Setting, block: Block) -> Variables:
    observed = _observed_times(setting)
    counts = run(setting.rho, setting.z0, observed, setting.scope.marginals, block)
    solution, picks = (
        solution_path(setting.marginal_models, observed),
        np.searchsorted(observed, setting.t),
    )
    errors = np.empty(counts.shape[:2])
    _squared_errors(counts, float(setting.N), solution, errors)
    on_panels = _on_panels(setting, counts, observed)
    counts = counts[:, picks]
    frequency = counts / setting.N
    heterozygosity, ld = diversity(counts, setting)
    variables = {
        "error": rows(errors[:, picks], "replicate", "t"),
        "frequency": rows(
            frequency[: max(setting.keep - block.start, 0)], "kept", "t", "haplotype"
        ),
        "error_moments": moments(errors[:, picks], "t"),
        **centred_moments("frequency_moments", frequency, solution[picks], "t", "haplotype"),
        "heterozygosity_moments": moments(heterozygosity, "t"),
        "unfixed": tally((heterozygosity > 0).sum(axis=0), "t"),
        "absent": tally((counts == 0).sum(axis=0), "t", "haplotype"),
        **on_panels,
    }
    if setting.scope.pairs:
        variables["ld_moments"] = moments(ld, "t", "pair")
    if sees_every_generation(setting):
        largest = np.maximum.accumulate(errors, axis=1)[:, picks]
        variables["max_error_moments"] = moments(largest, "t")
    return variables


def _cost(setting: Setting, generation: float, fixed_memory: float) -> Cost:
    recorded, columns = len(setting.t) * setting.scope.columns, setting.scope.columns
    observed, tested = len(_observed_times(setting)), len(tested_generations(setting.t[-1]))
    residuals = tested * sum(panel.size * len(panel.sites) for panel in setting.scope.panels)
    return Cost(
        seconds=generation * max(setting.t[-1], 1)
        + 4e-9 * observed * columns
        + 3e-8 * recorded
        + 8e-9 * residuals,
        memory=8 * (observed * (columns + 2) + 6 * recorded + 2 * tested * columns + 3 * residuals),
        fixed_memory=fixed_memory + 100 * observed * columns + 256 * recorded,
        disk=8 * len(setting.t),
        kept_disk=8 * recorded,
        fixed_disk=24 * recorded + 1000 * len(setting.t),
    )


def _individuals_cost(setting: Setting) -> Cost:
    words = sum((size - 1).bit_length() for size in setting.population.shape) // 60 + 1
    if is_narrow(setting.population.shape, setting.N):
        nanoseconds, size = 2.0, 2
    else:
        nanoseconds, size = 3.0 + words + 1.5 * len(setting.scope.marginals), 8 * words
    return _cost(
        setting, 1e-9 * (nanoseconds * setting.N + 50 * setting.n + 200), 2 * size * setting.N
    )


def _counts_cost(setting: Setting) -> Cost:
    types = setting.population.types
    return _cost(setting, 2.5e-8 * types, 2**24 + types * (100 + 2 * setting.n))


def _counts_are_dear(setting: Setting) -> str | None:
    if setting.population.types > _CHEAP_TYPES and setting.N <= limits.INDIVIDUALS:
        return f"by default it takes at most {_CHEAP_TYPES:,} types"
    return None


def _counts_obstacle(setting: Setting) -> str | None:
    too_long = at_most(setting.n + 1, 32, "sites")
    return too_long or at_most(setting.population.types, _COUNTED_TYPES, "types")


def _individuals_are_dear(setting: Setting) -> str | None:
    if setting.N > _CHEAP_INDIVIDUALS and not (
        _counts_obstacle(setting) or _counts_are_dear(setting)
    ):
        return f"by default, counts stand in for it above N = {_CHEAP_INDIVIDUALS:,}"
    return None


def _founders(setting: Setting, block: Block) -> Variables:
    pedigrees = setting.simulators.pedigree(setting.rho, setting.N, setting.times, block)
    by_founders = histogram(partition_index(pedigrees.founder), len(partitions(setting.n + 1)))
    by_crossovers = histogram(cuts_index(pedigrees.crossover), 2**setting.n)
    return {
        "partition_moments": moments(by_founders / setting.N, "t", "partition"),
        "cuts_moments": moments(by_crossovers / setting.N, "t", "cuts"),
    }


def _founders_cost(setting: Setting) -> Cost:
    N, recorded, sites = setting.N, len(setting.t), setting.n + 1
    categories = len(partitions(sites)) + 2**setting.n
    return Cost(
        seconds=N * (2e-8 * setting.t[-1] + 4e-8 * recorded) + 1e-8 * recorded * categories,
        memory=recorded * (N * (9 * sites + 32) + 24 * categories),
        fixed_disk=16 * recorded * categories,
    )


INDIVIDUALS = Experiment(
    lambda setting, block: _populations(setting.simulators.individuals, setting, block),
    _individuals_cost,
    engine="individuals",
    samples="replicates",
    obstacle=lambda setting: at_most(setting.N, limits.INDIVIDUALS, "individuals"),
    dear=_individuals_are_dear,
)
COUNTS = Experiment(
    lambda setting, block: _populations(setting.simulators.counts, setting, block),
    _counts_cost,
    engine="counts",
    samples="replicates",
    obstacle=_counts_obstacle,
    dear=_counts_are_dear,
)
FOUNDERS = Experiment(
    _founders,
    _founders_cost,
    engine="individuals",
    samples="replicates",
    obstacle=lambda setting: (
        at_most(setting.n + 1, PARTITION_SITES, "sites")
        or at_most(setting.N, _PEDIGREE_SIZE, "individuals")
        or at_most(setting.N * setting.t[-1], _PEDIGREE_BIRTHS, "births (N × t)")
    ),
    uses_population=False,
)
