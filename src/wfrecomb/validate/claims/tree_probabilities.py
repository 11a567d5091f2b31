"""Theorem 4 and Corollary 1: the probability of each ancestral recombination tree."""

from wfrecomb.experiments.backward import SEGMENTATION
from wfrecomb.experiments.predictions import (
    TREE_LAW,
)
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.laws import conclude_fit, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if grid.has("segmentation", "trees"):
        counts, samples = grid.values("segmentation", "trees"), grid.samples("segmentation")
        law = grid.theory("tree_probabilities")
        yield from tally_rows(grid, "segmentation", "tree", "tree", counts, samples, law, tolerance)


CLAIM = Claim(
    "Each topology of the ancestral recombination tree has the probability that the closed form "
    "gives.",
    "Theorem 4, Corollary 1",
    (SEGMENTATION,),
    (TREE_LAW,),
    _rows,
    conclude_fit,
    needs=(SEGMENTATION, TREE_LAW),
)
