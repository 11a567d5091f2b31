"""The mean and the mean squared error of a finite population, exactly.

Each part of a `founding_laws` partition draws its letters from Z_0 with replacement (step (A3)).
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_counts, as_generation
from wfrecomb.model.populations import dense, shares_of
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.life_cycles import Chain
from wfrecomb.theory.finite.partitions import PartitionChain, partitions
from wfrecomb.theory.infinite.dynamics import marginal
from wfrecomb.theory.infinite.segmentation import links_of
from wfrecomb.theory.numbers import matrix_product, survival

_MOST_VALUES = 2**25


class FiniteMoments(NamedTuple):
    """Each over the times asked for."""

    mse: Array
    squared_bias: Array  # ‖E Z_t/N - p_t‖²
    same_type: Array  # the chance that two different individuals have one type


@cache
def _site_sets(sites: int, individuals: int) -> Array:
    """[partition, part]: the part's sites as a bit mask, padded with empty sets."""
    slots = sites * individuals
    masks = np.zeros((len(partitions(slots)), slots), dtype=np.int64)
    for row, sigma in zip(masks, partitions(slots), strict=True):
        row[: len(sigma)] = [sum({1 << slot // individuals for slot in part}) for part in sigma]
    return masks


def _type_chances(p0: Array, individuals: int, types: slice = slice(None)) -> Array:
    """[partition, type]: the chance that every individual has the type."""
    subsets = (marginal(p0, links_of(mask)) for mask in range(1, 2**p0.ndim))
    rows = [np.broadcast_to(m, p0.shape).flat[types] for m in subsets]
    marginals, masks = np.array([np.ones(len(rows[0])), *rows]), _site_sets(p0.ndim, individuals)
    chances = marginals[masks[:, 0]]
    for part in masks.T[1:]:
        chances *= marginals[part]
    return np.asarray(chances)


def _type_blocks(p0: Array, individuals: int) -> Iterator[Array]:
    """`_type_chances` for so few types at a time that they fit in memory."""
    width = max(1, _MOST_VALUES // len(partitions(p0.ndim * individuals)))
    for first in range(0, p0.size, width):
        yield _type_chances(p0, individuals, slice(first, first + width))


def _on_types(laws: ArrayLike, p0: Array, individuals: int = 1) -> Array:
    """Laws on partitions, on their last axis, as the chances that all individuals have a type."""
    blocks = [matrix_product(np.asarray(laws), each) for each in _type_blocks(p0, individuals)]
    return np.concatenate(blocks, axis=-1)


def expected_path(model: Model, start: Array | Haplotypes, times: Sequence[int]) -> Array:
    """E Z_t/N at rising `times`, as [time, type], from counts."""
    z0, founders = dense(start), Haplotypes.of(start)
    if not model.is_standard:
        return Chain(model, int(z0.sum()), 1, founders).matches(founders, times)[:, 0].clip(min=0)
    chain, p0 = PartitionChain(model, int(z0.sum())), z0 / z0.sum()
    path = np.maximum(_on_types(chain.founding_laws(times), p0), 0)
    path[np.equal(times, 0)] = p0.ravel()
    return np.asarray(path)


def _in_a_life_cycle(
    model: Model, founders: Haplotypes, N: int, times: Sequence[int]
) -> tuple[Array, Array, Array]:
    """[time, type]: p_t, what finite N adds to the mean frequency, and what to its mean square."""
    two, one = (Chain(model, N, k, founders, layers=2).matches(founders, times) for k in (2, 1))
    # Only on the X is generation 0 random, by the genome that each male keeps.
    varies = (np.greater(times, 0) | model.x_linked)[:, None] & (len(founders.merged().weights) > 1)
    return one[:, 0], one[:, 1] * varies, two[:, 1] * varies


def moments_path(
    model: Model, start: Array | Haplotypes, N: int, times: Sequence[int]
) -> FiniteMoments:
    """From E‖Z_t/N‖² = 1/N + (1 - 1/N) P(two individuals have the same type).

    The terms of order 1 cancel on paper, so only deviations from the infinite population enter,
    and N·mse keeps its digits however large N is. `start` is as for `trajectory`.
    """
    if not model.is_standard:
        founders = Haplotypes.of(start)
        p, bias, excess = _in_a_life_cycle(model, founders, N, times)
        copies = np.asarray(model.copies(N, times, founders.males_among(N)), float)
        same = 1 - (p * (1 - p) - excess).sum(axis=1) * copies / np.maximum(copies - 1, 1)
        mse = np.maximum((excess - 2 * bias * p).sum(axis=1), 0)
        return FiniteMoments(mse, (bias**2).sum(axis=1), same.clip(0, 1))
    p0 = shares_of(model, start) if isinstance(start, Haplotypes) else start
    one, two = PartitionChain(model, N), PartitionChain(model, N, individuals=2)
    p, bias = _on_types(one.founding_deviations(times), p0)
    alike = sum(block.sum(axis=1) for block in _type_blocks(p0, 2))
    excess = (two.founding_deviations(times)[1] * alike).sum(axis=1)
    same = np.clip((p**2).sum(axis=1) + excess, 0, 1)
    mse = np.maximum((1 - same) / N + excess - 2 * (bias * p).sum(axis=1), 0)
    started = np.greater(times, 0)
    at_first = (p0 * (N * p0 - 1)).sum() / (N - 1) if N > 1 else 1.0
    squared_bias = (bias**2).sum(axis=1)
    return FiniteMoments(mse * started, squared_bias * started, np.where(started, same, at_first))


def variance_path(model: Model, start: Array | Haplotypes, N: int, times: Sequence[int]) -> Array:
    """Var Z_t(x)/N at rising `times`, as [time, type]: `moments_path`, type by type."""
    if not model.is_standard:
        p, bias, excess = _in_a_life_cycle(model, Haplotypes.of(start), N, times)
        return np.asarray(np.maximum(excess - bias * (2 * p + bias), 0))
    p0 = shares_of(model, start) if isinstance(start, Haplotypes) else start
    one, two = PartitionChain(model, N), PartitionChain(model, N, individuals=2)
    p, bias = _on_types(one.founding_deviations(times), p0)
    excess = _on_types(two.founding_deviations(times)[1], p0, 2)
    mean, covariance = p + bias, excess - bias * (2 * p + bias)
    variance = np.maximum(mean * (1 - mean) / N + (1 - 1 / N) * covariance, 0)
    return np.asarray(variance * np.greater(times, 0)[:, None])


def heterozygosity_decay(N: int, times: ArrayLike) -> Array:
    """E H_t/H_0 under random mating: two genomes have a site from one with the chance 1/N."""
    return np.asarray(survival(1 / N, np.asarray(times)))


def heterozygosity_loss(N: Array | int, t: Array | int) -> Array:
    """1 - E H_t/H_0, with all its digits."""
    return np.asarray(-np.expm1(t * np.log1p(-np.minimum(1 / N, 1 - 1e-16))))


@documented()
def expected_population(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """The mean haplotype frequencies over many finite populations, exactly.

    It takes up to 9 sites under random mating at a constant size, and 8 under other life cycles.

    Returns
    -------
    An array of frequencies with the shape of `z0`.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> theory.expected_population([0.1], z0, t=10).round(3)
    array([[0.449, 0.151],
           [0.151, 0.249]])
    """
    model = Model.of(rho, crossovers, ploidy, "expected_population")
    counts = as_counts(model, z0)
    return np.asarray(expected_path(model, counts, [as_generation(t)])[0].reshape(counts.shape))


@documented()
def mse(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> float:
    """The mean squared error of a finite population against `solution`, exactly, on up to 4 sites.

    Returns
    -------
    The mean over populations of the squared differences in frequency, summed over the haplotypes.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> round(theory.mse([0.1], z0, t=10), 4)
    0.0554
    """
    model = Model.of(rho, crossovers, ploidy, "mse")
    counts = as_counts(model, z0)
    return float(moments_path(model, counts, int(counts.weights.sum()), [as_generation(t)]).mse[0])
