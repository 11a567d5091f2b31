"""How a simulated quantity scales with N: its slope against 1/N, and its height."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.validate.statistics import FEWEST_SAMPLES, Z

if TYPE_CHECKING:
    import pandas as pd

MODEL = ["n", "rho"]


@dataclass(frozen=True)
class Estimate:
    estimate: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, se: float) -> "Estimate":
        return cls(float(value), float(value - Z * se), float(value + Z * se))

    def within(self, target: float, tolerance: float) -> bool:
        return target - tolerance <= self.low and self.high <= target + tolerance

    def __str__(self) -> str:
        return f"{self.estimate:.3f} [{self.low:.3f}, {self.high:.3f}]".replace("-", "−")


@dataclass(frozen=True)
class Scaling:
    """Pooled over the cells that are large enough for the limit."""

    height: Estimate | None  # N × quantity, over its constant
    slope: Estimate | None  # of log quantity on log N
    cells: int
    samples: int

    @property
    def evidence(self) -> dict[str, Any]:
        fits = {"slope": self.slope, "ratio": self.height}
        return {name: fit and asdict(fit) for name, fit in fits.items()} | {
            "cells_fitted": self.cells
        }


def fit_scaling(rows: "pd.DataFrame") -> Scaling:
    """From rows with `large` and `limit`, the quantity's predicted constant over N.

    Each model gives one t: the latest of those with the most large N. Different t share their
    replicates, and what is left is independent.
    """
    cells = rows[rows["large"].eq(True) & (rows["samples"] > 1)]
    if cells.empty:
        return Scaling(None, None, 0, 0)
    sizes = cells.groupby([*MODEL, "t"])["N"].nunique().rename("sizes").reset_index()
    chosen = sizes.sort_values(["sizes", "t"]).drop_duplicates(MODEL, keep="last")
    cells = cells.merge(chosen, on=[*MODEL, "t"])
    ratio, se = ((cells[name] / cells["limit"]).to_numpy() for name in ("estimate", "se"))
    height = Estimate.of(ratio.mean(), np.sqrt((se**2).sum()) / len(cells))
    slope = None
    if (cells["sizes"] > 1).any() and (ratio > 0).all():
        size = np.log(cells["N"])
        x = (size - size.groupby([cells[key] for key in MODEL]).transform("mean")).to_numpy()
        weights = x / (x**2).sum()
        error = np.sqrt(((weights * se / ratio) ** 2).sum())
        slope = Estimate.of((weights * np.log(ratio)).sum() - 1, error)
    return Scaling(height, slope, len(cells), int(cells["samples"].min()))


def conclude_scaling(
    rows: "pd.DataFrame", tolerance: float, height: bool = True
) -> tuple[Scaling, str | None]:
    """The fit to forward rows, and a remedy unless it lies within the tolerance.

    Counts alone only echo Φ, so a model counts once individuals have run it at a large N.
    """
    seen = rows[(rows["engine"] == "individuals") & rows["large"].eq(True)]
    scaling = fit_scaling(rows.merge(seen[MODEL].drop_duplicates()) if len(seen) else rows)
    if not (informative := rows["limit"] > 0).any():
        return (
            scaling,
            "The predicted error is 0. Use t ≥ 1 and a population of more than one type.",
        )
    if rows["samples"].min() < FEWEST_SAMPLES:
        return (
            scaling,
            f"There are too few replicates for an interval. Use at least {FEWEST_SAMPLES}; 2,000 "
            "is usual.",
        )
    N = max(1000, 10 ** int(np.ceil(np.log10(rows.loc[informative, "enough"].min()))))
    if scaling.slope is None or scaling.height is None:
        return (
            scaling,
            f"A slope needs two N that are large enough for the limit, such as {N:,} and "
            f"{10 * N:,}.",
        )
    if seen.empty:
        return (
            scaling,
            "The counts engine evaluates Φ, so it is evidence only beside the individuals "
            f"engine. Add N = {N:,}, with that engine.",
        )
    fits = [(scaling.slope, -1.0), *([(scaling.height, 1.0)] if height else [])]
    if all(fit.within(target, tolerance) for fit, target in fits):
        return scaling, None
    widest = max(fit.high - fit.low for fit, _ in fits)
    needed = scaling.samples * max(4, int(np.ceil((widest / tolerance) ** 2)))
    return (
        scaling,
        f"An interval reaches outside the tolerance. Raise replicates to {needed:,}, or spread N "
        "more widely.",
    )
