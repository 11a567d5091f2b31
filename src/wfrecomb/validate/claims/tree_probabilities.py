"""Theorem 4 and Corollary 1: the probability of each ancestral recombination tree."""

from functools import partial

import numpy as np

from wfrecomb.experiments.backward import SEGMENTATION
from wfrecomb.experiments.predictions import (
    TREE_LAW,
)
from wfrecomb.model import Array
from wfrecomb.model.trees import topologies
from wfrecomb.theory.infinite.segmentation import links_of
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.stats.laws import conclude_fit, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _left_to_order(law: Array, n: int) -> Array:
    """The chance of a tree that is not the likeliest for its cuts. The rest is `coefficients`."""
    starts = np.cumsum([0, *(len(topologies(links_of(index))) for index in range(2**n - 1))])
    return np.asarray(1 - np.maximum.reduceat(law, starts, axis=-1).sum(axis=-1))


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if grid.has("segmentation", "trees"):
        counts, samples = grid.values("segmentation", "trees"), grid.samples("segmentation")
        law = grid.theory("tree_probabilities")
        moved = _left_to_order(law, grid.n)
        yield from tally_rows(
            grid, "segmentation", "tree", "tree", counts, samples, law, tolerance, moved
        )


CLAIM = Claim(
    "Each topology of the ancestral recombination tree has the probability that the closed form "
    "gives.",
    "Theorem 4, Corollary 1",
    (SEGMENTATION,),
    (TREE_LAW,),
    _rows,
    partial(conclude_fit, takes="two links that are often both cut, in either order"),
    needs=(SEGMENTATION, TREE_LAW),
)
