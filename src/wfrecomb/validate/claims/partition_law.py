"""Proposition 2: the partition process has its exact law, which is within O(1/N) of F_t's."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.backward import ANCESTRY
from wfrecomb.experiments.founders import FOUNDERS
from wfrecomb.experiments.predictions import (
    COALESCENCE,
    PARTITION_LAW,
)
from wfrecomb.theory.finite.partitions import is_ordered, partitions
from wfrecomb.theory.support import has_cut_sets, has_fixed_sizes
from wfrecomb.validate.claim import Claim, Conclusion, Remedy
from wfrecomb.validate.columns import event_columns, scaled
from wfrecomb.validate.finite_size import shows_size, size_remedy
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stats.laws import conclude_fit, share_rows, tally_rows
from wfrecomb.validate.stats.scaling import GROWING_SIZES, fit_scaling
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

_FALLING = {
    "partition_distance": "the distance from an infinite population",
    "p_unordered": "the chance of an ancestor with separate segments",
}


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("theory", "partition_law"):
        return
    law, name = grid.theory("partition_law"), "partition"
    if grid.has("founders"):
        moments = grid.moments("founders", name)
        yield from share_rows(grid, "individuals", name, name, moments, law, tolerance)
    if not grid.has("ancestry"):
        return
    counts, samples = grid.values("ancestry", "partitions"), grid.samples("ancestry")
    yield from tally_rows(grid, "ancestry", name, name, counts, samples, law, tolerance)
    excess, limit = grid.theory("partition_excess"), grid.theory("partition_limit")
    unordered = np.array([not is_ordered(sigma) for sigma in partitions(grid.n + 1)])
    bound = grid.coalescence_bound
    large = (bound <= tolerance) | (grid.theory("coalescence_probability") <= tolerance / 2)
    if not grid.meiosis.has_standard_ancestry:  # selfing coalesces at any N
        large = grid.n * (grid.n + 1) * grid.lost_diversity <= tolerance
    # The distance in total variation is the excess on the partitions that finite N favours.
    for quantity, chosen in zip(_FALLING, (excess > 0, unordered), strict=True):
        if chosen is unordered and not has_cut_sets(grid.meiosis):
            continue  # many crossovers make unordered partitions at any N
        events, exact = (counts * chosen).sum(axis=-1), (excess * chosen).sum(axis=-1)
        chance = (law * chosen).sum(axis=-1).clip(0, 1)
        columns = scaled(event_columns(events, samples), 1.0, -(limit * chosen).sum(axis=-1))
        yield grid.rows(
            "ancestry",
            quantity,
            **columns,
            expected=exact,
            bound=bound,
            p=statistics.p_binomial(events, samples, chance),
            shows_size=shows_size(columns["estimate"], exact, 0, chance * (1 - chance), samples),
            limit=1 / grid.N,
            large=large & (exact > 0),
            scales=not has_fixed_sizes(grid.meiosis),
        )


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    fit = conclude_fit(rows, tolerance)
    if not rows["sized"].any():
        return replace(fit, finding=f"{fit.finding} In a selfed line, they are the same at any N.")
    enough = "N ≥" if rows["standard"].all() else "an N whose effective size is at least"
    remedy, evidence, slopes = fit.remedy, dict(fit.evidence), []
    for quantity, words in _FALLING.items():
        cells = rows[rows["quantity"] == quantity]
        exact = fit_scaling(cells.assign(estimate=cells["expected"], se=0.0)).slope
        simulated = fit_scaling(cells[cells["shows_size"].notna()])
        evidence[quantity] = {
            "exact_slope": exact and exact.estimate,
            "simulated_slope": simulated.evidence["slope"],
        }
        if exact:
            slopes.append(f" In theory, {words} falls with N to the power {exact}.")
        # Two sites have no unordered partition.
        if (exact or quantity == "partition_distance") and not (
            exact and exact.within(-1, tolerance)
        ):
            remedy = remedy or Remedy(
                "A slope needs the ancestry engine at two N where coalescence is rare. "
                f"Add {enough} 10·n(n+1)t, and 100 times that."
                if cells["scales"].all()
                else GROWING_SIZES
            )
    finding = fit.finding + "".join(slopes)
    return Conclusion.confirmed_unless(remedy or size_remedy(rows), finding, fit.cells, evidence)


CLAIM = Claim(
    "The sites are divided among ancestors with the exact probabilities, whose distance from "
    "those of an infinite population falls as 1/N.",
    "Proposition 2",
    (ANCESTRY, FOUNDERS),
    (PARTITION_LAW, COALESCENCE),
    _rows,
    _conclude,
    needs=(PARTITION_LAW, ANCESTRY),
)
