"""Figures of the law of large numbers."""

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
    generation_axis,
    literal,
    log_axes,
    or_none,
    points,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    model_label,
    size_label,
    some_series,
    typical_model,
)

_TRAJECTORIES = 12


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


def _trajectory_table(results: Results) -> pd.DataFrame | None:
    grids = [
        g for g in results.grids if g.t.size > 2 and any(g.has(e, "frequency") for e in g.forward)
    ]
    if not grids:
        return None
    grid, tables = grids[-1], []
    (j, label, _), t = typical_model(grid), grid.labels("t")
    solution = grid.theory("solution")[:, j]
    x = int(np.ptp(solution[-1], axis=0).argmax())
    cell = {"n": grid.n, "rho": label, "haplotype": grid.labels("haplotype")[x]}
    for i in range(min(grid.N.size, 3)):
        for engine in grid.forward:
            paths = grid.variable(engine, "frequency")[i, j, :_TRAJECTORIES, :, x].values
            if not np.isnan(paths).any():
                for replicate, path in enumerate(paths):
                    columns = {
                        "t": t,
                        "replicate": replicate,
                        "frequency": path,
                        "solution": solution[i, :, x],
                    }
                    tables.append(
                        pd.DataFrame({"engine": engine, "N": grid.labels("N")[i]} | cell | columns)
                    )
                break
    return pd.concat(tables, ignore_index=True)


def _trajectories(ax: Axes, table: pd.DataFrame) -> None:
    legend, first = Legend(), table.iloc[0]
    for i, (N, rows) in enumerate(table.groupby("N")):
        paths = rows.pivot(index="t", columns="replicate", values="frequency")
        ax.plot(
            paths.index,
            paths.to_numpy(),
            ".-",
            color=f"C{(4, 5, 1)[i]}",
            linewidth=0.4,
            markersize=1.5,
        )
        legend.marker(size_label(N), ".", True, f"C{(4, 5, 1)[i]}")
    curve(ax, rows["t"], rows["solution"], "black")
    legend.line("solution pₜ", "black")
    generation_axis(ax, table["t"])
    ax.set(
        ylabel=f"frequency of {literal(first['haplotype'], 20)}",
        title=model_label(first["n"], first["rho"]),
    )
    legend.show(ax, 2)


LLN = Figure(
    "The law of large numbers",
    "(a) The mean squared error of simulated populations against the solution, with 95% intervals. "
    "Lines are the predicted constant over N; nothing is fitted. (b) The same, divided by that "
    "prediction; points are set slightly apart.",
    _lln_table,
    (_errors, _ratios),
    height=1.0,
)
LLN_UNIFORM = Figure(
    "The largest error up to t",
    "The mean of each population's largest squared error over the generations up to t, with 95% "
    "intervals. Lines fall as 1/N, at the height of the largest mean squared error, which is a "
    "floor.",
    _uniform_table,
    (_uniform,),
    columns=1,
    height=1.05,
)
TRAJECTORIES = Figure(
    "Trajectories close in on the solution",
    "The frequency of the haplotype that changes most, in the first twelve replicates at each N, "
    "and the infinite-population solution.",
    _trajectory_table,
    (_trajectories,),
    columns=1,
)
