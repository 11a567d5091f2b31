"""What the theory says about the error of a forward population, for the claims that need it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wfrecomb.experiments.scope import MOST_PANELS
from wfrecomb.model import Array
from wfrecomb.theory.infinite.fluctuations import mse_remainder_bound
from wfrecomb.validate.columns import mean_columns
from wfrecomb.validate.stats import skew, statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

_ROUNDING = 1e-22  # a squared error that comes from the last digits of p_t
_DIGITS = 1e-6  # relative, of the exact error
_CLEARLY = 4.0  # standard errors


def size_for_limit(sites: int, types: float, t: Any, closeness: float) -> Any:
    """An N from which the error tends to lie within `closeness` of its limit.

    It is a rule of thumb, from the worst known case of two blocks with √types alleles each. It says
    where to look for the limit, and refutes nothing.
    """
    return t * (sites + math.sqrt(types) / 2) / closeness


@dataclass(frozen=True)
class ErrorTheory:
    """Arrays over [N, rho, t]."""

    grid: StoredGrid
    tolerance: float
    limit: Array  # mse_constant / N
    exact: Array | None
    remainder: Array  # a proved bound on |MSE - limit|
    large: Array  # whether the cell is large enough for the limit
    enough: Array  # an N that should be

    @classmethod
    def of(cls, grid: StoredGrid, tolerance: float) -> Self:
        constant, marginals = grid.theory("mse_constant"), grid.attrs["marginals"]
        limit = np.where(constant > 1e-14, constant, 0) / grid.N
        sites, types = max(map(len, marginals)), len(grid.labels("haplotype")) / len(marginals)
        enough = size_for_limit(sites, types, grid.t, min(tolerance / 2, 0.1))
        # Neither the samples nor the constant under test have a say in which cells are large.
        large = grid.N >= enough
        for prefix in _exact_prefixes(grid):
            mse, own_limit = (grid.theory(f"{prefix}mse{end}") for end in ("", "_limit"))
            close = np.abs(grid.N * mse - own_limit) <= own_limit * tolerance / 4
            # Once drift is strong, the error can cross its limit by chance.
            large = close & (large if prefix else grid.t <= grid.N * tolerance)
        return cls(
            grid,
            tolerance,
            limit,
            grid.theory("mse") if grid.has("theory", "mse") else None,
            len(marginals) * mse_remainder_bound(sites, grid.N, grid.t, grid.meiosis),
            large & (limit > 0),
            enough,
        )

    @property
    def expected(self) -> Array:
        return self.limit if self.exact is None else self.exact

    def mean_columns(self, engine: str, name: str = "error") -> dict[str, Any]:
        p0 = self.grid.theory("initial")
        diversity = (p0 * (1 - p0)).sum(axis=-1) / len(self.grid.attrs["marginals"])
        mean, variance, samples = self.grid.moments(engine, name)
        lost = self.grid.lost_diversity
        needed = skew.samples_for_error(diversity, lost, variance / np.maximum(mean, 1e-150) ** 2)
        return mean_columns(mean, variance, samples, needed)

    def fit_columns(self, engine: str) -> dict[str, Array]:
        """What a fit against N needs to know of each row."""
        grid, error = self.grid, self.mean_columns(engine)
        # A sample that falls short also understates its spread.
        se = error["se"] * np.maximum(1, self.limit / np.maximum(error["estimate"], 1e-300))
        allowed = self.limit * self.tolerance / 2 + _CLEARLY * se
        missed = ~np.isnan(error["low"]) & (np.abs(error["estimate"] - self.limit) > allowed)
        return {
            "limit": self.limit,
            "large": self.large,
            "enough": self.enough,
            "missed": self.large & missed,
            "recombining": grid.recombining_size,
            "traceless": ~self._shows_recombination(error["samples"]),
        }

    def _shows_recombination(self, samples: int) -> Array:
        """Whether the populations' mean or spread would be another without it."""
        p0, p = self.grid.theory("initial"), self.grid.theory("solution")
        without = self.grid.t * (p0 * (1 - p0)).sum(axis=-1) / self.grid.N
        moved = samples * ((p - p0) ** 2).sum(axis=-1) >= _CLEARLY**2 * self.limit
        return np.asarray(moved | (np.abs(self.limit - without) > self.tolerance * self.limit))

    def p_mse(self, engine: str) -> Array:
        """Against the exact MSE, or else against the limit and the bound on its remainder."""
        slack = self.remainder if self.exact is None else 0
        return self.p_between(engine, "error", self.expected - slack, self.expected + slack)

    def p_between(self, engine: str, name: str, low: Array, high: Array) -> Array:
        mean, variance, samples = self.grid.moments(engine, name)
        largest = 2.0 * (
            MOST_PANELS if name == "panel_error" else len(self.grid.attrs["marginals"])
        )
        low, high = np.maximum(low, 0) * (1 - _DIGITS), np.minimum(high, largest) * (1 + _DIGITS)
        return statistics.both_sides(
            statistics.p_mean_above(mean, variance, samples, high + _ROUNDING),
            statistics.p_mean_below(mean + _ROUNDING, samples, low, largest * low),
        )


def _exact_prefixes(grid: StoredGrid) -> list[str]:
    """Of the variables that hold the exact error: the whole's, the panels', or neither."""
    return [prefix for prefix in ("", "panel_") if grid.has("theory", f"{prefix}mse_limit")]


def constant_rows(grid: StoredGrid) -> Rows:
    """The constant against the limit of the exact error. They may differ by rounding alone."""
    for prefix in _exact_prefixes(grid) if grid.forward else ():
        constant, limit = (grid.theory(f"{prefix}mse_{end}") for end in ("constant", "limit"))
        # An older store's constant was extrapolated once its second differences fell below 10⁻¹⁴.
        rounding = (1e-4 + 1e-14 * grid.t**2) * limit + grid.t * (1e-9 + 1e-14 * grid.t)
        agree = np.abs(constant - limit) <= rounding
        yield grid.rows(
            "theory", f"{prefix}mse_constant", estimate=constant, expected=limit, p=1.0 * agree
        )
