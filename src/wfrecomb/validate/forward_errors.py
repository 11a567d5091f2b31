"""What the theory says about the error of a forward population, for the claims that need it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate import statistics
from wfrecomb.validate.grid import StoredGrid

_ROUNDING = 1e-22  # a squared error that comes from the last digits of p_t


@dataclass(frozen=True)
class ErrorTheory:
    """Arrays over [N, rho, t]."""

    limit: Array  # mse_constant / N
    exact: Array | None
    allowance: Array  # bounds |MSE/limit - 1|; NaN where N is too small for that to hold
    large: Array  # whether the cell is large enough for the limit
    enough: Array  # an N that certainly is
    kurtosis: Array  # bounds E X² / (E X)² for the squared error X
    largest: float  # X can be

    @classmethod
    def of(cls, grid: StoredGrid, tolerance: float) -> Self:
        constant = grid.theory("mse_constant")
        limit = np.where(constant > 1e-14, constant, 0) / grid.N
        marginals = grid.attrs["marginals"]
        scale = max(map(len, marginals)) * grid.t
        enough = np.round(scale / min(tolerance / 2, 0.1))
        allowance = np.where(grid.N >= enough, scale / grid.N, np.nan) + 0 * limit
        exact = grid.theory("mse") if grid.has("theory", "mse") else None
        large = ~np.isnan(allowance)
        if exact is not None:
            large |= np.abs(exact - limit) <= limit * tolerance / 4
        diversity = np.maximum(grid.theory("initial_diversity"), 1e-100)
        kurtosis = 3 + 8 * grid.t / (grid.N * diversity)
        return cls(
            limit, exact, allowance, large & (limit > 0), enough, kurtosis, 2.0 * len(marginals)
        )

    @property
    def expected(self) -> Array:
        return self.limit if self.exact is None else self.exact

    @property
    def columns(self) -> dict[str, Array]:
        """What a fit against N needs to know of each row."""
        return {"limit": self.limit, "large": self.large, "enough": self.enough}

    def p_mse(self, mean: Array, variance: Array, samples: int) -> Array:
        """Against the exact MSE, or else the limit in the cells that are large enough."""
        slack = self.allowance if self.exact is None else 1e-6
        low, high = self.expected * (1 - slack), self.expected * (1 + slack)
        return self.p_between(mean, variance, samples, low, high)

    def p_between(
        self, mean: Array, variance: Array, samples: int, low: Array, high: Array
    ) -> Array:
        square = np.minimum(self.kurtosis * low**2, self.largest * low)
        return statistics.both_sides(
            statistics.p_mean_above(mean, variance, samples, high + _ROUNDING),
            statistics.p_mean_below(mean + _ROUNDING, samples, low, square),
        )
