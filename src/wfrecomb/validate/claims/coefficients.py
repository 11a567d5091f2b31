"""Theorems 1 and 3: a_G(t) is the law of F_t, and the share pieced together at exactly G.

With many crossovers the coefficients belong to partitions, and the ancestry without coalescence
takes the place of F_t.
"""

from wfrecomb.experiments.backward import SEGMENTATION, UNMERGED
from wfrecomb.experiments.founders import FOUNDERS
from wfrecomb.experiments.predictions import COALESCENCE, CUT_LAW, UNMERGED_LAW
from wfrecomb.theory.support import has_cut_sets
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.stats.laws import conclude_fit, share_rows, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if has_cut_sets(grid.meiosis):
        theory, group, variable, name, axis = (
            "coefficients",
            "segmentation",
            "cut_sets",
            "cuts",
            "cuts",
        )
    else:
        theory, group, variable = "partition_coefficients", "unmerged", "partitions"
        name, axis = "coefficient", "partition"
    if not grid.has("theory", theory):
        return
    law = grid.theory(theory)
    if grid.has(group):
        counts, samples = grid.values(group, variable), grid.samples(group)
        yield from tally_rows(grid, "segmentation", name, axis, counts, samples, law, tolerance)
    if grid.has("founders") and grid.meiosis.has_standard_splits:
        # An individual's ancestry follows that law until two of its ancestors coalesce.
        slack = grid.theory("coalescence_probability")[..., None]
        moments = grid.moments("founders", axis)
        yield from share_rows(grid, "individuals", name, axis, moments, law, tolerance, slack)


CLAIM = Claim(
    "The coefficient a_G(t) is the chance that crossovers have cut exactly the links G, and the "
    "share of a large population with that ancestry.",
    "Theorems 1 and 3",
    (SEGMENTATION, UNMERGED, FOUNDERS),
    (CUT_LAW, UNMERGED_LAW, COALESCENCE),
    _rows,
    conclude_fit,
    needs=(),
    otherwise="it needs the ancestry engine, and at most 12 links, or 6 with many crossovers. "
    "Options of the life cycle can lower that to 5",
    beyond_paper="The coefficients give the chance of each way to divide the sites among "
    "ancestors that never coalesce, and the share of a large population with that ancestry.",
)
