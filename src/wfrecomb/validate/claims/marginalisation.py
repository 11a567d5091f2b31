"""Proposition 3: a part of the chromosome follows the model on that part alone."""

from wfrecomb.experiments.backward import ANCESTRY, SEGMENTATION
from wfrecomb.experiments.predictions import (
    CUT_LAW,
    SPREAD_LAW,
)
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.laws import conclude_fit, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if grid.has("segmentation", "window_cut_sets"):
        counts, samples = (
            grid.values("segmentation", "window_cut_sets"),
            grid.samples("segmentation"),
        )
        law = grid.theory("window_coefficients")
        yield from tally_rows(
            grid, "segmentation", "window", "window_cuts", counts, samples, law, tolerance
        )
    # It holds at finite N too, for sites with gaps between them, and under every crossover law.
    if grid.has("ancestry", "spread_partitions"):
        counts, samples = grid.values("ancestry", "spread_partitions"), grid.samples("ancestry")
        law = grid.theory("spread_law")
        yield from tally_rows(
            grid, "ancestry", "spread", "spread_partition", counts, samples, law, tolerance
        )


CLAIM = Claim(
    "Simulating the whole chromosome and looking at a part gives the theory of that part alone.",
    "Proposition 3",
    (SEGMENTATION, ANCESTRY),
    (CUT_LAW, SPREAD_LAW),
    _rows,
    conclude_fit,
    needs=(ANCESTRY, SPREAD_LAW),
)
