"""Proposition 3: a part of the chromosome follows the model on that part alone."""

from functools import partial

import numpy as np

from wfrecomb.experiments.backward import ANCESTRY, SEGMENTATION
from wfrecomb.experiments.predictions import (
    CUT_LAW,
    SPREAD_LAW,
)
from wfrecomb.experiments.scope import Scope
from wfrecomb.model import Array
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.stats.laws import conclude_fit, is_uncertain, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _parted(grid: StoredGrid, kept: list[int]) -> Array:
    """About the chance that the site furthest from those `kept` has parted from the nearest.

    While it is small, the part is as good as the whole.
    """
    furthest = []
    for model in grid.models.values():
        places = np.append(0, model.mean_rho.clip(max=1).cumsum())
        furthest.append([np.abs(places[:, None] - places[kept]).min(axis=1).max()])
    return np.asarray(-np.expm1(-grid.t * furthest))


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if grid.has("segmentation", "window_cut_sets"):
        counts, samples = (
            grid.values("segmentation", "window_cut_sets"),
            grid.samples("segmentation"),
        )
        law = grid.theory("window_coefficients")
        windows = Scope(grid.n).windows
        parted = [
            _parted(grid, [*window, window.stop]) * is_uncertain(own, tolerance)
            for window, own in zip(windows, np.split(law, len(windows), axis=-1), strict=True)
        ]
        moved = np.max(parted, axis=0)
        yield from tally_rows(
            grid, "segmentation", "window", "window_cuts", counts, samples, law, tolerance, moved
        )
    # It holds at finite N too, for sites with gaps between them, and under every crossover law.
    if grid.has("ancestry", "spread_partitions"):
        counts, samples = grid.values("ancestry", "spread_partitions"), grid.samples("ancestry")
        law, moved = grid.theory("spread_law"), _parted(grid, Scope(grid.n).spread)
        yield from tally_rows(
            grid, "ancestry", "spread", "spread_partition", counts, samples, law, tolerance, moved
        )


CLAIM = Claim(
    "Simulating the whole chromosome and looking at a part gives the theory of that part alone.",
    "Proposition 3",
    (SEGMENTATION, ANCESTRY),
    (CUT_LAW, SPREAD_LAW),
    _rows,
    partial(conclude_fit, takes="crossovers both within the part and outside it"),
    needs=(ANCESTRY, SPREAD_LAW),
)
