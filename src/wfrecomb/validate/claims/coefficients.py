"""Theorems 1 and 3: a_G(t) is the law of F_t, and the share pieced together at exactly G."""

from wfrecomb.experiments.backward import SEGMENTATION
from wfrecomb.experiments.founders import FOUNDERS
from wfrecomb.experiments.predictions import COALESCENCE, CUT_LAW
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.laws import conclude_fit, share_rows, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("theory", "coefficients"):
        return
    law = grid.theory("coefficients")
    if grid.has("segmentation"):
        counts, samples = grid.values("segmentation", "cut_sets"), grid.samples("segmentation")
        yield from tally_rows(grid, "segmentation", "cuts", "cuts", counts, samples, law, tolerance)
    if grid.has("founders"):
        # An individual's crossovers follow F_t until two of its ancestors coalesce.
        slack = grid.theory("coalescence_probability")[..., None]
        moments = grid.moments("founders", "cuts")
        yield from share_rows(grid, "individuals", "cuts", "cuts", moments, law, tolerance, slack)


CLAIM = Claim(
    "The coefficient a_G(t) is the chance that exactly the links G are cut, and the share of a "
    "population pieced together there.",
    "Theorems 1 and 3",
    (SEGMENTATION, FOUNDERS),
    (CUT_LAW, COALESCENCE),
    _rows,
    conclude_fit,
    needs=(SEGMENTATION,),
    otherwise="it takes at most 12 links",
)
