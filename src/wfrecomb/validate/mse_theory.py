"""What the theory says about the error of a forward population, for the claims that need it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wfrecomb.experiments.scope import MOST_PANELS
from wfrecomb.model import Array
from wfrecomb.theory.infinite.fluctuations import mse_remainder_bound
from wfrecomb.theory.support import has_constant, has_fixed_sizes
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
    prefix: str  # of the error that has a constant: "panel_" if that of whole haplotypes has none
    limit: Array  # that constant over N
    exact: Array | None
    remainder: Array  # a proved bound on |MSE - limit|
    large: Array  # whether the cell is large enough for the limit
    enough: Array  # an N that should be

    @classmethod
    def of(cls, grid: StoredGrid, tolerance: float) -> Self:
        names = [
            x for x in ("mse_constant", "mse_limit", "panel_mse_limit") if grid.has("theory", x)
        ]
        constant = grid.theory(names[0]) if names else 0 * grid.theory("heterozygosity")
        limit, marginals = np.where(constant > 1e-14, constant, 0) / grid.N, grid.attrs["marginals"]
        sites, types = max(map(len, marginals)), len(grid.labels("haplotype")) / len(marginals)
        enough = size_for_limit(sites, types, grid.t, min(tolerance / 2, 0.1))
        # Neither the samples nor the constant under test have a say in which cells are large.
        large = grid.effective_size >= enough
        for prefix in _exact_prefixes(grid):
            mse, own_limit = (grid.theory(f"{prefix}mse{end}") for end in ("", "_limit"))
            close = np.abs(grid.N * mse - own_limit) <= own_limit * tolerance / 4
            # Once drift is strong, the error can cross its limit by chance.
            large = close & (large if prefix else grid.t <= grid.effective_size * tolerance)
        return cls(
            grid,
            tolerance,
            "panel_" * (names == ["panel_mse_limit"]),
            limit,
            grid.theory("mse") if grid.has("theory", "mse") else None,
            len(marginals) * mse_remainder_bound(sites, grid.N, grid.t, grid.meiosis),
            large & (limit > 0),
            enough * (grid.N / grid.effective_size),
        )

    @property
    def has_limit(self) -> bool:
        """Whether the error of whole haplotypes has a known one."""
        return self.grid.has("theory", "mse_constant") or self.exact is not None

    @property
    def expected(self) -> Array:
        if self.exact is not None:
            return self.exact
        return self.limit if self.has_limit else np.nan * self.limit

    def mean_columns(self, engine: str, name: str = "error") -> dict[str, Any]:
        p0 = self.grid.theory("initial")
        diversity = (p0 * (1 - p0)).sum(axis=-1) / len(self.grid.attrs["marginals"])
        mean, variance, samples = self.grid.moments(engine, name)
        lost = self.grid.lost_diversity
        needed = skew.samples_for_error(diversity, lost, variance / np.maximum(mean, 1e-150) ** 2)
        return mean_columns(mean, variance, samples, needed)

    def fit_columns(self, engine: str) -> dict[str, Array]:
        """What a fit against N needs to know of each row."""
        grid, error = self.grid, self.mean_columns(engine, f"{self.prefix}error")
        # A sample that falls short also understates its spread.
        se = error["se"] * np.maximum(1, self.limit / np.maximum(error["estimate"], 1e-300))
        allowed = self.limit * self.tolerance / 2 + _CLEARLY * se
        missed = ~np.isnan(error["low"]) & (np.abs(error["estimate"] - self.limit) > allowed)
        return {
            "limit": self.limit,
            "large": self.large,
            "enough": self.enough,
            "missed": self.large & missed,
            "has_limit": np.array(self.has_limit),
            "scales": np.array(not has_fixed_sizes(grid.meiosis)),
            "recombining": grid.recombining_size,
            "traceless": ~self._shows_recombination(error["samples"]),
        }

    def _shows_recombination(self, samples: int) -> Array:
        """Whether the populations' mean or spread would be another without it."""
        p0, p = self.grid.theory("initial"), self.grid.theory("solution")
        without = self.grid.t * (p0 * (1 - p0)).sum(axis=-1) / self.grid.effective_size
        moved = samples * ((p - p0) ** 2).sum(axis=-1) >= _CLEARLY**2 * self.limit
        return np.asarray(moved | (np.abs(self.limit - without) > self.tolerance * self.limit))

    def p_mse(self, engine: str) -> Array:
        """Against the exact MSE, or else against the limit and the bound on its remainder."""
        if not self.has_limit:
            return self.expected
        slack = self.remainder if self.exact is None else 0
        return self.p_between(engine, "error", self.expected - slack, self.expected + slack)

    def panel_rows(self, engine: str) -> Rows:
        """The exact error on a few sites at a time, where that of all is out of reach."""
        if self.grid.has("theory", "panel_mse"):
            exact, columns = self.grid.theory("panel_mse"), self.mean_columns(engine, "panel_error")
            p = self.p_between(engine, "panel_error", exact, exact)
            fit = self.fit_columns(engine) if self.prefix else {}
            yield self.grid.rows(engine, "panel_mse", **columns, **fit, expected=exact, p=p)

    def p_between(self, engine: str, name: str, low: Array, high: Array) -> Array:
        mean, variance, samples = self.grid.moments(engine, name)
        largest = 2.0 * (
            MOST_PANELS if name == "panel_error" else len(self.grid.attrs["marginals"])
        )
        low, high = np.maximum(low, 0) * (1 - _DIGITS), np.minimum(high, largest) * (1 + _DIGITS)
        if self.grid.meiosis.has_standard_ancestry:
            below = statistics.p_mean_below(mean + _ROUNDING, samples, low, largest * low)
        else:  # no residuals show too little drift, and this has more power where there is much
            below = statistics.p_mean_above(
                largest - mean, variance, samples, largest - low + 1e-14
            )
        above = statistics.p_mean_above(mean, variance, samples, high + _ROUNDING)
        return statistics.both_sides(above, below)


def _exact_prefixes(grid: StoredGrid) -> list[str]:
    """Of the variables that hold the exact error: the whole's, the panels', or neither."""
    return [prefix for prefix in ("", "panel_") if grid.has("theory", f"{prefix}mse_limit")]


def constant_rows(grid: StoredGrid) -> Rows:
    """The constant against the limit of the exact error. They may differ by rounding alone."""
    for prefix in _exact_prefixes(grid) if grid.forward and has_constant(grid.meiosis) else ():
        constant, limit = (grid.theory(f"{prefix}mse_{end}") for end in ("constant", "limit"))
        # An older store's constant was extrapolated once its second differences fell below 10⁻¹⁴.
        rounding = (1e-4 + 1e-14 * grid.t**2) * limit + grid.t * (1e-9 + 1e-14 * grid.t)
        agree = np.abs(constant - limit) <= rounding
        yield grid.rows(
            "theory", f"{prefix}mse_constant", estimate=constant, expected=limit, p=1.0 * agree
        )
