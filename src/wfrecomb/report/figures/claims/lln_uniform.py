"""The largest error up to t."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    against_N,
    or_none,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    some_series,
)


def _uniform_table(results: Results) -> pd.DataFrame | None:
    rows, tables = some_series(results.rows("max_error")), []
    for grid in results.grids:
        if grid.has("theory", "mse_constant_max"):
            limits = grid.rows("theory", "", estimate=grid.theory("mse_constant_max") / grid.N)
            tables.append(
                limits[["N", *SERIES, "estimate"]].rename(columns={"estimate": "largest_mse"})
            )
    return or_none(rows.merge(pd.concat(tables), on=["N", *SERIES])) if len(rows) else None


def _uniform(ax: Axes, table: pd.DataFrame) -> None:
    rows = table.assign(expected=table["largest_mse"])
    against_N(ax, rows, "mean of the largest error up to t", "largest constant / N").show(ax)


FIGURE = Figure(
    "The largest error up to t",
    "The mean of each population's largest squared error over the generations up to t, with 95% "
    "intervals. Lines fall as 1/N, at the height of the largest mean squared error, which is a "
    "floor.",
    _uniform_table,
    (_uniform,),
    columns=1,
    height=1.05,
)
