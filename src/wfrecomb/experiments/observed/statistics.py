"""The statistics of one experiment: one fixed function, for the real one and the neutral ones.

It depends on the design and on N, and never on the alleles that were seen. So the real experiment
is exchangeable with those that are simulated at the true N, and ranks among them are p-values.
Its approximations, such as the variance that it expects, can cost power but not validity.
"""

from typing import NamedTuple

import numpy as np

from wfrecomb.experiments.observed.study import Study
from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.model.records.bits import runs_of_sites

STRETCHES = 8  # of the genome, whose differences show how far linkage blurs a mean over sites
_RANKS = np.array([0.9, 0.75, *0.5 ** np.arange(1, 24)])  # shares of sites above a quantile of |z|
_TILE, _BINS, _BINS_A_UNIT = 512, 1024, 32
_NEARLY_ALL = np.float32(0.99)  # of the variance, as a single read has
_USUAL_DRIFT = 0.05  # a site whose noise is well above this counts for little in a mean


class Weights(NamedTuple):
    """Variances are in units of p(1 - p)."""

    groups: Array  # [group, site]: of one read or copy, in the later frequency or the earlier
    is_early: Array  # of each group
    start: Array  # the earlier frequency, where no group gives it
    variance: Array  # of the difference of the two; inf at a site without data
    noise: Array  # the part of that which comes from sampling
    early_noise: Array  # the part of that which comes from generation 0
    depths: Array
    lasts: Array
    inverse_sizes: Array  # of each group that is a pool


class Summary(NamedTuple):
    z: Array  # of each site: its change, over what drift and sampling lead one to expect
    sums: Array  # [stretch, replicate, 2]: squared changes, and diversity. Last, products of two.
    size: float  # the mean of |z|, where it is not 0
    quantiles: Array  # of |z|


def ranks_of(sites: int) -> Array:
    return np.asarray(_RANKS[_RANKS * sites >= 0.5])


def weights_of(study: Study, drift: Array) -> Weights:
    """Generalised least squares, for a change that grows with time as the `drift` does."""
    sizes = [study.are_pools and group.genomes for group in study.groups]
    inverse = np.array([1 / size if size else 0.0 for size in sizes])
    is_early = np.array([group.t == 0 for group in study.groups])
    weights, variances = np.zeros(study.depths.shape, np.float32), np.zeros((3, study.sites))
    for run in runs_of_sites(8 * len(drift) ** 2, study.sites):
        depths = study.depths[:, run]
        with np.errstate(divide="ignore"):
            precision = 1 / (inverse[:, None] + (1 - inverse[:, None]) / depths.clip(min=1))
        precision *= depths > 0
        own, spread = precision * is_early[:, None], np.zeros(depths.shape[1])
        for groups in study.replicates:
            own[groups], of_drift = _smoothed(drift[groups], precision[groups])
            spread += of_drift
        early, late = own[is_early].sum(axis=0), own[~is_early].sum(axis=0)
        has_data = (late > 0) & ((early > 0) | study.has_haplotypes)
        own *= has_data / np.where(is_early[:, None], early, late).clip(min=1e-300)
        noises = own**2 / precision.clip(min=1e-300)
        noise = noises.sum(axis=0)
        whole = np.where(has_data, noise + spread / late.clip(min=1e-100) ** 2, np.inf)
        variances[:, run] = whole, noise, noises[is_early].sum(axis=0)
        weights[:, run] = own / depths.clip(min=1)
    start = (study.start * study.has_haplotypes).astype(np.float32)
    lasts = np.array(study.lasts)
    whole, noise, early = variances.astype(np.float32)
    return Weights(weights, is_early, start, whole, noise, early, study.depths, lasts, inverse)


def _smoothed(drift: Array, precision: Array) -> tuple[Array, Array]:
    """The weights C⁻¹·drift of one replicate's groups, and the variance that drift gives their sum.

    C is that of a random walk which is seen through noise, so one pass backwards gives the
    precision of all that comes later, and one forwards the weights.
    """
    steps, later = np.diff(drift, prepend=0), np.zeros((len(drift) + 1, precision.shape[1]))
    for k in reversed(range(len(drift))):
        seen = precision[k] + later[k + 1]
        later[k] = seen / (1 + steps[k] * seen)
    # The residual of the trend, drift - C₀·weights, is the weight over the precision.
    pull, weights = np.zeros_like(later), np.zeros_like(precision)
    for k in reversed(range(len(drift))):
        seen = precision[k] + later[k + 1]
        pull[k] = (pull[k + 1] + steps[k] * seen) / (1 + steps[k] * seen)
    residual, variance = np.zeros((2, precision.shape[1]))
    for k in range(len(drift)):
        tail = later[k] * residual + pull[k]  # the sum of the weights from here on
        residual = residual + steps[k] * (1 - tail)
        weights[k], variance = precision[k] * residual, variance + steps[k] * tail**2
    return weights.clip(min=0), variance


