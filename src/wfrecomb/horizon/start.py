"""A start whose types can be listed: what the theory says of its drift, and samples of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wfrecomb import simulate
from wfrecomb.model import Array, Haplotypes, Model, largest_remainder, limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.theory.patterns import recombination_fraction
from wfrecomb.validate import skew
from wfrecomb.validate.mse_theory import size_for_limit

_SAFE = 0.05  # how close the error must be expected to lie to its limit
# By ploidy: generations of the exact chain of four sites, which is too large to square.
_LONGEST_STEPPED = {1: 5000, 2: 500}
_SECONDS = {"wanted": 5.0, "most": 60.0}  # of one simulation
_REPLICATES = {"least": 100, "most": 4000}
_MOST_VALUES = 2**25
_SECONDS_A_TYPE, _SECONDS_A_PATTERN, _SECONDS_AN_OFFSPRING = 8e-8, 6e-10, 2e-9


@dataclass(frozen=True, eq=False)
class Start:
    """Only the sites that vary are kept. The others change nothing, and cost much."""

    model: Model
    p0: Array

    @classmethod
    def on(cls, marginal: Marginal, model: Model, population: Haplotypes) -> Self:
        p0 = marginal.project(population) / population.weights.sum()
        present = np.argwhere(p0)
        varying = np.flatnonzero((present != present[0]).any(axis=0)).tolist() or [0]
        fixed = tuple(set(range(p0.ndim)) - set(varying))
        return cls(model.marginal([marginal.sites[i] for i in varying]), p0.sum(axis=fixed))

    def counts(self, N: int) -> Array:
        return largest_remainder(self.p0.ravel(), N).reshape(self.p0.shape)

    @property
    def exact_reach(self) -> int:
        """The generations for which the exact second moments can be had."""
        if self.p0.ndim == 4:
            return _LONGEST_STEPPED[self.model.ploidy]
        return limits.GENERATIONS if self.p0.ndim < 4 else -1

    @property
    def limit_reach(self) -> int:
        """Generations of the recursion for `mse_constant` that take a few seconds."""
        steps = max(300, min(10**5, 10**9 // (self.p0.ndim * self.p0.size**2)))
        return steps if self.model.is_papers else steps // 5

    @property
    def relaxation(self) -> float:
        """The generations after which under 1% of any linkage disequilibrium is left."""
        links = np.flatnonzero(self.model.rho).tolist()
        weakest = min((recombination_fraction(self.model, (i, i + 1)) for i in links), default=1)
        return 5 // max(weakest, 1e-300) + 1

    def is_in_limit(self, N: int, t: int) -> bool:
        return bool(N >= size_for_limit(self.p0.ndim, self.p0.size, t, _SAFE))

    def sample(self, N: int, times: Sequence[int], seed: int) -> Array | None:
        """Frequencies as [replicate, time, type], or None if enough of them would take too long."""
        costs = {simulate.counts: math.inf}
        if not kernels.counts.obstacle(self.model, self.p0.shape):
            patterns = 0 if self.model.is_single else 2**self.model.n
            costs[simulate.counts] = self.p0.size * (
                _SECONDS_A_TYPE + _SECONDS_A_PATTERN * patterns
            )
        if N <= limits.INDIVIDUALS:
            costs[simulate.individuals] = _SECONDS_AN_OFFSPRING * N * self.model.ploidy
        engine = min(costs, key=costs.__getitem__)
        seconds, values = costs[engine] * max(times[-1], 1), len(times) * self.p0.size
        diversity, lost = float((self.p0 * (1 - self.p0)).sum()), skew.lost_diversity(N, times[-1])
        least = max(_REPLICATES["least"], int(skew.samples_for_error(diversity, lost)))
        if least * seconds > _SECONDS["most"] or least * values > _MOST_VALUES:
            return None
        wanted = min(_SECONDS["wanted"] / seconds, _MOST_VALUES / values, _REPLICATES["most"])
        replicates = max(least, int(wanted))
        runs = engine(
            self.model,
            self.counts(N),
            times[-1],
            replicates=replicates,
            seed=seed,
            generations=times,
        )
        return np.asarray(runs["counts"].values / N)
