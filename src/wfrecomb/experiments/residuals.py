"""How each generation differs from what the one before it leads one to expect.

Given Z_{s-1}, the next generation is Multinomial(N, q) with q = Φ(Z_{s-1}/N). So the residual
Z_s - Nq has known moments at any N, and sums of its functions are martingales. Two kinds are kept:

- Drift: the squared length of the residual over its mean, less 1.
- For each link: the residual along the direction in which a crossover there moves the population.

A diploid generation also depends on how the genomes were paired, and is multinomial only at each
site alone. So diploids have their drift taken site by site, and no sums for links.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from wfrecomb.experiments.variables import Variables, moments
from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.theory import support
from wfrecomb.theory.meiosis.patterns import pattern_law

_EVERY_ONE_UP_TO = 16
_IN_EACH_DOUBLING = 4


def tested_generations(t: int) -> Array:
    """The first few, then ever fewer. A longer run tests the same ones, and more."""
    steps = np.arange(_IN_EACH_DOUBLING * max(t, 1).bit_length())
    later = np.round(_EVERY_ONE_UP_TO * 2 ** (steps / _IN_EACH_DOUBLING)).astype(int)
    generations = np.union1d(np.arange(1, _EVERY_ONE_UP_TO), later)
    return np.asarray(generations[generations <= t])


@inlined
def _pull(z: Array, sides: Array, sums: Array, out: Array) -> None:
    """R(z) - z, for the recombinator whose two marginals put each type at `sides`."""
    for x in range(len(z)):
        sums[0, x] = sums[1, x] = 0.0
    for x in range(len(z)):
        sums[0, sides[0, x]] += z[x]
        sums[1, sides[1, x]] += z[x]
    for x in range(len(z)):
        out[x] = sums[0, sides[0, x]] * sums[1, sides[1, x]] - z[x]


@inlined
def _add_drift(q: Array, after: Array, N: float, top: int, out: Array) -> None:
    """Add the excess, its variance, and 1. The commonest type enters only through the others,
    since 1 - q would lose the digits of a rare allele."""
    rest = rest_squared = length = total = 0.0
    for x in range(len(q)):
        if x != top:
            residual = after[x] - N * q[x]
            rest, rest_squared = rest + q[x], rest_squared + q[x] ** 2
            length, total = length + residual**2, total + residual
    if rest <= 0:
        return
    most = 1 - rest
    alike = most**2 + rest_squared
    mean = most * rest + rest - rest_squared
    # With ξ = (a draw) - q: a quarter of Var ‖ξ‖², and E⟨ξ, ξ'⟩² for two draws.
    one, two = most * (most * rest - rest_squared) ** 2, most**2 * (rest**2 + rest_squared)
    for x in range(len(q)):
        if x != top:
            one += q[x] * (q[x] - alike) ** 2
            two += q[x] ** 2 * (1 - 2 * q[x] + alike)
    out[0] += (length + total**2) / (N * mean) - 1
    out[1] += (4 * one / N + 2 * (1 - 1 / N) * two) / mean**2
    out[2] += 1


@inlined
def _score(pull: float, q: float) -> float:
    """The likelihood's own score, pull/q, kept between -1 and 1."""
    return pull / (q + abs(pull)) if pull != 0 else 0.0


@inlined
def _link_sums(q: Array, pull: Array, after: Array, N: float, top: int, out: Array) -> None:
    """The score over √N, its variance, and its mean gain for each unit of the link's chance."""
    base = _score(pull[top], q[top])
    total = mean = square = gain = 0.0
    for x in range(len(q)):
        score = _score(pull[x], q[x]) - base
        total += score * (after[x] - N * q[x])
        mean, square = mean + score * q[x], square + score**2 * q[x]
        gain += score * pull[x]
    out[0], out[1], out[2] = total / math.sqrt(N), max(square - mean**2, 0.0), gain


