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
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.theory import support
from wfrecomb.theory.meiosis.patterns import pattern_law

_EVERY_ONE_UP_TO = 16
_IN_EACH_DOUBLING = 4
_LANES = 160  # replicates side by side: every inner loop runs over them, and so vectorises
_LANE_VALUES = 2**14  # but no more types × replicates than stay in the cache
_SUMS = 9  # rows of scratch


def tested_generations(t: int) -> Array:
    """The first few, then ever fewer. A longer run tests the same ones, and more."""
    steps = np.arange(_IN_EACH_DOUBLING * max(t, 1).bit_length())
    later = np.round(_EVERY_ONE_UP_TO * 2 ** (steps / _IN_EACH_DOUBLING)).astype(int)
    generations = np.union1d(np.arange(1, _EVERY_ONE_UP_TO), later)
    return np.asarray(generations[generations <= t])


@inlined
def _clear(rows: Array) -> None:
    for row in range(len(rows)):
        for lane in range(rows.shape[1]):
            rows[row, lane] = 0.0


@inlined
def _add(target: Array, factor: float, source: Array) -> None:
    for lane in range(len(target)):
        target[lane] += factor * source[lane]


@inlined
def _pull(z: Array, sides: Array, lefts: Array, rights: Array, out: Array) -> None:
    """R(z) - z, for the recombinator whose two marginals put each type at `sides`."""
    _clear(lefts[: np.int64(sides[0, -1]) + 1])  # the last type has the last place
    _clear(rights[: np.int64(sides[1, -1]) + 1])
    for x in range(len(z)):
        left, right, own = lefts[sides[0, x]], rights[sides[1, x]], z[x]
        for lane in range(len(own)):
            left[lane] += own[lane]
            right[lane] += own[lane]
    for x in range(len(z)):
        left, right, own, pull = lefts[sides[0, x]], rights[sides[1, x]], z[x], out[x]
        for lane in range(len(own)):
            pull[lane] = left[lane] * right[lane] - own[lane]


@inlined
def _add_drift(q: Array, residual: Array, N: float, top: Array, sums: Array, out: Array) -> None:
    """Add the excess, its variance, and 1. The commonest type enters only through the others,
    since 1 - q would lose the digits of a rare allele."""
    _clear(sums)
    rest, squares, length, total = sums[0], sums[1], sums[2], sums[3]
    for x in range(len(q)):
        for i in range(len(top)):
            share, miss = q[x, i] * (top[i] != x), residual[x, i] * (top[i] != x)
            rest[i], squares[i] = rest[i] + share, squares[i] + share**2
            length[i], total[i] = length[i] + miss**2, total[i] + miss
    # With ξ = (a draw) - q: a quarter of Var ‖ξ‖², and E⟨ξ, ξ'⟩² for two draws.
    one, two, alike = sums[4], sums[5], sums[6]
    for i in range(len(top)):
        most = 1 - rest[i]
        alike[i] = most**2 + squares[i]
        one[i] = most * (most * rest[i] - squares[i]) ** 2
        two[i] = most**2 * (rest[i] ** 2 + squares[i])
    for x in range(len(q)):
        for i in range(len(top)):
            share = q[x, i] * (top[i] != x)
            one[i] += share * (share - alike[i]) ** 2
            two[i] += share**2 * (1 - 2 * share + alike[i])
    for i in range(len(top)):
        mean, varies = (1 - rest[i]) * rest[i] + rest[i] - squares[i], rest[i] > 0
        excess = (length[i] + total[i] ** 2) / (N * mean) - 1
        variance = (4 * one[i] / N + 2 * (1 - 1 / N) * two[i]) / mean**2
        out[0, i] += excess if varies else 0.0
        out[1, i] += variance if varies else 0.0
        out[2, i] += varies


@inlined
def _add_link(
    q: Array,
    pull: Array,
    residual: Array,
    N: float,
    top: Array,
    scores: Array,
    sums: Array,
    out: Array,
) -> None:
    """Add the score over √N, its variance, and its mean gain for each unit of the link's chance.

    The score is the likelihood's own, pull/q, kept between -1 and 1.
    """
    _clear(sums[:5])
    total, square, gain, mean, base = sums[0], sums[1], sums[2], sums[3], sums[4]
    for x in range(len(q)):
        for i in range(len(top)):
            score = pull[x, i] / (q[x, i] + abs(pull[x, i]) + (pull[x, i] == 0))
            scores[x, i], base[i] = score, base[i] + score * (top[i] == x)
    for x in range(len(q)):
        for i in range(len(top)):
            score, share, miss, push = scores[x, i] - base[i], q[x, i], residual[x, i], pull[x, i]
            total[i], gain[i] = total[i] + score * miss, gain[i] + score * push
            mean[i], square[i] = mean[i] + score * share, square[i] + score**2 * share
    for i in range(len(top)):
        total[i], square[i] = total[i] / math.sqrt(N), max(square[i] - mean[i] ** 2, 0.0)
    for kind in range(3):
        _add(out[kind], 1.0, sums[kind])


