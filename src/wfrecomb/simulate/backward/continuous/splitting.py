"""Step (S) on a continuous chromosome: the meioses of one generation.

The crossovers are those of `crossovers`, free and interfering ones, but at any place.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined
from wfrecomb.model import Array, Model
from wfrecomb.simulate.backward.continuous.lineages import (
    WIDE,
    Lineages,
    assign,
    create,
    holder,
    material_of,
    total_units,
    withdraw,
)
from wfrecomb.simulate.backward.continuous.material import (
    EMPTY,
    NONE,
    Gaps,
    cut,
    is_empty,
    join,
    signed,
)
from wfrecomb.simulate.meiosis.crossovers import gamma_gap
from wfrecomb.simulate.rng.draws import Draws, below, exponential, uniform

_LOG_2 = 0.6931471805599453
SPARE_ROOM = 6  # for NONE, and for what a meiosis holds between two cuts


class Law(NamedTuple):
    single: bool
    shape: float  # m + 1
    free: float  # p

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(model.is_single, model.interference.m + 1.0, model.interference.p)


@inlined
def _free_gap(draws: Draws, rate: float) -> float:
    return exponential(draws) / rate if rate > 0 else np.inf


@inlined
def _interfering_gap(draws: Draws, law: Law, anywhere: bool) -> float:
    """The way to the next such crossover, from the last one or from `anywhere`."""
    rate, phases = 2 * law.shape * (1 - law.free), int(law.shape)
    if rate == 0:
        return np.inf
    if phases != law.shape:
        return gamma_gap(draws.stream, law.shape, anywhere) / rate
    points = 1 + below(draws, phases) if anywhere else phases
    missed, total = int(exponential(draws) / _LOG_2), 0.0  # chiasmata, each with the chance ½
    for _ in range(points + missed * phases):
        total += exponential(draws)
    return total / rate


@inlined
def _first_crossovers(
    draws: Draws, law: Law, first: float, at: float, gone: float
) -> tuple[float, float, float]:
    """The first free one and the first other, and the rate of free ones after that.

    The ancestor's clock has rung `at` a place, or else that is -1 and the ancestor is wide.
    """
    if law.single:
        return np.inf, at if at >= 0 else first + uniform(draws), 0.0
    if law.free == 1 and at >= 0:  # every ring is a crossover, as are those that would follow
        return first + _free_gap(draws, 1 - gone), at, 1 - gone
    free, bound, is_free = first + _free_gap(draws, law.free), np.inf, True
    if law.free < 1:
        # Seen from one of its own crossovers, the process has a whole gap behind it.
        is_free = at < 0 or uniform(draws) < law.free
        bound = first + _interfering_gap(draws, law, is_free)
    if at < 0:
        return free, bound, law.free
    if min(free, bound) < at:  # the proposal is not the first
        return np.inf, np.inf, 0.0
    return (at, bound, law.free) if is_free else (free, at, law.free)


@inlined
def _next_crossovers(
    draws: Draws, law: Law, free: float, bound: float, rate: float
) -> tuple[float, float]:
    if free < bound:
        return free + _free_gap(draws, rate), bound
    return free, bound + _interfering_gap(draws, law, False)


@inlined
def list_crossovers(draws: Draws, law: Law, first: float, last: float, out: Array) -> int:
    """Those of one meiosis between two places. Return their number, or -1 for want of room."""
    (free, bound, rate), count = _first_crossovers(draws, law, first, -1.0, 0.0), 0
    while min(free, bound) < last:
        if count == len(out):
            return -1
        out[count], count = min(free, bound), count + 1
        free, bound = _next_crossovers(draws, law, free, bound, rate)
    return count


@inlined
def _meiosis(
    draws: Draws, law: Law, gaps: Gaps, lineages: Lineages, number: int, at: float, gone: float
) -> int:
    """Split an ancestor. Return the number of its other half, NONE, or -1 for want of room."""
    rest, one, other = material_of(lineages, number), EMPTY, EMPTY
    free, bound, rate = _first_crossovers(draws, law, rest[0], at, gone)
    while min(free, bound) < rest[1]:
        if gaps.spare[0] + lineages.spare[0] + SPARE_ROOM > len(gaps.spare):
            return -1
        if min(free, bound) > rest[0]:
            head, rest = cut(gaps, rest, min(free, bound))
            one = join(gaps, one, head)
        one, other = other, one
        free, bound = _next_crossovers(draws, law, free, bound, rate)
    assign(lineages, number, join(gaps, one, rest))
    return NONE if is_empty(other) else create(lineages, other)


@inlined
def split(
    draws: Draws, law: Law, gaps: Gaps, lineages: Lineages, clock: float
) -> tuple[int, float]:
    """Step (S). List the ancestors that had a meiosis in `busy`, with the new halves as twins."""
    count, gone = 0, 0.0
    while True:
        wide = lineages.sizes[WIDE]
        if wide:
            number, at = signed(lineages.members[WIDE, wide - 1]), -1.0
        else:
            units = total_units(lineages)
            rate = units * lineages.unit
            if clock >= (1 - gone) * rate:
                return count, clock - (1 - gone) * rate
            gone, clock = gone + clock / rate, exponential(draws)
            number, bound = holder(lineages, below(draws, units))
            first, last, _ = material_of(lineages, number)
            at = first + uniform(draws) * bound * (1 - lineages.haste * (last - first) * gone)
            if at >= last:
                continue
        withdraw(lineages, number)
        half = _meiosis(draws, law, gaps, lineages, number, at, gone)
        if half < 0:
            return -1, clock
        lineages.ancestor[np.uint64(number)].twin = half
        lineages.busy[np.uint64(count)], count = number, count + 1
