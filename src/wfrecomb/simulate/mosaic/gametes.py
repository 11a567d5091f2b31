"""The crossovers of a brood, as points of the map.

The genome is cut into windows with about equally many crossovers. A crossover's window is found at
once. Its site is looked up only if it still has descendants when a sample is taken, so drawing
touches nothing that grows with the number of sites.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.meiosis.crossovers import Meiosis, append, busy_chance, unlinked
from wfrecomb.simulate.meiosis.links import distances, link_of
from wfrecomb.simulate.mosaic.parents import REPEAT, SPERM, Brood
from wfrecomb.simulate.mosaic.wide import LANES, STRIDE, after
from wfrecomb.simulate.rng.arithmetic import prefetch
from wfrecomb.simulate.rng.philox import pooled_exponential, uniform

_WINDOWS_A_MORGAN, _MOST_WINDOWS = 10, 1024
_SITES_A_BIN, _BINS_OF_WINDOWS = 8, 1024
_BATCH = 2048  # crossovers that are drawn before they are used


def switches_of(model: Model) -> float:
    """The mean number of times that a gamete changes parent, in the sex where that is greater."""
    return max(float(np.where(unlinked(x), 0.5, x.rho).sum()) for x in set_of_meioses(model))


def set_of_meioses(model: Model) -> tuple[Model, ...]:
    female, male = model.meioses
    return (female,) if male is female else (female, male)


def windows_for(switches: float, sites: int) -> int:
    wanted = math.ceil(_WINDOWS_A_MORGAN * switches)
    rounded = wanted if wanted < LANES / 2 else LANES * math.ceil(wanted / LANES)
    most = max(_MOST_WINDOWS, math.ceil(switches))  # never fewer than one for each switch
    return max(1, min(rounded, most, sites))


class Map(NamedTuple):
    """Meiosis sees only the `marks`: the ends of chromosomes, and the last site of each window."""

    windows: Array  # the first site of each, and then the number of sites
    marks: Array
    window: Array  # of the sites from each mark, exclusive, to the next
    distance: Array  # [sex, site], with one row where the sexes are alike
    scale: Array  # by sex: bins in a Morgan
    bins: Array  # [sex, bin]: the last site before it

    @classmethod
    def of(cls, model: Model) -> Self:
        sexes, n = set_of_meioses(model), model.n
        breaks = [unlinked(each) for each in sexes]
        distance = np.array(
            [distances(np.where(b, 0, each.rho)) for each, b in zip(sexes, breaks, strict=True)]
        )
        ends = np.flatnonzero(np.any(breaks, axis=0))
        # Half of the gametes switch at a break, and a window's cost is its switches squared.
        along = distance.sum(axis=0) + distances(np.sum(breaks, axis=0) / 2)
        count = windows_for(switches_of(model), n + 1)
        firsts = np.searchsorted(along, np.arange(count) / count * along[-1])
        windows = np.unique(np.append(firsts, n + 1))
        marks = np.unique(np.concatenate([[0], windows[1:] - 1, ends, ends + 1]))
        size = n // _SITES_A_BIN + 1
        scale = size / np.maximum(distance[:, -1], 1e-200)
        bins = np.zeros((len(sexes), size + 2), np.int32)
        for sex, row in enumerate(bins):
            filled = np.bincount((distance[sex] * scale[sex]).astype(int), minlength=size + 1)
            row[1:] = (np.cumsum(filled) - 1).clip(min=0)
        window = np.searchsorted(windows, marks[1:], side="right") - 1
        distance = np.pad(distance, ((0, 0), (0, STRIDE)), constant_values=np.inf)
        return cls(windows, marks, window, distance, scale, bins)


class Crossovers(NamedTuple):
    """Those of some genomes in a row, each in the order of the map."""

    meioses: tuple[Meiosis, Meiosis]  # whose `switches` is `span`
    span: Array  # the mark before each crossover
    point: Array
    child: Array  # its place in the brood
    room: int  # for those of one meiosis, which has more with a chance below 10⁻²⁰⁰

    @classmethod
    def of(cls, model: Model, chart: Map) -> Self:
        room = 3 * math.ceil(switches_of(model)) + len(chart.marks) + 500
        span, child = np.zeros((2, _BATCH + room), np.int64)
        sexes = [Meiosis.of(x, 1, chart.marks, _BINS_OF_WINDOWS) for x in set_of_meioses(model)]
        meioses = sexes[0]._replace(switches=span), sexes[-1]._replace(switches=span)
        return cls(meioses, span, np.zeros(len(span)), child, room)


@inlined
def _is_plain(meiosis: Meiosis) -> bool:
    """Whether it has Poisson crossovers on one chromosome."""
    return bool(not meiosis.single and meiosis.free == 1 and meiosis.end[0] == meiosis.end[-1])


@inlined
def _scatter(stream: Array, meiosis: Meiosis, crossovers: Crossovers, count: int) -> int:
    """The draws of `append` for such a meiosis of a Morgan or more, in half the time."""
    at, length = pooled_exponential(stream), meiosis.distance[-1]
    while at < length:
        near = np.uint64(at * meiosis.scale)
        first, last = meiosis.bins[near], meiosis.bins[near + np.uint64(1)] + 1
        crossovers.span[np.uint64(count)] = link_of(meiosis.distance, first, last, at)
        crossovers.point[np.uint64(count)] = at
        count, at = min(count + 1, len(crossovers.point) - 1), at + pooled_exponential(stream)
    return count


@kernel
def draw(
    stream: Array, crossovers: Crossovers, brood: Brood, start: int, size: int
) -> tuple[int, int]:
    """For as many genomes from `start` on as fit. Returns the next genome, and their number."""
    child, count, i = crossovers.child, 0, start
    (eggs, sperm), last = crossovers.meioses, len(crossovers.meioses[0].distance) - 1
    chances = busy_chance(eggs, 0, last), busy_chance(sperm, 0, last)
    is_plain = _is_plain(eggs), _is_plain(sperm)
    for at in range(min(len(child), crossovers.room * (size - start))):
        child[at] = 0
    while i < size and count < _BATCH:
        is_sperm = int(brood.kind[i] == SPERM)
        child[count], chance = i, 0.0 if brood.kind[i] == REPEAT else chances[is_sperm]
        if chance == 1 and is_sperm == 0 and is_plain[0]:
            count = _scatter(stream, eggs, crossovers, count)
        elif chance == 1 and is_sperm == 1 and is_plain[1]:
            count = _scatter(stream, sperm, crossovers, count)
        elif chance == 1 or (chance > 0 and uniform(stream) < chance):
            count = append(stream, crossovers.meioses[is_sperm], 0, last, count, crossovers.point)
        i += 1
    latest = 0
    for at in range(count):  # a loop for each meiosis would end where no processor can foresee
        latest = max(latest, child[at])
        child[at] = latest
    return i, count


@inlined
def _bin_of(chart: Map, is_sperm: int, point: float) -> tuple[int, int]:
    sex = min(is_sperm, len(chart.scale) - 1)
    return sex, int(min(point * chart.scale[sex], chart.bins.shape[1] - 2))


@inlined
def site_after(chart: Map, is_sperm: int, span: int, point: float) -> int:
    """The first site that a crossover takes from the other parent."""
    first, last = chart.marks[span], chart.marks[span + 1]
    if last == first + 1:  # which may join two chromosomes
        return int(last)
    sex, at = _bin_of(chart, is_sperm, point)
    first, last = max(first, chart.bins[sex, at]), min(last, chart.bins[sex, at + 1] + 1)
    if last - first > STRIDE:
        return link_of(chart.distance[sex], first, last, point) + 1
    return after(chart.distance[sex], first, last, point)


@inlined
def expect(chart: Map, is_sperm: int, point: float, is_near: bool) -> None:
    """Fetch what `site_after` will read: first the bin, and when it `is_near`, the distances."""
    sex, at = _bin_of(chart, is_sperm, point)
    if is_near:
        prefetch(chart.distance[sex], chart.bins[sex, at])
        prefetch(chart.distance[sex], chart.bins[sex, at] + STRIDE // 2)
        prefetch(chart.distance[sex], chart.bins[sex, at] + STRIDE - 1)
    else:
        prefetch(chart.bins[sex], at)
