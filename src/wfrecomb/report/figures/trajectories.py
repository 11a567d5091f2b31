"""Trajectories close in on the solution."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model.populations import founding
from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    Panel,
    curve,
    generation_axis,
    generations_up_to,
    literal,
)
from wfrecomb.report.results import Results, marginals_of
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.theory.infinite.dynamics import trajectory

_TRAJECTORIES = 12
_JOINED = 10  # generations, from which lines between them pass for a trajectory


def _table(results: Results) -> pd.DataFrame | None:
    """The cells whose frequencies were kept, each from the first engine that ran it."""
    tables = [
        results.cells_of(grid, engine, estimate=grid.moments(engine, "error")[0])
        for grid in results.grids
        for engine in grid.forward
        if grid.t.size > 2 and grid.has(engine, "frequency")
    ]
    cell = ["N", "t", "n", "rho", *results.varied]
    return pd.concat(tables).drop_duplicates(cell)[["engine", *cell]] if tables else None


def _paths(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for grid, j, model, own in results.models(rows):
        population, t = grid.founders, grid.labels("t")
        start, solution = grid.theory("initial")[-1, j], grid.theory("solution")[-1, j]
        change = np.abs(solution - start).max(axis=0)
        x = within = int((change + 1e-9 * start[0]).argmax())  # among equals, the commonest
        for marginal in marginals_of(grid):
            if within < marginal.size:
                break
            within -= marginal.size
        times = generations_up_to(t)
        for N, engine in own[["N", "engine"]].drop_duplicates().to_numpy():
            i = grid.labels("N").tolist().index(N)
            z0 = marginal.restrict(founding(model, population, int(N)))
            exact = trajectory(model.marginal(marginal.sites), z0, times).reshape(len(times), -1)
            course = pd.Series(exact[:, within], times)
            paths = grid.variable(engine, "frequency")[i, j, :_TRAJECTORIES, :, x].values
            cell = results.key(grid, own["rho"].iloc[0]) | {"N": int(N)}
            cell["haplotype"] = grid.labels("haplotype")[x]
            replicate, when = np.indices(paths.shape).reshape(2, -1)
            seen = {"engine": engine, "t": t[when], "replicate": replicate}
            seen |= {"frequency": paths.ravel(), "solution": course[t[when]].to_numpy()}
            theory = {"engine": "theory", "t": times, "solution": course.to_numpy()}
            tables += [pd.DataFrame(cell | seen), pd.DataFrame(cell | theory)]
    return pd.concat(tables, ignore_index=True).astype({"replicate": "Int64"})


def _trajectories(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend, series = Legend(), list(layout.each(table))
    times = table.dropna(subset="replicate")["t"].unique()
    is_joined = len(times) >= min(_JOINED, times.max())
    for i, colour, label, rows in series:
        theory = rows[rows["engine"] == "theory"]
        curve(ax, theory["t"], theory["solution"], "black" if i == series[-1][0] else colour)
        paths = rows.dropna(subset="replicate")
        paths = paths.pivot(index="t", columns="replicate", values="frequency")
        paths.loc[0] = theory["solution"].iloc[0]
        paths = paths.reindex([*sorted(paths.index), np.nan])  # a gap ends each path
        ax.plot(
            np.tile(paths.index, paths.shape[1]),
            paths.to_numpy().T.ravel(),
            "-" if is_joined else "o",
            color=colour if label else "C0",
            linewidth=0.4,
            markerfacecolor="none",
            markersize=1.5 + 3 * (len(series) - i) / (len(series) + 1),
            zorder=1 if is_joined else 3,
        )
        legend.colour(label, colour)
    legend.line("infinite population", "black")
    if not is_joined:
        legend.marker("one population", "o")
    generation_axis(ax, table["t"])
    ax.set_ylabel(f"frequency of {literal(table['haplotype'].iloc[0], 20)}")
    return legend


FIGURE = Figure(
    "Trajectories close in on the solution",
    "The frequency of the haplotype that changes most, in the first replicates, up to "
    f"{_TRAJECTORIES}. They are marked in the generations that were recorded, and joined only "
    "where those are many. The infinite population starts from the same frequencies. Where "
    "rounding to a small N changes them, that N has a line of its own colour.",
    _table,
    (Panel(_trajectories, wishes=Wishes(("t",), ("N",)), detail=_paths),),
    columns=1,
)
