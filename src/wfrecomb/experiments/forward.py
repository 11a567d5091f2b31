"""What is measured on whole populations, whichever engine makes them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.experiment import (
    Cost,
    Measurement,
    Reason,
    Setting,
    Simulator,
    no_reason,
)
from wfrecomb.experiments.residuals import residual_sums, tested_generations
from wfrecomb.experiments.scope import Scope
from wfrecomb.experiments.variables import Variables, centred_moments, moments, rows, tally
from wfrecomb.jit import kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import columns_of, every_type
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.infinite.dynamics import trajectory
from wfrecomb.theory.support import multinomial_generations

_PATH_VALUES = 2**21  # generations × haplotypes, up to which every generation is observed


def sees_every_generation(setting: Setting) -> bool:
    return setting.t[-1] * setting.scope.columns <= _PATH_VALUES


def _tested(setting: Setting) -> Array:
    return tested_generations(min(setting.t[-1], multinomial_generations(setting.model)))


def observed_times(setting: Setting) -> Array:
    if sees_every_generation(setting):
        return np.arange(setting.t[-1] + 1)
    tested = _tested(setting)
    return np.unique(np.concatenate([setting.times, tested - 1, tested]))


def solution_path(marginals: list[tuple[Model, Haplotypes]], times: Array) -> Array:
    """p_t on some marginals, from their models and initial counts, as [time, haplotype]."""
    paths = (trajectory(model, z, times.tolist()) for model, z in marginals)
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


def diversity(counts: Array, copies: Array | int, setting: Setting) -> tuple[Array, Array]:
    """The mean heterozygosity of the observed sites, and D for each pair of sites."""
    matrix, width = _indicators(setting.scope)
    # Sums of whole numbers are exact, so BLAS cannot make them depend on the processor.
    sums = counts.reshape(-1, len(matrix)).astype(float) @ matrix
    p = sums.reshape(*counts.shape[:-1], -1) / copies
    sites = sum(len(marginal.sites) for marginal in setting.scope.marginals)
    alleles, pairs = p[..., :width], p[..., width:]
    heterozygosity = (alleles * (1 - alleles)).sum(axis=-1) / sites
    return heterozygosity, pairs[..., 2::3] - pairs[..., 0::3] * pairs[..., 1::3]


@kernel
def _add_squares(counts: Array, copies: Array, solution: Array, out: Array) -> None:
    for when in range(len(out)):
        for x in range(solution.shape[1]):
            total, own, expected, N = out[when], counts[when, x], solution[when, x], copies[when]
            for replicate in range(len(total)):
                total[replicate] += (own[replicate] / N - expected) ** 2


def _replicates_last(counts: Array) -> Array:
    """From [replicate, time, haplotype]. Loops over replicates then vectorise."""
    return np.ascontiguousarray(counts.transpose(1, 2, 0))


def _squared_errors(counts: Array, copies: Array, solution: Array) -> Array:
    """[replicate, time], from counts as [replicate, time, haplotype]."""
    errors = np.zeros((len(solution), len(counts)))
    _add_squares(_replicates_last(counts), copies.astype(float), solution, errors)
    return errors.T


@lru_cache(maxsize=4)
def _projection(scope: Scope) -> Array:
    """The matrix that takes the counts of whole haplotypes to those of the panels."""
    columns = columns_of(scope.panels, every_type(scope.marginals[0].shape))
    matrix = np.zeros((scope.columns, sum(panel.size for panel in scope.panels)))
    matrix[np.arange(scope.columns), columns] = 1
    return matrix


def _on_panels(setting: Setting, counts: Array, observed: Array, at_t: Array) -> Variables:
    """What can be held against exact values, however many sites there are."""
    scope, tested = setting.scope, _tested(setting)

    def projected(whole: Array) -> Array:
        if scope.panels == scope.marginals:
            return whole
        return np.asarray(whole @ _projection(scope), dtype=whole.dtype)

    if scope.panels != scope.marginals or len(observed) > 2 * len(tested):
        needed = np.union1d(tested - 1, tested)
        counts, observed = projected(counts[:, np.searchsorted(observed, needed)]), needed
    places, upto = np.searchsorted(observed, tested), np.searchsorted(tested, setting.t, "right")
    variables = {}
    if multinomial_generations(setting.model):
        panels = setting.panel_models
        variables = residual_sums(panels, setting.N, _replicates_last(counts), places, upto)
    if not scope.panels_suffice:
        solution = solution_path(setting.panel_models, setting.times)
        errors = _squared_errors(projected(at_t), setting.copies(setting.t), solution)
        variables["panel_error_moments"] = moments(errors, "t")
    return variables


def _populations(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    observed = observed_times(setting)
    path = simulator(setting.model, setting.z0, observed, setting.scope.marginals, block)
    return summarise(setting, block, path, path[:, np.searchsorted(observed, setting.t)])


def summarise(setting: Setting, block: Block, path: Array, counts: Array) -> Variables:
    """From a `path` over the `observed_times`, and `counts` at each t, which need not lie on it."""
    observed = observed_times(setting)
    solution = solution_path(setting.marginal_models, observed)
    copies = setting.copies(observed)
    picks, counts = np.searchsorted(observed, setting.t), np.ascontiguousarray(counts)
    path = _replicates_last(path).transpose(2, 0, 1)  # in memory, so that it is copied only once
    errors = _squared_errors(counts, copies[picks], solution[picks])
    on_panels = _on_panels(setting, path, observed, counts)
    frequency = counts / copies[picks, None]
    heterozygosity, ld = diversity(counts, copies[picks, None], setting)
    variables = {
        "error": rows(errors, "replicate", "t"),
        "frequency": rows(
            frequency[: max(setting.keep - block.start, 0)], "kept", "t", "haplotype"
        ),
        "error_moments": moments(errors, "t"),
        **centred_moments("frequency_moments", frequency, solution[picks], "t", "haplotype"),
        "heterozygosity_moments": moments(heterozygosity, "t"),
        "unfixed": tally((heterozygosity > 0).sum(axis=0), "t"),
        "absent": tally((counts == 0).sum(axis=0), "t", "haplotype"),
        **on_panels,
    }
    if setting.scope.pairs:
        variables["ld_moments"] = moments(ld, "t", "pair")
    if sees_every_generation(setting):
        errors = _squared_errors(path, copies, solution)
        largest = np.maximum.reduceat(errors, [0, *picks[:-1] + 1], axis=1)
        largest = np.maximum.accumulate(largest, axis=1)
        variables["max_error_moments"] = moments(largest, "t")
    return variables


def forward_engine(
    name: str,
    simulator: Simulator,
    generation_seconds: Callable[[Setting], float],
    memory: Callable[[Setting], float] = lambda setting: 0,
    why_not: Reason = no_reason,
    why_not_by_default: Reason = no_reason,
    echoes_theory: bool = False,
) -> Measurement:
    """The measurement of a simulator of whole populations.

    `simulator(model, z0, times, marginals, block)` returns counts as [replicate, time, haplotype],
    with the marginals laid end to end. It takes its random numbers from `block.key`.
    """

    def cost(setting: Setting) -> Cost:
        observed, tested = len(observed_times(setting)), len(_tested(setting))
        return costs.populations(
            setting, observed, tested, generation_seconds(setting), memory(setting)
        )

    return Measurement(
        name=name,
        observe=_populations,
        simulator=simulator,
        engine=name,
        samples="replicates",
        cost=cost,
        why_not=why_not,
        why_not_by_default=why_not_by_default,
        echoes_theory=echoes_theory,
    )