@inlined
def _scores(weights: Weights, first: int, early: Array, late: Array, z: Array) -> None:
    """On the scale of square roots, on which drift moves a rare allele as it does a common one.

    Half a read is added to each allele, or one that shallow samples missed would stand out.
    """
    variance, noise = weights.variance[first:], weights.noise[first:]
    for i in range(len(z)):
        half = np.float32(0.5) * noise[i]
        a, b, one = early[i], late[i], np.float32(1)
        up = np.sqrt(b + half) - np.sqrt(a + half)
        down = np.sqrt(abs(one - b) + half) - np.sqrt(abs(one - a) + half)  # 1 may be rounded up
        size = np.float32(2) * np.sqrt((up * up + down * down) / variance[i])
        z[i] = np.copysign(size, b - a)


@inlined
def _moments(
    weights: Weights, counts: Array, first: int, early: Array, room: Array, sums: Array
) -> None:
    """Of the changes up to each replicate's last group, less what sampling alone would give.

    The loops are short and have no branch, so that they use vector instructions.
    """
    one, usual, size = np.float32(1), np.float32(_USUAL_DRIFT), len(early)
    diversity, is_known, total, squares = room[2], room[3], room[4], room[5]
    mass, masses, weight, change, excess = room[6], room[7], room[8], room[9], room[10]
    shared, variance = weights.early_noise[first:], weights.variance[first:]
    for i in range(size):
        is_known[i] = (shared[i] < _NEARLY_ALL) & (variance[i] < np.float32(np.inf))
        diversity[i] = early[i] * (one - early[i]) / (one - shared[i] * is_known[i])
    for i in range(size):
        total[i] = squares[i] = mass[i] = masses[i] = 0
    for r, k in enumerate(weights.lasts):
        seen, depths = counts[k, first:], weights.depths[k, first:]
        inverse, above, below = np.float32(weights.inverse_sizes[k]), sums[r, 0], sums[r, 1]
        for i in range(size):
            counts_in = np.float32(depths[i] > 1)
            each = one / (np.float32(depths[i]) + (one - counts_in) * np.float32(2))
            p, noise = np.float32(seen[i]) * each, inverse + (one - inverse) * each
            weight[i], change[i] = counts_in / (noise + usual), p
            excess[i] = p * (one - p) * noise / (one - noise)
        for i in range(size):
            weight[i] *= is_known[i]
            change[i] = weight[i] * (change[i] - early[i])
        for i in range(size):
            noises = weight[i] * weight[i] * (excess[i] + diversity[i] * shared[i])
            above[i] += change[i] * change[i] - noises
        for i in range(size):
            below[i] += weight[i] * weight[i] * diversity[i]
        for i in range(size):
            total[i] += change[i]
            squares[i] += change[i] * change[i]
        for i in range(size):
            mass[i] += weight[i]
            masses[i] += weight[i] * weight[i]
    above, below = sums[len(sums) - 1, 0], sums[len(sums) - 1, 1]
    for i in range(size):
        mass[i] = (mass[i] * mass[i] - masses[i]) * diversity[i]
        below[i] += mass[i]
    for i in range(size):
        above[i] += total[i] * total[i] - squares[i] - mass[i] * shared[i]


@kernel
def _summarise(
    weights: Weights, counts: Array, room: Array, lanes: Array, bins: Array, z: Array
) -> None:
    """Sums are kept in `lanes`, a tile wide, so that the loops use vector instructions."""
    for stretch in range(len(lanes)):
        stop = len(z) * (stretch + 1) // len(lanes)
        for first in range(len(z) * stretch // len(lanes), stop, _TILE):
            size = min(_TILE, stop - first)
            early, late, own = room[0, :size], room[1, :size], z[first : first + size]
            start = weights.start[first:]
            for i in range(size):
                early[i], late[i] = start[i], 0
            for k in range(len(counts)):
                target = early if weights.is_early[k] else late
                weight, seen = weights.groups[k, first:], counts[k, first:]
                for i in range(size):
                    target[i] += weight[i] * np.float32(seen[i])
            _scores(weights, first, early, late, own)
            _moments(weights, counts, first, early, room, lanes[stretch])
            for i in range(size):
                late[i] = np.ceil(abs(own[i]) * np.float32(_BINS_A_UNIT))
            for i in range(size):
                bins[np.uint32(min(int(late[i]), _BINS - 1))] += 1


def summarise(weights: Weights, counts: Array) -> Summary:
    z, bins = np.empty(counts.shape[1], np.float32), np.zeros(_BINS, np.int64)
    lanes = np.zeros((STRETCHES, len(weights.lasts) + 1, 2, _TILE), np.float32)
    _summarise(weights, counts, np.empty((11, _TILE), np.float32), lanes, bins, z)
    size = (bins[1:] * (np.arange(1, _BINS) - 0.5)).sum() / max(bins[1:].sum(), 1)
    ranks = len(z) * (1 - ranks_of(len(z)))
    quantiles = np.searchsorted(np.cumsum(bins), ranks, side="right") / _BINS_A_UNIT
    return Summary(z, lanes.sum(axis=3, dtype=float), float(size) / _BINS_A_UNIT, quantiles)
