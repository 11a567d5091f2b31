"""Summary rows that describe a sweep and decide no verdict."""

import numpy as np

from wfrecomb.validate import skew
from wfrecomb.validate.columns import mean_columns
from wfrecomb.validate.stored_grid import Rows, StoredGrid

_LEAST = {"ancestors": 1, "segments": 1, "trapped": 0}


def describe(grid: StoredGrid) -> Rows:
    for quantity, least in _LEAST.items() if grid.has("ancestry") else ():
        mean, variance, samples = grid.moments("ancestry", quantity)
        needed = np.where(grid.t > 0, skew.samples_for_count(mean, variance, least), 0)
        yield grid.rows("ancestry", quantity, **mean_columns(mean, variance, samples, needed))
    for engine in grid.forward:
        if grid.has(engine, "ld_moments") and grid.has("theory", "ld"):
            yield from _linkage(grid, engine)


def _linkage(grid: StoredGrid, engine: str) -> Rows:
    (mean, variance, samples), expected = grid.moments(engine, "ld"), grid.theory("ld")
    name = "initial_rarity" if grid.has("theory", "initial_rarity") else "initial_ld"
    rarity, lost = np.abs(grid.theory(name)), grid.lost_diversity
    for i, pair in enumerate(grid.labels("pair")):
        # D is 0 unless both sites still vary.
        varying = np.where(
            rarity[..., i] > 0, np.maximum(rarity[..., i] * (1 - lost) ** 3, 1e-14), 0
        )
        needed = skew.samples_for_share(varying, lost)
        columns = mean_columns(mean[..., i], variance[..., i], samples, needed, least=-np.inf)
        yield grid.rows(engine, f"ld[{pair}]", **columns, expected=expected[..., i])
