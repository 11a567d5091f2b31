"""Remark 1: a finite population fixes, while p_t tends to the product measure."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    LIMIT,
)
from wfrecomb.theory.support import reaches_equilibrium
from wfrecomb.validate.claim import Claim, Conclusion, pinning_remedy, support
from wfrecomb.validate.columns import event_columns, mean_columns
from wfrecomb.validate.stats import skew, statistics
from wfrecomb.validate.stored_grid import WITNESS_NAMES, Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not (grid.forward and reaches_equilibrium(grid.meiosis)):
        return
    decayed, distance = grid.theory("heterozygosity"), grid.theory("product_distance")
    sites = sum(map(len, grid.attrs["marginals"]))
    # A site that has not fixed has a heterozygosity of at least 2(N - 1)/N², and at most 1.
    most = sites * decayed * grid.copies**2 / (2 * np.maximum(grid.copies - 1, 1))
    moved = np.sqrt(((grid.theory("solution") - grid.theory("initial")) ** 2).sum(axis=-1))
    at_rest = (moved > tolerance / 10) & (distance <= tolerance / 10)
    # Late on, a site still varies with about three times its heterozygosity.
    due = at_rest & (3 * sites * decayed <= tolerance / 2) & (grid.N > 1)
    needed = skew.samples_for_share(
        np.where(decayed > 0, decayed.clip(1e-14), 0), grid.lost_diversity
    )
    for engine in grid.forward:
        moments, unfixed = grid.moments(engine, "heterozygosity"), grid.values(engine, "unfixed")
        columns, p = mean_columns(*moments, needed), statistics.p_share(*moments, decayed, decayed)
        yield grid.rows(engine, "heterozygosity", **columns, expected=decayed, p=p)
        samples = grid.samples(engine)
        columns = event_columns(unfixed, samples)
        yield grid.rows(
            engine,
            "p_unfixed",
            **columns,
            p=statistics.p_binomial(unfixed, samples, decayed, most),
            # Counts only echo Φ: they can refute, but not confirm.
            pinned=np.where(due & (engine in WITNESS_NAMES), columns["high"] <= tolerance, np.nan),
            missed=due & (columns["low"] > tolerance),
            distance=distance,
            moved=moved > tolerance / 10,
            decayed=decayed,
        )
    yield grid.rows("theory", "product_distance", estimate=distance)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    cells = rows[rows["quantity"] == "p_unfixed"]
    order = ["moved", "decayed", "distance"]
    nearest = support(cells).sort_values(order, ascending=[False, True, True], kind="stable")[:1]
    fixed, distance = 1 - nearest["estimate"].item(), nearest["distance"].item()
    finding = (
        f"{fixed:.1%} of populations have fixed. An infinite one is at a distance of "
        f"{distance:.2g} from linkage equilibrium."
    )
    remedy = pinning_remedy(
        cells,
        "Fixation takes about 10·N generations, and linkage equilibrium 5/rho. Sweep a "
        "population in linkage disequilibrium with N = 20 to such a t, with the individuals "
        "engine." + " Keep any later sizes as small." * (not cells["standard"].all()),
    )
    evidence = {"fixed": fixed, "product_distance": distance}
    return Conclusion.confirmed_unless(remedy, finding, nearest, evidence)


CLAIM = Claim(
    "In the long run a finite population fixes on one haplotype, while an infinite one tends to "
    "linkage equilibrium.",
    "Remark 1",
    FORWARD,
    (LIMIT,),
    _rows,
    _conclude,
    needs=FORWARD,
    otherwise="lines that only self fix before they reach linkage equilibrium",
)
