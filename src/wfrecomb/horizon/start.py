"""A population to follow, and which methods are within reach for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.marginals import WHOLE_TYPES
from wfrecomb.theory import support
from wfrecomb.theory.infinite.fluctuations import mse_constants, resting_generation, resting_step
from wfrecomb.validate.mse_theory import size_for_limit

SAFE = 0.05  # how close the error must be expected to lie to its limit
_MOST_LISTED = {1: 2**16, 2: 2**16, 3: 2**16, 4: 2048}  # types, by the number of sites
_LIFETIMES = 12  # of the weakest link, after which the limit grows in a straight line
_STAGE, _QUICKENING = 4000, 4
_SECONDS, _FEWEST_STEPS = 5, 200
CHAINED_POINTS = 32  # generations that one pass of a life cycle's chain looks at


@dataclass(frozen=True, eq=False)
class Start:
    """Its sites should all vary: the others change nothing, and cost much."""

    model: Model
    population: Haplotypes
    sites: str = ""  # in words, if they are only some of those that were asked about
    _limit_so_far: list[tuple[int, float]] = field(default_factory=list, init=False)

    @cached_property
    def frequencies(self) -> Array:
        weights = self.population.weights.astype(float)
        return np.asarray(weights / weights.sum())

    @cached_property
    def p0(self) -> Array:
        return replace(self.population, weights=self.frequencies).marginal()

    @property
    def initial(self) -> Array | Haplotypes:
        """As the theory takes it. A life cycle needs to know the founders' pairs."""
        return self.p0 if self.model.is_standard else self.population

    @cached_property
    def is_listed(self) -> bool:
        """Whether there are few enough types to hold a frequency for each."""
        return self.population.types <= _MOST_LISTED.get(self.population.sites, WHOLE_TYPES)

    @cached_property
    def heterozygosity(self) -> float:
        """Of whole haplotypes."""
        p = self.frequencies
        if not self.model.is_standard:  # a haplotype may be in several individuals
            p = replace(self.population, weights=p).merged().weights
        return float((p * (1 - p)).sum())

    @property
    def exact_reach(self) -> int:
        """The generations for which the exact second moments can be had."""
        if not self.model.is_standard:
            return self.chained_reach(CHAINED_POINTS, seconds=2)
        if self.population.sites == 4:
            return (
                support.stepped_generations(self.model) // 4
            )  # since a search takes several passes
        return limits.GENERATIONS if self.population.sites < 4 else -1

    def chained_reach(self, points: int, seconds: float) -> int:
        """The same under a life cycle, for one pass that looks at so many generations."""
        if (sites := self.population.sites) > support.error_sites(self.model):
            return -1
        if sites <= 2:
            return limits.GENERATIONS
        steps = int(seconds / support.chain_seconds(self.model, 2 * sites))
        # Each of the points is traced on its own through the generations before the last change.
        changing = self.model.epochs(self.model.size_from(1))[-1].first
        return max(steps - points * changing, steps // points, math.isqrt(steps))

    @property
    def limit_reach(self) -> int:
        """Generations of the recursion for `mse_constant` that take a few seconds."""
        return max(
            _FEWEST_STEPS, int(_SECONDS / support.covariance_seconds(self.model, self.p0.shape))
        )

    def last_in_limit(self, N: int) -> int:
        """The last generation in which the error is expected to lie close to its limit."""
        return int(N / size_for_limit(self.p0.ndim, self.p0.size, 1, SAFE))

    def limit(self) -> Iterator[tuple[int, float]]:
        """Rising t with `mse_constant`, which is straight between them. They serve every N."""
        for i in count():
            if i == len(self._limit_so_far):
                self._limit_so_far.extend(islice(self._limit, 1))
            if i == len(self._limit_so_far):
                return
            yield self._limit_so_far[i]

    @cached_property
    def _limit(self) -> Iterator[tuple[int, float]]:
        """In stages of ever longer steps, since k generations act as one with links k times longer.

        Each stage starts afresh, and only adds what the constant gains after the stage before.
        """
        model, rest = self.model, resting_generation(self.model, self.p0, _LIFETIMES)
        steps = min(self.limit_reach, _STAGE) // _QUICKENING * _QUICKENING
        t, constant, k = 0, 0.0, 1
        while t < rest:
            for step, scaled in enumerate(islice(mse_constants(model, self.p0), steps + 1)):
                if k * step == t:
                    offset = constant - k * scaled
                elif k * step > t:
                    yield (t := k * step), (constant := offset + k * scaled)
                    if t >= rest:
                        break
            k *= _QUICKENING
            rho = k * self.model.rho
            # A link that is too long for one crossover is at rest by now, at any length.
            is_too_long = rho.sum() > model.longest_map
            model = replace(model, rho=np.minimum(rho, 1 / len(rho)) if is_too_long else rho)
        if t < (last := limits.GENERATIONS):
            yield last, constant + (last - t) * resting_step(self.model, self.p0)
