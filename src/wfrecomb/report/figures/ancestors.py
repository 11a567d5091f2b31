"""Ancestors and their segments."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    generation_axis,
    log_axes,
    points,
)
from wfrecomb.report.results import (
    Results,
    model_label,
    size_label,
    spread,
    typical_model,
)


def _ancestors_table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    if grid.n < 7 or not grid.has("ancestry"):
        return None
    (j, label, _), sizes = typical_model(grid), spread(range(grid.N.size), 3)
    rows = results.rows("ancestors", "segments", "trapped")
    rows = rows[
        (rows["n"] == grid.n) & (rows["rho"] == label) & rows["N"].isin(grid.labels("N")[sizes])
    ]
    lengths = grid.values("ancestry", "lengths")[:, j, -1] / grid.samples("ancestry")
    cell = {
        "engine": "ancestry",
        "n": grid.n,
        "rho": label,
        "t": grid.labels("t")[-1],
        "quantity": "segments_by_length",
    }
    by_length = (
        pd.DataFrame(
            cell
            | {"N": grid.labels("N")[i], "length": grid.labels("length"), "estimate": lengths[i]}
        )
        for i in sizes
    )
    return pd.concat([rows, *by_length], ignore_index=True)


def _by_generation(quantity: str, ylabel: str, ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (N, rows) in enumerate(table[table["quantity"] == quantity].groupby("N")):
        points(ax, rows["t"], rows, f"C{i}", "ancestry")
        legend.marker(size_label(N), "D", colour=f"C{i}")
    generation_axis(ax, table["t"])
    ax.set_ylabel(ylabel)
    if quantity == "ancestors":
        ax.set_title(model_label(*table.iloc[0][["n", "rho"]]))
        legend.show(ax, 1)


def _lengths(ax: Axes, table: pd.DataFrame) -> None:
    for i, (_, rows) in enumerate(table[table["quantity"] == "segments_by_length"].groupby("N")):
        ax.plot(rows["length"], rows["estimate"], "D", color=f"C{i}", markerfacecolor="none")
    ax.set(
        xlabel="sites, from x to 2x − 1",
        ylabel="segments of that length",
        title=f"t = {table['t'].max():,}",
    )
    log_axes(ax, y=False)


FIGURE = Figure(
    "Ancestors and their segments",
    "Means over simulated ancestries. (a) The number of genetic ancestors. (b) The sites trapped "
    "between the segments of one ancestor, summed over ancestors. (c) Segments by length.",
    _ancestors_table,
    (
        partial(_by_generation, "ancestors", "ancestors"),
        partial(_by_generation, "trapped", "trapped sites"),
        _lengths,
    ),
    height=0.8,
)
