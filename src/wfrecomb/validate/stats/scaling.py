"""How a simulated quantity scales with N: its slope against 1/N, and its height."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.model import limits
from wfrecomb.validate.claim import Remedy, missed_remedy
from wfrecomb.validate.columns import rounded_up
from wfrecomb.validate.stats.statistics import FEWEST_SAMPLES, Z
from wfrecomb.validate.stored_grid import WITNESS_NAMES

if TYPE_CHECKING:
    import pandas as pd

MODEL = ["n", "rho"]
GROWING_SIZES = (
    "The limit needs all sizes to grow together. Set sizes_for to your N, and add values of N that "
    "are 100 and 1,000 times as large."
)
_LEAST_SPAN = 3  # the factor between two N that give a slope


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
        """With two digits of the interval's width."""
        width = self.high - self.low
        digits = max(3, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else 3
        estimate, low, high = (f"{x:.{digits}f}".replace("-", "−") for x in asdict(self).values())
        return f"{estimate} [{low}, {high}]" if width > 0 else estimate


@dataclass(frozen=True)
class Scaling:
    """Pooled over the cells that are large enough for the limit."""

    height: Estimate | None  # N × quantity, over its constant
    slope: Estimate | None  # of log quantity on log N
    cells: "pd.DataFrame"

    @property
    def slope_in_words(self) -> str:
        if not self.slope and not self.cells["scales"].all():
            return "The sizes do not grow with N, so this cannot show how it falls."
        if not self.slope:
            return "One N cannot show how it falls."
        return f"It falls with N to the power {self.slope}, where −1 is predicted."

    @property
    def caveat(self) -> str:
        """For a fit to forward rows that the same drift would give without recombination."""
        words = " Recombination leaves too little trace there to be tested itself."
        return words if self.cells["traceless"].all() else ""

    @property
    def evidence(self) -> dict[str, Any]:
        fits = {"slope": self.slope, "ratio": self.height}
        return {name: fit and asdict(fit) for name, fit in fits.items()} | {
            "cells_fitted": len(self.cells)
        }


def _large(rows: "pd.DataFrame") -> "pd.DataFrame":
    """The first generation is in the limit at every N, so it says nothing about the limit."""
    return rows[rows["large"].eq(True) & (rows["t"] > 1)]


def fit_scaling(rows: "pd.DataFrame") -> Scaling:
    """From rows with `large` and `limit`, the quantity's predicted constant over N.

    A slope needs a model that `scales` all its sizes with N.

    Each model gives one t: the latest that has a slope, or else the latest. Different t share their
    replicates, and what is left is independent. No estimate has a say in that choice.
    """
    cells = _large(rows).dropna(subset="low")
    if cells.empty:
        return Scaling(None, None, cells)
    sizes = cells.groupby([*MODEL, "t"])["N"]
    spans = (sizes.max() >= _LEAST_SPAN * sizes.min()) & cells["scales"].all()
    slopes = spans.rename("has_slope").reset_index()
    chosen = slopes.sort_values(["has_slope", "t"]).drop_duplicates(MODEL, keep="last")
    cells = cells.merge(chosen, on=[*MODEL, "t"])
    ratio, se = ((cells[name] / cells["limit"]).to_numpy() for name in ("estimate", "se"))
    height = Estimate.of(ratio.mean(), np.sqrt((se**2).sum()) / len(cells))
    slope = None
    if cells["has_slope"].any() and (ratio > 0).all():
        size = np.log(cells["N"])
        x = (size - size.groupby([cells[key] for key in MODEL]).transform("mean")).to_numpy()
        weights = x / (x**2).sum()
        error = np.sqrt(((weights * se / ratio) ** 2).sum())
        slope = Estimate.of((weights * np.log(ratio)).sum() - 1, error)
    return Scaling(height, slope, cells)


def conclude_scaling(
    rows: "pd.DataFrame", tolerance: float, height: bool = True
) -> tuple[Scaling, Remedy | None]:
    """The fit to forward rows, and a remedy unless it lies within the tolerance.

    Counts alone only echo Φ, so a model and a t count once individuals have run them at a large N.
    Where the `height` is predicted, one large N is enough.
    """
    telling = _large(rows[rows["N"] >= rows["recombining"]])
    seen = telling[telling["engine"].isin(WITNESS_NAMES)]
    borne_out = telling.merge(seen.dropna(subset="low")[[*MODEL, "t"]].drop_duplicates())
    scaling = fit_scaling(borne_out if len(borne_out) else telling)
    remedy = missed_remedy(rows) or _other_cells(rows, telling, seen, height)
    if remedy:
        return scaling, remedy
    samples = int(rows["samples"].min())
    if samples < FEWEST_SAMPLES or borne_out.empty or scaling.height is None:
        needed = int(rounded_up(max(seen["needed"].min(), 2000)))
        text = f"There are too few replicates for an interval. Use {needed:,}."
        return scaling, Remedy(text, needs_other_cells=False)
    fits = [(scaling.slope, -1.0), (scaling.height if height else None, 1.0)]
    made = [(fit, target) for fit, target in fits if fit]
    # However many cells counts add, the witnesses must come near on their own.
    witnessed = scaling.cells[scaling.cells["engine"].isin(WITNESS_NAMES)]
    own = fit_scaling(witnessed.drop(columns="has_slope")).height or scaling.height
    level = 1 if height else scaling.height.estimate
    is_witnessed = own.within(level, 2 * tolerance * level)
    if made and is_witnessed and all(fit.within(target, tolerance) for fit, target in made):
        return scaling, None
    widest = max((fit.high - fit.low for fit, _ in made), default=0)
    needed = samples * max(4, int(np.ceil((widest / tolerance) ** 2)))
    text = f"An interval reaches outside the tolerance. Raise replicates to {needed:,}."
    return scaling, Remedy(text, needs_other_cells=False)


def _other_cells(
    rows: "pd.DataFrame", telling: "pd.DataFrame", seen: "pd.DataFrame", height: bool
) -> Remedy | None:
    """What the grid lacks, whatever the number of replicates."""
    if not rows["limit"].any() and not rows["has_limit"].any():
        return Remedy("The exact error of this life cycle is out of reach. Use a smaller t.")
    later = rows[(rows["limit"] > 0) & (rows["t"] > 1)]
    if later.empty:
        return Remedy(
            "One generation of drift is too little to test. Use t ≥ 2, and a population with "
            "more than one haplotype."
        )
    if not (later["N"] >= later["recombining"]).any():
        return Remedy(
            "Next to no crossover falls between sites that vary, so recombination is not put to "
            "the test. Use a larger rho, N or t, and two such sites."
        )
    sizes = np.maximum(2 * later["enough"], later["recombining"])
    t, N = int(later.loc[sizes.idxmin(), "t"]), int(rounded_up(max(sizes.min(), 1000)))
    if not rows["scales"].all() and (telling.empty or not height):
        return Remedy(GROWING_SIZES)
    if telling.empty:
        return Remedy(f"The claim is about large populations. Add N = {N:,} or more, at t = {t:,}.")
    if seen.empty:
        return Remedy(
            "The counts engine is built on the theory, so it is evidence only beside the "
            f"individuals engine. Add a sweep of N = {N:,} with `engines: individuals`."
            if N <= limits.INDIVIDUALS
            else "Only the counts engine, which is built on the theory, reaches an N at which "
            "these links recombine. Use a larger rho or t."
        )
    sizes = telling.merge(seen[[*MODEL, "t"]].drop_duplicates()).groupby([*MODEL, "t"])["N"]
    if not height and (sizes.max() < _LEAST_SPAN * sizes.min()).all():
        return Remedy(f"A slope needs a second large N, such as {10 * int(seen['N'].max()):,}.")
    return None
