"""The grid."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from wfrecomb.report.figures.plotting import Figure, log_ticks, or_none
from wfrecomb.report.results import Results, model_label, size_label, spread


def _grid_table(results: Results) -> pd.DataFrame | None:
    """One row a cell: the root-mean-square error, or failing that the chance of coalescence."""
    rows = (
        results.rows("mse")
        .sort_values("engine")
        .drop_duplicates(["N", "n", "rho", "t"], keep="last")
    )
    rows = rows.assign(quantity="root-mean-square error", estimate=np.sqrt(rows["estimate"]))
    if rows.empty:
        rows = results.rows("p_coalescence_paths").assign(quantity="chance of any coalescence")
    totals = {
        (grid.n, label): model.rho.sum()
        for grid in results.grids
        for label, model in grid.models.items()
    }
    rows = rows.assign(total_rho=[totals[key] for key in zip(rows["n"], rows["rho"], strict=True)])
    columns = ["n", "total_rho", "rho", "t", "N", "quantity", "estimate"]
    return or_none(rows[columns].sort_values(columns))


def _grid(ax: Axes, table: pd.DataFrame) -> None:
    cells = table.pivot(index=["n", "total_rho", "rho", "t"], columns="N", values="estimate")
    values = np.ma.masked_less(np.nan_to_num(cells.to_numpy()), 1e-14)
    low, high = (values.min(), values.max()) if values.count() else (0.1, 1)
    norm = LogNorm(min(low, high / 10), max(high, low * 10))
    image = ax.imshow(values, norm=norm, cmap="viridis", aspect="auto", interpolation="nearest")
    log_ticks(ax.figure.colorbar(image, ax=ax, label=table["quantity"].iloc[0]).ax.yaxis)
    down, across = spread(range(len(cells)), 20), spread(range(cells.shape[1]), 6)
    ax.set_yticks(down, [f"{model_label(n, rho)}, t = {t:,}" for n, _, rho, t in cells.index[down]])
    ax.set_xticks(across, [size_label(N)[4:] for N in cells.columns[across]])
    ax.set_xlabel("population size N")


FIGURE = Figure(
    "The grid",
    "Every cell of the sweep: how far simulated populations are from the infinite-population "
    "solution or, without forward engines, the chance of any coalescence. White is 0.",
    _grid_table,
    (_grid,),
    height=1.1,
)
