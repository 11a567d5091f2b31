"""The counts engine: Z_t ~ Multinomial(N, Φ(Z_{t-1}/N)), for many replicates side by side.

Arrays are laid out as [type, replicate], so that every inner loop runs over replicates.
"""

import math
from collections.abc import Sequence

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal, columns_of, every_type
from wfrecomb.simulate.cycle import Cycle, genomes_in
from wfrecomb.simulate.meiosis.patterns import pattern_chances
from wfrecomb.simulate.rng.arithmetic import prefetch
from wfrecomb.simulate.rng.binomial import Workspace, binomials, workspace
from wfrecomb.simulate.rng.philox import Bits
from wfrecomb.simulate.rng.streams import Block

_LANES = 512
_LANE_VALUES = 2**17  # types × replicates that stay in the cache
_MOST_TERMS = 2**31  # patterns × types, with more than one crossover


@inlined
def _add(target: Array, more: Array) -> None:
    for lane in range(len(target)):
        target[lane] += more[lane]


@inlined
def _scale(target: Array, source: Array, factor: float) -> None:
    for lane in range(len(target)):
        target[lane] = factor * source[lane]


@kernel
def _recombine(z: Array, rho: Array, stay: float, shape: Array, sums: Array, out: Array) -> None:
    """Write Φ(z), up to a factor, to `out`. `stay` is N(1 - Σρ).

    With L_i the marginal on the first i sites and R_i that on the rest, Φ is the sum of the
    L_i ⊗ R_i. Both come from their neighbours by summing out one site.
    """
    types, n = len(z), len(rho)
    heads, tail = sums[:-types], sums[-types:]
    for x in range(types):
        _scale(out[x], z[x], stay)
        _scale(tail[x], z[x], 1.0)
    source, size, end = z, types, 0
    for link in range(n - 1, -1, -1):
        alleles = shape[link + 1]
        if alleles > 1 or link == n - 1:
            size //= alleles
            head = heads[end : end + size]
            for x in range(size):
                _scale(head[x], source[x * alleles], 1.0)
                for allele in range(1, alleles):
                    _add(head[x], source[x * alleles + allele])
            source, end = head, end + size
    size = 1
    for link in range(n):
        alleles = shape[link]
        size *= alleles
        rest = types // size
        if alleles > 1 and link > 0:
            end -= size // alleles
        for allele in range(1, alleles):
            for y in range(rest):
                _add(tail[y], tail[allele * rest + y])
        for x in range(size):
            left, weight = heads[end - size + x], rho[link]
            for y in range(rest):
                target, right = out[x * rest + y], tail[y]
                for lane in range(len(target)):
                    target[lane] += weight * left[lane] * right[lane]


@kernel
def _recombine_patterns(
    z: Array, patterns: tuple[Array, Array, Array], shape: Array, sums: Array, out: Array
) -> None:
    """Write Φ(z), up to a factor, to `out`: for each pattern, a product of two marginals."""
    second, chances, places = patterns
    for x in range(len(z)):
        _scale(out[x], z[x], 0.0)
    spent = 0
    for pattern in range(len(chances)):
        spent = interruptible(spent + 4 * z.size)
        # places[parent, type] is the type's place in that parent's marginal.
        places[0, 0], places[1, 0], listed, sizes = 0, 0, 1, (1, 1)
        for site in range(len(shape) - 1, -1, -1):
            side = int(second[pattern, site])
            for allele in range(1, shape[site]):
                for x in range(listed):
                    places[side, allele * listed + x] = places[side, x] + allele * sizes[side]
                    places[1 - side, allele * listed + x] = places[1 - side, x]
            listed *= shape[site]
            sizes = (
                (sizes[0], sizes[1] * shape[site]) if side else (sizes[0] * shape[site], sizes[1])
            )
        lefts, rights = sums[: sizes[0]], sums[sizes[0] :]
        for x in range(sizes[0] + sizes[1]):
            _scale(sums[x], z[0], 0.0)
        for x in range(len(z)):
            left, right, source = lefts[places[0, x]], rights[places[1, x]], z[x]
            for lane in range(len(source)):
                left[lane] += source[lane]
                right[lane] += source[lane]
        for x in range(len(z)):
            left, right, target = lefts[places[0, x]], rights[places[1, x]], out[x]
            weight = chances[pattern]
            for lane in range(len(target)):
                target[lane] += weight * left[lane] * right[lane]