@kernel
def _panel_sums(
    before: Array,
    after: Array,
    N: float,
    splits: tuple[Array, Array, Array],
    work: Array,
    drift: Array,
    links: Array,
) -> None:
    chances, sides, slopes = splits
    z, q, pull, sums, pulls = work[0], work[1], work[2], work[3:5], work[5:]
    for row in range(len(before)):
        for x in range(len(z)):
            z[x] = q[x] = before[row, x] / N
        for split in range(len(chances)):
            _pull(z, sides[split], sums, pulls[split])
            for x in range(len(z)):
                q[x] += chances[split] * pulls[split, x]
        top = 0
        for x in range(len(z)):
            q[x] = max(q[x], 0.0)
            top = x if q[x] > q[top] else top
        _add_drift(q, after[row], N, top, drift[row])
        for link in range(links.shape[1]):
            for x in range(len(z)):
                pull[x] = 0.0
                for split in range(len(chances)):
                    pull[x] += slopes[link, split] * pulls[split, x]
            _link_sums(q, pull, after[row], N, top, links[row, link])


@lru_cache(maxsize=64)
def _splits(model: Model, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """For each pattern of crossovers: its chance, each type's place in the two parents' marginals,
    and how its chance grows with each link's recombination fraction."""
    law, patterns = pattern_law(model), support.crossover_patterns(model)
    alleles = np.indices(shape).reshape(len(shape), -1)
    sides = np.zeros((len(patterns), 2, alleles.shape[1]), np.uint64)
    for places, pattern in zip(sides, patterns.tolist(), strict=True):
        for site, size in enumerate(shape):
            parent = (pattern % 2**site).bit_count() % 2
            places[parent] = places[parent] * size + alleles[site].astype(np.uint64)
    return law[patterns], sides, support.pattern_slopes(model, law)


def _multinomial_marginals(
    panels: Sequence[tuple[Model, Array]], counts: Array
) -> Iterator[tuple[Model, Array]]:
    """Models whose generations are multinomial, with `counts` spread over their sites."""
    start = 0
    for model, z0 in panels:
        own = counts[..., start : start + z0.size].reshape(2, -1, *z0.shape)
        start += z0.size
        if support.is_multinomial(model):
            yield model, own
            continue
        for site in range(z0.ndim):
            others = tuple(2 + other for other in range(z0.ndim) if other != site)
            yield model.marginal([site]), own.sum(axis=others)


def residual_sums(
    panels: Sequence[tuple[Model, Array]], N: int, before: Array, after: Array, upto: Array
) -> Variables:
    """Sums over the first `upto` of some generations, from counts as [replicate, generation, type].

    `panels` has the model and initial counts of each panel. Panels depend on each other, so their
    drift is averaged; the mean of their variances bounds the variance of that.
    """
    shape, by_link = before.shape[:2], []
    drift = np.zeros((math.prod(shape), 3))
    for model, counts in _multinomial_marginals(panels, np.array([before, after], dtype=float)):
        types = math.prod(counts.shape[2:])
        earlier, later = np.ascontiguousarray(counts).reshape(2, -1, types)
        splits, links = _splits(model, counts.shape[2:]), np.zeros((len(drift), model.n, 3))
        work = np.zeros((5 + len(splits[0]), types))
        _panel_sums(earlier, later, float(N), splits, work, drift, links)
        by_link.append(links.reshape(*shape, model.n, 3))

    def summed(values: Array) -> Array:
        none = np.zeros((len(values), 1, *values.shape[2:]))
        return np.concatenate([none, values], axis=1).cumsum(axis=1)[:, upto]

    excess, variance, generations = drift.T.reshape(3, *shape) / len(by_link)
    sums = np.stack([excess, excess**2, variance, generations], axis=-1)
    variables = {"drift_moments": moments(summed(sums), "t", "drift_sum")}
    if (links := np.concatenate(by_link, axis=2)).shape[2]:
        variables["link_moments"] = moments(summed(links), "t", "panel_link", "link_sum")
    return variables
