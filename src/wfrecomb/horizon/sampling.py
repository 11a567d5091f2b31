"""The mean squared error of whole haplotypes, from simulated populations.

Where types are too many to list, so is p_t. Much larger populations then stand in for it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wfrecomb.horizon.answer import turns
from wfrecomb.horizon.start import Start
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import founding
from wfrecomb.simulate import costs, kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory import support
from wfrecomb.theory.finite.diversity import lost_diversity
from wfrecomb.theory.infinite.dynamics import trajectory, why_no_solution
from wfrecomb.validate.stats import skew
from wfrecomb.validate.stats.statistics import mean_interval

FIXED_BY = 40  # times N generations, for all that a sample could show
MOST_VALUES = 2**23  # of a batch of populations
_SECONDS_AN_OFFSPRING, _SECONDS_A_WORD, _SECONDS_TO_SORT, _SECONDS_A_VALUE = 2e-9, 1e-9, 3e-8, 5e-9
_FEW_AT_A_TIME = 3  # what `counts` costs more than in a sweep
_SECONDS = {"wanted": 5.0, "most": 30.0}  # of one simulation
_REPLICATES = {"pilot": 40, "least": 100, "wanted": 1000, "most": 4000}
_FEWEST_STEPS = 16  # of a simulation that is rescaled in time
_STEPS_TO_TOLERANCE = 20  # at the least, in such a simulation
_LINEAR = 400  # times t: a size from which the error falls as 1/N
_LARGER, _LARGER_THAN_T, _MOST_WORDS = 25, 500, 2**25  # for the stand-in for p_t
_MANY_COPIES, _FEW_HAPLOTYPES, _ROUNDINGS = 100, 64, 16

Engine = Callable[[Model, Haplotypes, Array, list[Marginal], Block], Array]


def cheapest_engine(model: Model, population: Haplotypes, N: int, t: int) -> tuple[float, Engine]:
    """For listed types: the mean seconds of a generation up to `t`, and the engine."""
    epochs = [each for each in model.epochs(N) if each.first <= t]
    spans = np.diff([each.first for each in epochs], append=t + 1).tolist()
    mean = sum(each.copies * span for each, span in zip(epochs, spans, strict=True)) // (t + 1)
    by_individuals = costs.individuals_generation(model, population, mean, _SECONDS_AN_OFFSPRING)
    if model.largest_size(N, t) > limits.INDIVIDUALS:
        by_individuals = math.inf
    by_counts = _FEW_AT_A_TIME * costs.counts_generation(model, population.shape)
    if by_counts <= by_individuals and not kernels.counts.why_not(model, population.shape):
        return by_counts, kernels.counts.run
    return by_individuals, kernels.individuals.run


def least_replicates(start: Start, N: int, t: int) -> int:
    """For an interval that covers the error as often as it says."""
    needed = skew.samples_for_error(start.heterozygosity, lost_diversity(start.model, N, [t])[0])
    return max(_REPLICATES["least"], int(needed))


def _founders(frequencies: Array, N: int, block: Block) -> Iterator[tuple[Array, Block]]:
    """Whole counts for each part of `block`. Those that N cannot give are rounded at random.

    That keeps their mean, so that a type is not lost for being rarer than 1/N.
    """
    sums = np.round(np.append(0, np.cumsum(frequencies)) * N, 6).clip(max=N)
    sums[-1], shifts = N, np.full(len(block), 0.5)
    if N * frequencies.min() < _MANY_COPIES:
        ways = len(block) if len(frequencies) <= _FEW_HAPLOTYPES else _ROUNDINGS
        jitter = np.random.default_rng([block.seed, block.start]).random()
        shifts = (np.arange(len(block)) * ways // len(block) + jitter) / ways
    outcomes = np.searchsorted(np.unique(sums % 1), 1 - shifts)
    for outcome in np.unique(outcomes):
        first, last = np.flatnonzero(outcomes == outcome)[[0, -1]].tolist()
        counts = np.diff(np.floor(sums) + (sums % 1 >= 1 - shifts[first])).astype(np.int64)
        yield counts, Block(block.seed, block.start + first, block.start + last + 1)


def _batches(start: Start, N: int, block: Block, values: int) -> Iterator[tuple[Array, Block]]:
    """`_founders`, in blocks that fit in memory with so many `values` for each replicate."""
    size = max(1, MOST_VALUES // values)
    for counts, part in _founders(start.frequencies, N, block):
        for first in range(part.start, part.stop, size):
            yield counts, Block(part.seed, first, min(first + size, part.stop))


@dataclass(frozen=True)
class Simulation:
    """Of the generations after `done` up to `end`, in steps that each stand for `k` of them."""

    start: Start
    N: int
    done: int
    end: int
    k: int = 1

    @classmethod
    def within_reach(cls, start: Start, N: int, done: int, end: int, most: float) -> "Simulation":
        """With the shortest steps that take seconds, and none that drifts by much of `most`."""
        drift = start.heterozygosity / N
        longest = min(most / drift / _STEPS_TO_TOLERANCE, min(end, FIXED_BY * N) / _FEWEST_STEPS)
        found = cls(start, N, done, end)
        while (k := found.k + 1 + found.k // 4) <= min(longest, N / _FEWEST_STEPS):
            if max(found._least, _REPLICATES["wanted"]) * found._seconds <= 2 * _SECONDS["wanted"]:
                break
            is_affordable = found._least * found._seconds <= _SECONDS["most"]
            if is_affordable and k * start.model.rho.sum() > start.model.longest_map:
                break  # another law would need its own engine compiled
            found = replace(found, k=k)
        return found

    @cached_property
    def _stride(self) -> int:
        """The generations in a step of p_t, which is followed for longer than populations vary."""
        return self.k * math.ceil(self.end / self.k / (4096 if self.start.is_listed else 256))

    @cached_property
    def times(self) -> Array:
        ends = self.done // self._stride + 1, math.ceil(self.end / self._stride)
        steps = np.geomspace(*ends, 48 if self.start.is_listed else 16)
        return np.unique(steps.round().astype(np.int64)) * self._stride

    @cached_property
    def _steps(self) -> Array:
        return np.asarray(np.minimum(self.times, FIXED_BY * self.N) // self.k)

    @cached_property
    def _size(self) -> int:
        size = self.N / self.k
        if not self.start.is_listed:
            size = min(size, _LINEAR * self._steps[-1])
        return self.start.model.size_from(size)

    @property
    def _words(self) -> int:
        return self.start.population.sites // 64 + 1

    @property
    def _least(self) -> int:
        return least_replicates(self.start, self._size, int(self._steps[-1]))

    @property
    def _seconds(self) -> float:
        """For one population."""
        model, population = self.start.model.quickened(self.k), self.start.population
        if self.start.is_listed:
            step, _ = cheapest_engine(model, population, self._size, self.end)
            look = _SECONDS_A_VALUE * population.types
        else:  # with as much again for the stand-in
            copying = _SECONDS_AN_OFFSPRING + _SECONDS_A_WORD * self._words
            step = 2 * costs.individuals_generation(model, population, self._size, copying)
            look = 2 * self._size * (_SECONDS_TO_SORT + _SECONDS_A_WORD * self._words)
        return float(step * self._steps[-1] + look * len(self.times))

    def errors(self, most: float, seed: int) -> tuple[Array, str]:
        """The mean and the ends of its 95% interval as [3, time], and a note on the method."""
        wanted = min(_SECONDS["wanted"] / self._seconds, _REPLICATES["most"])
        affordable = max(_SECONDS["most"] / self._seconds, _REPLICATES["pilot"])
        replicates = int(min(max(self._least, wanted), affordable))
        pilot = max(_REPLICATES["pilot"], min(self._least, replicates) // 4)
        sample = self._listed if self.start.is_listed else self._unlisted
        for size in sorted({pilot, replicates}):
            squares = sample(Block(seed, 0, size)) * self._size * self.k / self.N
            mean = squares.mean(axis=0)
            _, low, high = mean_interval(mean, squares.var(axis=0, ddof=1), size)
            if high.max() < most / 3:  # too far from the tolerance for more to matter
                break
        note = f"{size:,} populations"
        if self.k > 1 or self._size < self.N:
            note += ", scaled down, for an error of a few percent beyond the interval"
        if replicates < self._least:
            note += ", too few for the interval to be sure"
        return np.array([mean, low, high]), note

    def _listed(self, block: Block) -> Array:
        """Squared distances from p_t, as [replicate, time]."""
        start, size, model = self.start, self._size, self.start.model.quickened(self.k)
        steps = (self.times // self._stride).tolist()
        p = trajectory(start.model.quickened(self._stride), start.p0, steps)
        _, engine = cheapest_engine(model, start.population, size, self.end)
        found, whole = [], [Marginal.of(start.p0.shape)]
        for counts, part in _batches(start, size, block, p.size):
            z = engine(model, replace(start.population, weights=counts), self._steps, whole, part)
            found.append(((z / size - p.reshape(len(p), -1)) ** 2).sum(axis=-1))
        return np.concatenate(found)

    def _unlisted(self, block: Block) -> Array:
        start, size = self.start, self._size
        solution, genomes = self._stand_in(block)
        run = kernels.individuals.fingerprints(start.model.quickened(self.k), start.population)
        found = []
        for counts, part in _batches(start, size, block, size * len(self.times)):
            types = run(counts, self._steps, part).swapaxes(0, 1)
            found.append(np.transpose(list(map(_squared_distances, types, solution))))
        # The stand-in has drifted too, by so much less as it is larger.
        return np.asarray(np.concatenate(found) / (1 + size * self.k / (genomes * self._stride)))

    def _stand_in(self, block: Block) -> tuple[list[tuple[Array, Array]], int]:
        """For each time, the types of p_t and their frequencies; and the genomes that gave them."""
        start, steps = self.start, self.times // self._stride
        alike = self._size * self.k / self._stride  # a size that drifts as much as ours
        size = min(max(_LARGER * alike, _LARGER_THAN_T * steps[-1]), _MOST_WORDS / self._words)
        size = start.model.size_from(size)
        count = math.ceil(min(len(block) * alike, 4 * MOST_VALUES / len(steps)) / size)
        own = Block(block.seed, block.stop, block.stop + count)
        model = start.model.quickened(self._stride)
        run = kernels.individuals.fingerprints(model, start.population)
        parts = [run(z, steps, part) for z, part in _founders(start.frequencies, size, own)]
        by_time = (np.concatenate([part[:, i] for part in parts]) for i in range(len(steps)))
        found = (np.unique(types, return_counts=True) for types in by_time)
        return [(types, counts / counts.sum()) for types, counts in found], count * size


class LifeCycleSimulation(Simulation):
    """At its true size and pace, since a bottleneck, selfing or an F1 cannot be scaled down.

    It starts from the nearest whole individuals, and measures against their own solution.
    """

    @property
    def is_within_reach(self) -> bool:
        model, shape = self.start.model, self.start.population.shape
        if not self.start.is_listed or why_no_solution(model, shape):
            return False
        solving = self.end * support.covariance_seconds(model, shape)
        return solving + self._least * self._seconds <= 2 * _SECONDS["wanted"]

    @cached_property
    def times(self) -> Array:
        times = {*between(self.done, self.end, 64).tolist(), *turns(self.start.model, self.N)}
        return np.array(sorted(t for t in times if self.done < t <= self.end))

    @cached_property
    def _steps(self) -> Array:
        return self.times

    def _listed(self, block: Block) -> Array:
        model, N, times = self.start.model, self.N, self.times
        z0 = founding(model, self.start.population, N)
        p = trajectory(model, z0, times.tolist()).reshape(len(times), -1)
        _, engine = cheapest_engine(model, z0, N, self.end)
        found, size = [], max(1, MOST_VALUES // p.size)
        for first in range(block.start, block.stop, size):
            part = Block(block.seed, first, min(first + size, block.stop))
            z = engine(model, z0, times, [Marginal.of(z0.shape)], part)
            found.append(((z / z.sum(axis=-1, keepdims=True) - p) ** 2).sum(axis=-1))
        return np.concatenate(found)


def between(done: int, end: int, points: int) -> Array:
    """At most so many of the generations after `done`, up to `end`."""
    if end - done <= points:
        return np.arange(done + 1, end + 1)
    return np.unique(np.geomspace(done + 1, end, points).round().astype(np.int64))


def _squared_distances(populations: Array, solution: tuple[Array, Array]) -> Array:
    """Of each row of genomes' types, from rising types with their frequencies."""
    (known, p), N = solution, populations.shape[1]
    genomes = np.sort(populations, axis=1).ravel()
    is_first = np.append(True, genomes[1:] != genomes[:-1])
    is_first[::N] = True
    first = np.flatnonzero(is_first)
    types, shares = genomes[first], np.diff(first, append=len(genomes)) / N
    place = np.searchsorted(known, types).clip(max=len(known) - 1)
    expected = np.where(known[place] == types, p[place], 0)
    return np.asarray(np.bincount(first // N, shares * (shares - 2 * expected)) + (p**2).sum())