@kernel
def _add_generation(
    N: float,
    splits: tuple[Array, Array, Array],
    work: Array,
    sums: Array,
    drift: Array,
    links: Array,
) -> None:
    """`work` begins with the counts of the parents and of their offspring, as [type, replicate]."""
    chances, sides, slopes = splits
    z, residual, q, lefts, rights, pulls = work[0], work[1], work[2], work[3], work[4], work[5:]
    top, highest, (types, lanes) = sums[-1], sums[-2], z.shape
    for x in range(types):
        own, expected = z[x], q[x]
        for i in range(lanes):
            own[i] = expected[i] = own[i] / N
    for split in range(len(chances)):
        _pull(z, sides[split], lefts, rights, pulls[split])
        for x in range(types):
            _add(q[x], chances[split], pulls[split, x])
    _clear(sums[-2:])
    for x in range(types):
        for i in range(lanes):
            share, most, at = max(q[x, i], 0.0), highest[i], top[i]
            q[x, i], residual[x, i] = share, residual[x, i] - N * share
            top[i], highest[i] = (float(x), share) if share > most else (at, most)
    _add_drift(q, residual, N, top, sums[:-2], drift)
    for link in range(len(links) // 3):
        _clear(lefts)
        for split in range(len(chances)):
            for x in range(types if slopes[link, split] else 0):
                _add(lefts[x], slopes[link, split], pulls[split, x])
        _add_link(q, lefts, residual, N, top, rights, sums, links[3 * link :])


@kernel
def _panel_sums(
    counts: Array,
    start: int,
    tested: Array,
    upto: Array,
    N: float,
    splits: tuple[Array, Array, Array],
    work: Array,
    sums: Array,
    drift: Array,
    links: Array,
) -> None:
    """Of the panel whose types begin at `start`, for a batch of replicates at a time."""
    (types, lanes), running = work.shape[1:], sums[_SUMS:]
    for batch in range(len(drift)):
        out, done = links[batch * lanes :][:lanes], 0
        _clear(running)
        for when in range(len(upto)):
            for generation in range(done, upto[when]):
                for side in range(2):
                    for x in range(types):
                        source = counts[tested[generation] - 1 + side, start + x, batch * lanes :]
                        for i in range(len(out)):
                            work[side, x, i] = source[i]
                _add_generation(N, splits, work, sums[:_SUMS], drift[batch, generation], running)
            for i in range(len(out)):
                for kind in range(len(running)):
                    out[i, when, kind] = running[kind, i]
            done = upto[when]


@kernel
def _drift_sums(drift: Array, panels: int, upto: Array, out: Array) -> None:
    for replicate in range(len(out)):
        batch, i = divmod(replicate, drift.shape[3])
        excess, squares, variance, generations, done = 0.0, 0.0, 0.0, 0.0, 0
        for when in range(len(upto)):
            for sums in drift[batch, done : upto[when]]:
                own = sums[0, i] / panels
                excess, squares = excess + own, squares + own**2
                variance += sums[1, i] / panels
                generations += sums[2, i] / panels
            row, done = out[replicate, when], upto[when]
            row[0], row[1], row[2], row[3] = excess, squares, variance, generations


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
    panels: Sequence[tuple[Model, Haplotypes]], counts: Array
) -> Iterator[tuple[Model, tuple[int, ...], Array, int]]:
    """Models whose generations are multinomial: their shape, counts, and first column there."""
    start = 0
    for model, z0 in panels:
        if support.is_multinomial(model):
            yield model, z0.shape, counts, start
        else:
            own = counts[:, start : start + z0.types].reshape(
                len(counts), *z0.shape, counts.shape[2]
            )
            for site, alleles in enumerate(z0.shape):
                others = tuple(1 + other for other in range(z0.sites) if other != site)
                yield model.marginal([site]), (alleles,), own.sum(axis=others), 0
        start += z0.types


def residual_sums(
    panels: Sequence[tuple[Model, Haplotypes]], N: int, counts: Array, tested: Array, upto: Array
) -> Variables:
    """Sums over the first `upto` of the `tested` generations.

    These are places in `counts`, which is [generation, type, replicate], and each follows its
    parents there. `panels` has the model and initial counts of each panel. Panels depend on each
    other, so their drift is averaged; the mean of their variances bounds the variance of that.
    """
    replicates, types = counts.shape[2], max(z0.types for _, z0 in panels)
    lanes = min(replicates, _LANES, max(_LANE_VALUES // types, 1))
    shape, by_link = (replicates, len(upto)), []
    drift = np.zeros((math.ceil(replicates / lanes), len(tested), 3, lanes))
    for model, alleles, own, start in _multinomial_marginals(panels, counts):
        splits, links = _splits(model, alleles), np.zeros((*shape, 3 * model.n))
        work = np.zeros((5 + len(splits[0]), math.prod(alleles), lanes))
        sums, own = np.zeros((_SUMS + 3 * model.n, lanes)), np.ascontiguousarray(own)
        _panel_sums(own, start, tested, upto, float(N), splits, work, sums, drift, links)
        by_link.append(links.reshape(*shape, model.n, 3))
    _drift_sums(drift, len(by_link), upto, sums := np.zeros((*shape, 4)))
    variables = {"drift_moments": moments(sums, "t", "drift_sum")}
    if (links := np.concatenate(by_link, axis=2)).shape[2]:
        variables["link_moments"] = moments(links, "t", "panel_link", "link_sum")
    return variables
