"""Trajectories close in on the solution."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    generation_axis,
    literal,
)
from wfrecomb.report.results import (
    Results,
    model_label,
    size_label,
    typical_model,
)

_TRAJECTORIES = 12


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


FIGURE = Figure(
    "Trajectories close in on the solution",
    "The frequency of the haplotype that changes most, in the first twelve replicates at each N, "
    "and the infinite-population solution.",
    _trajectory_table,
    (_trajectories,),
    columns=1,
)
