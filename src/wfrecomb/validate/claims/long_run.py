"""Remark 1: a finite population fixes, while p_t tends to the product measure."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.validate import statistics
from wfrecomb.validate.claim import Claim, Conclusion
from wfrecomb.validate.grid import FORWARD, Rows, StoredGrid, event_columns, mean_columns

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.forward:
        return
    decayed, distance = grid.theory("heterozygosity"), grid.theory("product_distance")
    sites = sum(map(len, grid.attrs["marginals"]))
    # A site that has not fixed has a heterozygosity of at least 2(N - 1)/N², and at most 1.
    most = sites * decayed * grid.N**2 / (2 * np.maximum(grid.N - 1, 1))
    moved = np.sqrt(((grid.theory("solution") - grid.theory("initial")) ** 2).sum(axis=-1))
    at_rest = (moved > tolerance / 10) & (distance <= tolerance / 10)
    for engine in grid.forward:
        moments, unfixed = grid.moments(engine, "heterozygosity"), grid.values(engine, "unfixed")
        p = statistics.p_share(*moments, decayed, decayed)
        yield grid.rows(engine, "heterozygosity", **mean_columns(*moments), expected=decayed, p=p)
        samples = grid.samples(engine)
        columns, p = (
            event_columns(unfixed, samples),
            statistics.p_binomial(unfixed, samples, decayed, most),
        )
        pinned = np.where(at_rest, columns["high"] <= tolerance, np.nan)
        yield grid.rows(
            engine,
            "p_unfixed",
            **columns,
            p=p,
            pinned=pinned,
            distance=distance,
            moved=moved > tolerance / 10,
        )
    yield grid.rows("theory", "product_distance", estimate=distance)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    cells = rows[rows["quantity"] == "p_unfixed"]
    shown = cells[cells["pinned"] == 1]
    order = ["moved", "estimate", "distance"]
    best = (
        (shown if len(shown) else cells).sort_values(order, ascending=[False, True, True]).iloc[0]
    )
    finding = (
        f"At N = {int(best['N']):,} and t = {int(best['t']):,}, {1 - best['estimate']:.1%} of "
        f"populations have fixed, and p_t is {best['distance']:.2g} from the product measure."
    )
    remedy = (
        "Fixation takes about 10·N generations, and p_t needs 5/rho. Sweep a population in "
        "linkage disequilibrium with N = 20 to such a t, with 100 replicates or more."
    )
    evidence = {"fixed": 1 - best["estimate"], "product_distance": best["distance"]}
    return Conclusion.unless(None if len(shown) else remedy, finding, evidence)


CLAIM = Claim(
    "In the long run a finite population fixes on one type, while p_t tends to the product "
    "measure.",
    "Remark 1",
    FORWARD,
    ("limit",),
    _rows,
    _conclude,
    needs=FORWARD,
)
