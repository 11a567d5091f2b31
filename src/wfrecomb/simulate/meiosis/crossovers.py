"""The crossovers of one meiosis, placed along the map under any law.

They are the points of two stationary processes that add up to one a Morgan: a Poisson process of
free crossovers, and a renewal process of those that interfere. On a stretch shorter than a Morgan,
most meioses have none. So a first crossover is *proposed*, at a uniform place and with the
stretch's length as its chance, and stands if none comes before it. That is exact, and lets the
engines skip the meioses without a proposal.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.meiosis.links import distances, link_of, point_within
from wfrecomb.simulate.rng.gamma import gamma
from wfrecomb.simulate.rng.philox import below, pooled_exponential, uniform, word

_LOG_2 = 0.6931471805599453
_BINS = 4  # of the map, for each site


def unlinked(model: Model) -> Array:
    """The links whose two sides are independent: infinite, or too long for a float to tell."""
    if model.is_single:
        return np.zeros(model.n, dtype=bool)
    m, p = model.interference.m, model.interference.p
    return np.asarray(model.rho >= (25 + 2 * m) / (1 - p if m else 1))


def with_ends(model: Model, sites: Array) -> Array:
    """`sites`, and the first and last of every chromosome."""
    breaks = np.flatnonzero(unlinked(model))
    return np.unique(np.concatenate([sites, [0, model.n], breaks, breaks + 1]))


class Meiosis(NamedTuple):
    single: bool
    shape: float  # m + 1
    free: float  # p
    distance: Array  # by site, where an unlinked link counts for nothing
    scale: float  # equal bins of the map in a Morgan
    bins: Array  # the last site before each, from which a search for a link can start
    end: Array  # by site: the last one of its chromosome
    switches: Array  # scratch: the links at which the offspring changes parent

    @classmethod
    def of(
        cls, model: Model, copies: int = 1, sites: Array | None = None, least_bins: int = 0
    ) -> Self:
        """With `copies`, each site stands that many times in a row.

        With `sites`, from `with_ends`, the others are left out. The same crossovers are drawn.
        """
        breaks, kept = unlinked(model), np.arange(model.n + 1) if sites is None else sites
        ends = np.searchsorted(kept, np.append(np.flatnonzero(breaks), model.n))
        end = copies * (ends[np.searchsorted(ends, np.arange(len(kept)))] + 1) - 1
        distance = distances(np.where(breaks, 0, model.rho))[kept].repeat(copies)
        count = max(_BINS * len(distance), least_bins)
        scale = count / max(distance[-1], 1e-200)
        bins = np.searchsorted(distance * scale, np.arange(count + 2)) - 1
        return cls(
            model.is_single,
            model.interference.m + 1.0,
            model.interference.p,
            distance,
            scale,
            bins.clip(min=0),
            end.repeat(copies),
            np.zeros(len(distance), dtype=np.int64),
        )

    @property
    def chance(self) -> float:
        """`busy_chance` for all sites."""
        return 1.0 if self.end[0] < self.end[-1] else min(float(self.distance[-1]), 1.0)


@inlined
def busy_chance(meiosis: Meiosis, first: int, last: int) -> float:
    """The chance that a meiosis of the sites `first..last` needs `place`. Others change nothing."""
    if meiosis.end[first] < last:
        return 1.0
    return float(min(meiosis.distance[last] - meiosis.distance[first], 1.0))


@inlined
def coin(stream: Array) -> int:
    return int(np.int64(word(stream) >> np.uint64(63)))


@inlined
def _link_of(meiosis: Meiosis, x: float) -> int:
    at = np.uint64(x * meiosis.scale)
    return link_of(meiosis.distance, meiosis.bins[at], meiosis.bins[at + np.uint64(1)] + 1, x)


@kernel
def gamma_gap(stream: Array, shape: float, anywhere: bool) -> float:
    """The way to the next interfering crossover, in points, where m is not whole.

    Chiasmata are missed with the chance ½. From anywhere, the next is a uniform share of a gap
    that is weighted by its length.
    """
    gaps = int(pooled_exponential(stream) / _LOG_2) + (not anywhere)
    first = uniform(stream) * gamma(stream, shape + 1) if anywhere else 0.0
    return first + gamma(stream, shape * gaps) if gaps else first


@inlined
def _interfering_gap(stream: Array, meiosis: Meiosis, anywhere: bool, room: float) -> float:
    """The way to the next such crossover, from the last one or from `anywhere`.

    It is followed only while it stays within the `room` that is left.
    """
    rate, total, phases = 2 * meiosis.shape * (1 - meiosis.free), 0.0, int(meiosis.shape)
    if phases != meiosis.shape:
        return gamma_gap(stream, meiosis.shape, anywhere) / rate
    points = 1 + below(stream, phases) if anywhere else phases
    for stage in range(2):
        if stage:  # chiasmata are missed, each with the chance ½
            points = phases * int(pooled_exponential(stream) / _LOG_2)
        for _ in range(points):
            total += pooled_exponential(stream)
            if total >= room * rate:
                return np.inf
    return total / rate


@inlined
def _escapes(stream: Array, meiosis: Meiosis) -> bool:
    return meiosis.free > 0 and uniform(stream) < meiosis.free


@inlined
def _free_gap(stream: Array, meiosis: Meiosis) -> float:
    return pooled_exponential(stream) / meiosis.free if meiosis.free > 0 else np.inf


@inlined
def _along(
    stream: Array,
    meiosis: Meiosis,
    first: int,
    last: int,
    alone: bool,
    count: int,
    points: Array | None,
) -> int:
    """Add the switches between two sites of one chromosome, which may be all that there is."""
    distance, switches = meiosis.distance, meiosis.switches
    start, stop = distance[first], distance[last]
    if start == stop:
        return count
    proposed = alone and stop - start < 1
    is_free = meiosis.free == 1 or not proposed or _escapes(stream, meiosis)
    at = point_within(start, stop, uniform(stream)) if proposed else stop
    free, bound = start + _free_gap(stream, meiosis), np.inf
    if meiosis.free < 1:
        # Seen from one of its own crossovers, the process has a whole gap behind it.
        bound = start + _interfering_gap(
            stream, meiosis, is_free, (stop if is_free else at) - start
        )
    if proposed:
        if min(free, bound) < at:
            return count
        free, bound = (at, bound) if is_free else (free, at)
    while min(free, bound) < stop:
        link = _link_of(meiosis, min(free, bound))
        if points is not None:
            switches[count], points[count] = link, min(free, bound)
            count += count + 1 < len(points)
        elif count and switches[count - 1] == link:
            count -= 1
        else:
            switches[count] = link
            count += 1
        if free < bound:
            free += _free_gap(stream, meiosis)
        else:
            bound += _interfering_gap(stream, meiosis, False, stop - bound)
    return count


@inlined
def place(stream: Array, meiosis: Meiosis, first: int, last: int) -> int:
    """List the `switches` of a meiosis that `busy_chance` has picked, and return their number."""
    return append(stream, meiosis, first, last, 0, None)


@inlined
def append(
    stream: Array, meiosis: Meiosis, first: int, last: int, count: int, points: Array | None
) -> int:
    """The same, after `count` others.

    With `points`, each crossover's place on the map goes there, and two in a link both stand.
    """
    if meiosis.single:
        start, stop = meiosis.distance[first], meiosis.distance[last]
        at = point_within(start, stop, uniform(stream))
        meiosis.switches[count] = _link_of(meiosis, at)
        if points is not None:
            points[count] = at
        return count + 1
    alone = meiosis.end[first] >= last
    while True:
        end = min(meiosis.end[first], last)
        count = _along(stream, meiosis, first, end, alone, count, points)
        if end == last:
            return count
        meiosis.switches[count] = end
        count, first = count + coin(stream), end + 1
