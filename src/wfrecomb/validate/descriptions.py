"""Summary rows that describe a sweep and decide no verdict."""

import numpy as np

from wfrecomb.validate.grid import Rows, StoredGrid, mean_columns


def describe(grid: StoredGrid) -> Rows:
    if grid.has("ancestry"):
        for quantity in ("ancestors", "segments", "trapped"):
            yield grid.rows(
                "ancestry", quantity, **mean_columns(*grid.moments("ancestry", quantity))
            )
    for engine in grid.forward:
        if grid.has(engine, "ld_moments") and grid.has("theory", "ld"):
            (mean, variance, samples), expected = grid.moments(engine, "ld"), grid.theory("ld")
            for i, pair in enumerate(grid.labels("pair")):
                columns = mean_columns(mean[..., i], variance[..., i], samples, least=-np.inf)
                yield grid.rows(engine, f"ld[{pair}]", **columns, expected=expected[..., i])
