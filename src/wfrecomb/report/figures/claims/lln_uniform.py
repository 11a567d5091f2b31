"""The largest error up to t."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb.report.figures.plotting import MARKS, Figure, Panel, curves, not_zero
from wfrecomb.report.results import Results
from wfrecomb.validate.stored_grid import StoredGrid


def _table(results: Results) -> pd.DataFrame | None:
    if (rows := results.rows("max_error")).empty:
        return None

    def floor(grid: StoredGrid) -> Any:
        is_known = grid.has("theory", "mse_constant_max")
        return grid.theory("mse_constant_max") / grid.N if is_known else np.nan

    limits = pd.concat(results.cells_of(grid, largest_mse=floor(grid)) for grid in results.grids)
    return rows.merge(limits.drop(columns=["engine", "quantity", "estimate"]))


FIGURE = Figure(
    "The largest error up to t",
    "Each population's largest squared error over the generations up to t. For large N, its mean "
    f"lies above the largest of the mean errors, which falls as 1/N if all sizes grow together. "
    f"That floor is drawn where it is known. {MARKS}",
    _table,
    (
        Panel(
            partial(
                curves,
                ylabel="largest squared error up to t",
                log=True,
                lines={"largest_mse": "floor for large N"},
            ),
            rows=not_zero,
        ),
    ),
    columns=1,
    sums_errors=True,
)
