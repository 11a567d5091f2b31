"""The horizon by coalescence under a life cycle, where no ancestry can be followed without any.

It is exact on a few links. On more, whole ancestries are simulated and those that coalesce counted.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from wfrecomb.horizon.answer import (
    Answer,
    in_order,
    last_where,
    last_within,
    least_size_where,
    least_within,
)
from wfrecomb.horizon.coalescence import Search, coarsened
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.populations import founding
from wfrecomb.simulate import kernels
from wfrecomb.simulate.costs import crossovers
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite.coalescence import coalescence_path, separable
from wfrecomb.theory.support import is_coalescence_quick
from wfrecomb.validate.stats.statistics import binomial_interval

_LINKS = 3  # on which the exact chance is quick
_EVENTS = {"least": 25, "wanted": 1000}  # ancestries that coalesce, at the tolerance
_STEPS, _MOST_PATHS = 2 * 10**7, 10**6  # of segments through a generation, in about a second
_FINEST = 1.02  # ratio of two sizes or times that are simulated apart


class _OutOfReachError(Exception):
    pass


@dataclass(frozen=True)
class Ancestries:
    model: Model
    founders: Haplotypes | None  # for their sexes
    tolerance: float
    seed: int

    def last_generation(self, N: int) -> Answer:
        def last(within: Callable[[int, int], bool]) -> int | None:
            return last_where(partial(within, N), limits.GENERATIONS)

        return self._answer(last, last_within(self._on_few, self.tolerance, self.model, N))

    def least_size(self, t: int) -> Answer:
        def least(within: Callable[[int, int], bool]) -> int | None:
            return least_size_where(lambda N: within(N, t), self.model)

        answer = self._answer(least, least_within(self._on_few, self.tolerance, self.model, t))
        if not answer.interval:
            return replace(answer, at_least=bool(answer.measured_on))
        # `last_generation` looks at other generations, and must reach `t` all the same.
        N, share = answer.value, _FINEST - 1
        while N and (last := self.last_generation(N).value) is not None and last < t:
            N, share = self.model.size_from(N * (1 + share)), 2 * share
            N = N if N <= limits.POPULATION else None
        low, high = answer.interval
        return replace(answer, value=N, interval=(low, in_order([N, high])[1]))

    def _on_few(self, N: int, times: Sequence[int]) -> Array:
        """The exact chance on a few of the sites, which is at most that on all."""
        cut = separable(self.model)
        few = cut if is_coalescence_quick(cut, times[-1]) else coarsened(cut, _LINKS)
        return coalescence_path(few, N, times, self.founders)

    def _answer(self, search: Search, on_few: int | None) -> Answer:
        model, paths = separable(self.model), []
        if is_coalescence_quick(model, limits.GENERATIONS):
            return Answer(on_few, "exact")

        @cache
        def chance(N: int, t: int) -> Sequence[float]:
            """With the ends of its 95% interval."""
            if (least := self._on_few(N, [t]).item()) > 2 * self.tolerance:
                return [least] * 3
            steps = t * min(model.n + 1, 1 + t * crossovers(model)) + 1
            count = int(min(_EVENTS["wanted"] / self.tolerance, _STEPS / steps, _MOST_PATHS))
            if count * self.tolerance < _EVENTS["least"]:
                raise _OutOfReachError
            z0 = self.founders and founding(model, self.founders, N)
            asked = np.array([t]), np.zeros(0, int), Block(self.seed, 0, count)
            events = int(kernels.ancestry.run(model, N, *asked, 1, z0).coalesced.sum())
            paths.append(count)
            return [events / count, *map(float, binomial_interval(events, count))]

        def within(end: int, N: int, t: int) -> bool:
            size = model.size_from(_coarse(N, math.floor))
            return chance(size, _coarse(t, math.ceil))[end] <= self.tolerance

        try:
            value, *ends = (search(partial(within, end)) for end in range(3))
        except _OutOfReachError:
            sites = f"{coarsened(model, _LINKS).n + 1} evenly spaced sites alone"
            note = "all are out of reach, and their chance is higher"
            return Answer.on(sites, on_few, "exact", note=note)
        if not paths:
            return Answer(value, "exact")
        return Answer(value, "simulated", in_order(ends), f"{min(paths):,} ancestries")


def _coarse(number: int, rounding: Callable[[float], int]) -> int:
    if number * (_FINEST - 1) < 1:
        return number
    return rounding(_FINEST ** rounding(math.log(number, _FINEST)))
