"""Summary rows that describe a sweep and decide no verdict."""

import numpy as np

from wfrecomb.experiments.segments import LATE
from wfrecomb.validate.columns import mean_columns
from wfrecomb.validate.stats import skew
from wfrecomb.validate.stored_grid import Rows, StoredGrid

_LEAST = {"ancestors": 1, "segments": 1, "trapped": 0}
_STATIONARY = 4  # times N generations, which leave 2% of the junctions still to come


def describe(grid: StoredGrid) -> Rows:
    for quantity, least in _LEAST.items() if grid.has("ancestry") else ():
        mean, variance, samples = grid.moments("ancestry", quantity)
        needed = np.where(grid.t > 0, skew.samples_for_count(mean, variance, least), 0)
        yield grid.rows("ancestry", quantity, **mean_columns(mean, variance, samples, needed))
    if grid.has("chromosome"):
        yield from _continuous(grid)
    for engine in grid.forward:
        if grid.has(engine, "ld_moments") and grid.has("theory", "ld"):
            yield from _linkage(grid, engine)


def _continuous(grid: StoredGrid) -> Rows:
    is_stationary = (grid.t == grid.t.max()) & (LATE * grid.t >= _STATIONARY * grid.N)
    for place, cell in enumerate(grid.scaled_cells):
        ancestors, variance, _ = grid.scaled_moments("ancestors", place)
        needed = np.where(grid.t > 0, skew.samples_for_count(ancestors, variance, 1), 0)
        columns = mean_columns(*grid.scaled_moments("ancestors", place), needed)
        yield grid.rows("chromosome", "ancestors", **cell, **columns)

        mean, variance, samples = grid.scaled_moments("late_ancestors", place)
        columns = mean_columns(np.where(is_stationary, mean, np.nan), variance, samples, needed)
        yield grid.rows("chromosome", "stationary_ancestors", **cell, **columns)

        # Material is trapped only where an ancestor has several segments.
        gaps = grid.scaled_moments("segments", place)[0] - ancestors
        needed = np.where(grid.t > 1, skew.samples_for_count(gaps, gaps, 0), 0)
        columns = mean_columns(*grid.scaled_moments("trapped", place), needed)
        yield grid.rows("chromosome", "trapped", **cell, **columns)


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
