"""The variance of the allele frequency among replicates, at every site."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.genomes.mosaic import GENOMES, MOSAIC
from wfrecomb.model import Array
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


def changes_by_site(grid: StoredGrid, cell: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """In a cell (N, rho, t): the founders' frequencies, and the simulated and exact mean squared
    changes from them. Those are the variances, wherever the mean stays as it was."""
    start, samples = grid.variable("theory", "site_start")[cell[:2]].values, grid.samples("mosaic")
    seen, exact = (
        (grid.variable(group, "site_mean")[cell].values - start) ** 2
        + grid.variable(group, "site_variance")[cell].values * factor
        for group, factor in (("mosaic", 1 - 1 / samples), ("theory", 1))
    )
    return start, seen, exact


def _worst_site(grid: StoredGrid, cell: tuple[int, ...]) -> tuple[float, float, float]:
    """Its two changes, and a p-value for all sites, by Hoeffding's bound for bounded variables."""
    from scipy.special import rel_entr

    start, seen, exact = changes_by_site(grid, cell)
    largest = np.maximum(start, 1 - start) ** 2
    x = (seen / largest).clip(0, 1)
    nearest = x.clip((exact - ROUNDING) / largest, (exact + ROUNDING) / largest)
    evidence = rel_entr(x, nearest) + rel_entr(1 - x, 1 - nearest)
    site = evidence.argmax()
    p = 2 * len(start) * np.exp(-grid.samples("mosaic") * evidence[site])
    return seen[site], exact[site], min(p, 1.0)


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("mosaic"):
        return
    (mean, variance, samples), exact = grid.moments("mosaic", "change"), grid.theory("change")
    above = statistics.p_mean_above(mean, variance, samples, exact + ROUNDING)
    below = statistics.p_mean_above(1 - mean, variance, samples, 1 - exact + ROUNDING)
    p = statistics.both_sides(above, below)
    for i, region in enumerate(grid.labels("region")[: None if grid.n >= 64 else 1]):
        own, name = (mean[..., i], variance[..., i], samples), f"site_variance[{region}]"
        columns = compared(own, exact[..., i], tolerance * exact[..., i], exact[..., i] > ROUNDING)
        yield grid.rows("mosaic", name, **columns, p=p[..., i])
    worst = np.full((*exact.shape[:3], 3), np.nan)
    for cell in np.argwhere(~np.isnan(mean[..., 0])).tolist():
        worst[*cell] = _worst_site(grid, tuple(cell))
    seen, expected, p = np.moveaxis(worst, -1, 0)
    columns = {"samples": samples, "estimate": seen, "expected": expected, "p": p}
    yield grid.rows("mosaic", "least_fitting_site_variance", **columns)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    pinned, informative = pinned_cells(rows)
    whole = rows[rows["quantity"] == "site_variance[all]"]
    most = whole.loc[whole["expected"].idxmax()]
    finding = (
        f"By generation {most['t']:,.0f}, the variance of a site's frequency averages "
        f"{most['estimate']:.4g} over {most['n'] + 1:,} sites, where the theory has "
        f"{most['expected']:.4g}. No single site departs from its own value."
    )
    if informative:
        finding += (
            f" Along the genome, it is within {100 * tolerance:g}% of the theory, with its 95% "
            f"interval, in {share_of(pinned, informative, 'comparison')}."
        )
    remedy = pinning_remedy(rows, "Nothing drifts. Sweep t > 1, from sites with several alleles.")
    evidence = {"pinned": pinned, "informative": informative}
    return Conclusion.confirmed_unless(remedy, finding, support(rows), evidence)


CLAIM = Claim(
    "At every site, the allele frequency varies among replicates by its exact variance.",
    "Beyond the paper",
    (MOSAIC,),
    (GENOMES,),
    _rows,
    _conclude,
    needs=(MOSAIC,),
)
