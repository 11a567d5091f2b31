"""The covariance of the frequencies at two sites, against their distance on the map."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.genomes.mosaic import GENOMES, MOSAIC
from wfrecomb.validate.claim import (
    Claim,
    Conclusion,
    pinned_cells,
    pinning_remedy,
    share_of,
    support,
)
from wfrecomb.validate.genomes.rows import ROUNDING, compared
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def quantity(morgans: float) -> str:
    return f"site_covariance[from {100 * morgans:g} cM]"


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    """Too little covariance swells the squared difference of changes, and too much their sum."""
    if not grid.has("mosaic"):
        return
    exact, change = grid.theory("pair_product"), grid.theory("pair_change")
    p = statistics.both_sides(
        *(
            statistics.p_mean_above(*grid.moments("mosaic", name), 2 * square + ROUNDING)
            for name, square in (("sum", change + exact), ("difference", change - exact))
        )
    )
    mean, variance, samples = grid.moments("mosaic", "product")
    mean = np.where(np.isnan(grid.theory("pair_distance")), np.nan, mean)
    margin = tolerance * np.maximum(np.abs(exact), change / 2)
    is_telling = np.abs(exact) > 2 * margin + ROUNDING
    for i, morgans in enumerate(grid.labels("distance")):
        own = mean[..., i], variance[..., i], samples
        columns = compared(own, exact[..., i], margin[..., i], is_telling[..., i], -np.inf)
        yield grid.rows("mosaic", quantity(morgans), **columns, p=p[..., i])


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    pinned, informative = pinned_cells(rows)
    finding = "No two sites are expected to drift together."
    if informative:
        finding = (
            f"Linked sites drift together as the map says: their covariance is within "
            f"{100 * tolerance:g}% of the theory (or of half their variance), with its 95% "
            f"interval, in {share_of(pinned, informative, 'comparison')}."
        )
    remedy = pinning_remedy(rows, "Sweep t > 1, from close sites in linkage disequilibrium.")
    evidence = {"pinned": pinned, "informative": informative}
    return Conclusion.confirmed_unless(remedy, finding, support(rows), evidence)


CLAIM = Claim(
    "The frequencies at two sites have the exact covariance for their distance on the map.",
    "Beyond the paper",
    (MOSAIC,),
    (GENOMES,),
    _rows,
    _conclude,
    needs=(MOSAIC,),
    otherwise="fewer than two sites vary",
)
