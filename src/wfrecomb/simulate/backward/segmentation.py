"""The segmentation process F (Definition 1), from cut to cut.

A segment's random numbers are addressed by its two ends, so a path does not depend on how far it
is followed. With more crossovers, the ancestry without coalescence takes the place of F.
"""

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.backward.halving import Halving
from wfrecomb.simulate.backward.parents import Parents, choose_together
from wfrecomb.simulate.backward.partition import Parts
from wfrecomb.simulate.backward.splitting import split_times
from wfrecomb.simulate.meiosis.links import (
    NEVER,
    distances,
    link_at,
    waiting_time,
)
from wfrecomb.simulate.rng.arithmetic import expm1, log
from wfrecomb.simulate.rng.philox import Bits, new_stream, philox, start, to_uniform
from wfrecomb.simulate.rng.streams import Block

UNCUT = NEVER


@inlined
def _cuts(key: Bits, replicate: int, distance: Array, t: int, stack: Array, cuts: Array) -> int:
    """List one path's cuts up to `t` as rows of (link, generation), and return their number."""
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(distance) - 1, 0
    depth, count = 1, 0
    while depth:
        depth -= 1
        first, last, born = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        span = distance[last] - distance[first]
        if span <= 0:
            continue
        a, b = philox(key, replicate, first << 32 | last)
        now = born + waiting_time(span, -log(to_uniform(a)))
        if now <= t:
            link = link_at(distance, first, last, to_uniform(b))
            cuts[count, 0], cuts[count, 1] = link, now
            stack[depth, 1], stack[depth, 2] = link, now
            stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = link + 1, last, now
            depth, count = depth + 2, count + 1
    return count


@kernel
def _cut_times(
    key: Bits, first: int, distance: Array, t: int, column: Array, work: Array, out: Array
) -> None:
    stack, cuts, spent = work[0], work[1], 0
    for replicate in range(len(out)):
        spent = interruptible(spent + 20 * len(distance))
        for i in range(_cuts(key, first + replicate, distance, t, stack, cuts)):
            if column[cuts[i, 0]] >= 0:
                out[replicate, column[cuts[i, 0]]] = cuts[i, 1]


def cut_times(model: Model, t: int, links: Array, block: Block) -> Array:
    """[replicate, link]: the generation in which each of `links` is cut, or UNCUT."""
    model.check_single("Segmentation paths and their trees", "Use ancestry with a large N.")
    column = np.full(model.n, -1)
    column[links] = np.arange(len(links))
    out = np.full((len(block), len(links)), UNCUT)
    work = np.zeros((2, model.n + 2, 3), dtype=np.int64)
    _cut_times(
        block.key("segmentation", model), block.start, distances(model.rho), t, column, work, out
    )
    return out


@inlined
def _sort(values: Array) -> None:
    """Shell's sort, since Numba's own allocates."""
    gap = len(values)
    while gap > 1:
        gap = max(1, gap * 2 // 5) | 1
        for i in range(gap, len(values)):
            value, at = values[i], i
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value


@kernel
def _killed_mass(
    key: Bits,
    first: int,
    distance: Array,
    general: tuple[Halving, Parts, Array] | None,
    times: Array,
    hazards: Array,
    work: Array,
    out: Array,
) -> None:
    stack, cuts, spent = work[0], work[1], 0
    for replicate in range(len(out)):
        spent = interruptible(spent + 20 * len(distance))
        generations = cuts[:, 1]
        if general is None:
            count = _cuts(key, first + replicate, distance, times[-1], stack, cuts)
            _sort(generations[:count])
        else:
            halving, parts, stream = general
            start(stream, key, first + replicate, 0)
            count = split_times(stream, halving, parts, times[-1], generations)
        for size in range(len(hazards)):
            hazard, total, done, now = hazards[size], 0.0, 0, 0
            for when in range(len(times)):
                while done < count and generations[done] <= times[when]:
                    if generations[done] - 1 > now:
                        total += (generations[done] - 1 - now) * hazard[done + 1]
                    now, done = generations[done] - 1, done + 1
                rest = (times[when] - now) * hazard[done + 1]
                out[replicate, size, when] = 0.0 - expm1(-(total + rest))


def killed_mass(model: Model, sizes: Array, times: Array, block: Block, label: int = 0) -> Array:
    """[replicate, N, time]: 1 - Π q along a path, whose mean is the chance of any coalescence.

    Calls with different labels get independent paths. Halves that choose together count as
    two only from the next generation on.
    """
    if not model.has_standard_ancestry:
        raise InputError(
            "The estimate needs random mating at a constant size, and this model is "
            f"{model.mating}. Use `coalesced` of simulate.ancestry, or coalescence_probability."
        )
    hazards = np.array([Parents.of(model, N, model.n + 1).hazards for N in sizes])
    out = np.zeros((len(block), len(sizes), len(times)))
    work = np.zeros((2, model.n + 2, 3), dtype=np.int64)
    key = block.key("killed segmentation", model, label)
    halving, times = Halving.of(model), np.maximum(times - choose_together(model), 0)
    general = None if model.is_single else (halving, Parts.empty(model.n + 1), new_stream())
    _killed_mass(key, block.start, halving.meiosis.distance, general, times, hazards, work, out)
    return out