@kernel
def _resample(
    key: Bits,
    first: int,
    position: int,
    N: float,
    weights: Array,
    z: Array,
    rows: Array,
    work: Workspace,
) -> None:
    """A multinomial for each replicate, as a chain of binomials."""
    types, lanes = z.shape
    left, p, drawn = rows[0], rows[1], rows[2]
    # Until it is drawn, z[x] holds the weight of the types after x: no subtraction, no lost digits.
    for lane in range(lanes):
        left[lane], p[lane] = N, 0.0
    for x in range(types - 2, -1, -1):
        _add(p, weights[x + 1])
        _scale(z[x], p, 1.0)
    for x in range(types - 1):
        this, later = weights[x], z[x]
        for lane in range(lanes):
            least = min(this[lane], later[lane])
            p[lane] = least / (this[lane] + later[lane]) if least > 0 else 0.0
        binomials(key, first, position + x, left, p, drawn, work)
        for lane in range(lanes):
            some, rest = drawn[lane], left[lane] - drawn[lane]
            later[lane], left[lane] = (some, rest) if this[lane] <= later[lane] else (rest, some)
    _scale(z[types - 1], left, 1.0)


@kernel
def _record(z: Array, columns: Array, out: Array, when: int) -> None:
    # Eight replicates at a time use whole cache lines of `z`, and write their rows in order.
    for column in columns:
        for base in range(0, z.shape[1], 8):
            part = out[base : base + 8]
            for lane in range(base + 8, min(base + 16, len(out))):
                for place in range(0, min(out.shape[2], 32), 8):
                    prefetch(out, (lane * out.shape[1] + when) * out.shape[2] + place)
            for x in range(len(z)):
                source, target = z[x, base:], np.uint64(column[x])
                for lane in range(len(part)):
                    part[lane, np.uint64(when), target] += int(source[lane])


@kernel
def _record_rows(z: Array, columns: Array, out: Array, offset: int) -> None:
    for column in columns:
        for x in range(len(z)):
            source, target = z[x], out[column[x], offset:]
            for lane in range(len(source)):
                target[lane] += int(source[lane])


@kernel
def _evolve(
    key: Bits,
    first: int,
    cell: tuple[Array, float, Array, Cycle],
    patterns: tuple[Array, Array, Array] | None,
    times: Array,
    columns: Array,
    arrays: tuple[Array, Array, Array, Array],
    work: Workspace,
    out: Array,
    offset: int,
    replicates_last: bool,
) -> None:
    rho, stay, shape, cycle = cell
    z, weights, sums, rows = arrays
    now, spent = 0, 0
    for when in range(len(times)):
        while now < times[when]:
            if patterns is None:
                _recombine(z, rho, stay * genomes_in(cycle, now), shape, sums, weights)
            else:
                _recombine_patterns(z, patterns, shape, sums, weights)
            N = float(genomes_in(cycle, now + 1))
            _resample(key, first + offset, now * len(z), N, weights, z, rows, work)
            now, spent = now + 1, interruptible(spent + 100 * z.size)
        if replicates_last:
            _record_rows(z, columns, out[when], offset)
        else:
            _record(z, columns, out[offset : offset + z.shape[1]], when)


def why_not(model: Model, shape: Sequence[int]) -> str | None:
    """Why this engine cannot run a model on a type space of this shape, if it cannot."""
    if model.ploidy == 2:
        return "diploids' counts are not multinomial, since the pairs of genomes matter"
    variable = sum(alleles > 1 for alleles in shape)
    if not model.is_single and math.prod(shape) << variable > 2 * _MOST_TERMS:
        return "with many crossovers, it reaches 16 sites of two alleles, or fewer sites of more"
    return None


def run(
    model: Model,
    z0: Haplotypes,
    times: Array,
    marginals: Sequence[Marginal],
    block: Block,
    replicates_last: bool = False,
) -> Array:
    """Counts as [replicate, time, haplotype], with the marginals laid end to end.

    With `replicates_last`, that is how they lie in memory, which is quicker to write and measure.
    """
    if reason := why_not(model, z0.shape):
        raise InputError(f"The counts engine does not apply: {reason}. Use the individuals engine.")
    columns, types = columns_of(marginals, every_type(z0.shape)), z0.types
    start = np.bincount(Marginal.of(z0.shape).index(z0.alleles), z0.weights, types)[:, None]
    stay, patterns = 0.0, None
    if model.is_single:
        stay = max(0.0, 1 - math.fsum(model.rho))
    else:
        patterns = *pattern_chances(model, z0.shape), np.zeros((2, types), dtype=np.int64)
    cell = model.rho, stay, np.array(z0.shape), Cycle.of(model, int(z0.weights.sum()))
    key = block.key("counts", model, z0)
    path = len(times), sum(each.size for each in marginals)
    out = np.zeros((*path, len(block)) if replicates_last else (len(block), *path), dtype=np.int64)
    width = int(np.clip(_LANE_VALUES // types, 1, _LANES))
    for offset in range(0, len(block), width):
        lanes = min(width, len(block) - offset)
        z, weights, sums, rows = (np.empty((k, lanes)) for k in (types, types, 3 * types, 3))
        z[:] = start
        state = (z, weights, sums, rows), workspace(lanes), out
        _evolve(key, block.start, cell, patterns, times, columns, *state, offset, replicates_last)
    return out.transpose(2, 0, 1) if replicates_last else out
