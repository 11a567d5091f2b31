"""The law of large numbers."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    GREY,
    Figure,
    Legend,
    against_N,
    curve,
    each_series,
    log_axes,
    or_none,
    points,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    some_series,
)


def _lln_table(results: Results) -> pd.DataFrame | None:
    constants = results.rows("n_mse").rename(columns={"expected": "constant"})
    keys = ["engine", "N", *SERIES]
    return or_none(some_series(results.rows("mse")).merge(constants[[*keys, "constant"]], on=keys))


def _errors(ax: Axes, table: pd.DataFrame) -> None:
    predicted = table.assign(expected=table["constant"] / table["N"])
    against_N(ax, predicted, "mean squared error", "constant / N").show(ax)


def _ratios(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    ax.axhline(1, color=GREY, linewidth=0.6)
    step = max(table["N"].max() / table["N"].min(), 4) ** 0.016  # to set the series apart
    for i, (colour, _, series) in enumerate(each_series(table)):
        series = series[series["constant"] > 1e-14]
        limit = series["constant"] / series["N"]
        for engine, rows in series.groupby("engine"):
            points(
                ax,
                rows["N"] * step ** (i - 1 + 0.4 * (engine == "counts")),
                rows,
                colour,
                engine,
                limit[rows.index],
            )
        if not np.allclose(series["expected"], limit, rtol=1e-9, atol=0):
            curve(ax, series["N"], series["expected"] / limit, colour)
            legend.line("exact at finite N", colour)
    legend.line("limit")
    ax.set(xlabel="population size N", ylabel="N · MSE / constant")
    log_axes(ax, y=False)
    legend.show(ax)


FIGURE = Figure(
    "The law of large numbers",
    "(a) The mean squared error of simulated populations against the solution, with 95% intervals. "
    "Lines are the predicted constant over N; nothing is fitted. (b) The same, divided by that "
    "prediction; points are set slightly apart.",
    _lln_table,
    (_errors, _ratios),
    height=1.0,
)
