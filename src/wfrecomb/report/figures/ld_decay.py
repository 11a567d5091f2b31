"""The decay of linkage disequilibrium."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    log_axes,
    or_none,
    points,
)
from wfrecomb.report.results import Results, size_label, spread, typical_model

_LEAST_LD = 0.005  # below this, D_t/D_0 is mostly noise


def _ld_table(results: Results) -> pd.DataFrame | None:
    grid, rows = results.grids[-1], results.rows("ld[")
    if grid.n < 2 or rows.empty or not grid.has("theory", "ld"):
        return None
    j, label, model = typical_model(grid)
    rows = rows[(rows["n"] == grid.n) & (rows["rho"] == label)]
    # The least N at which drift does not swamp the means, or else the largest.
    sizes = grid.labels("N")
    i = min(int(np.searchsorted(sizes, 20 * grid.t.max())), len(sizes) - 1)
    pairs = pd.DataFrame(
        {
            "quantity": [f"ld[{pair}]" for pair in grid.labels("pair")],
            "distance": [
                model.marginal(list(map(int, pair.split()))).rho[0] for pair in grid.labels("pair")
            ],
            "initial": grid.theory("initial_ld")[i, j, 0],
        }
    )
    pairs = pairs[(pairs["initial"].abs() >= _LEAST_LD) & (pairs["distance"] > 0)]
    times = spread([t for t in grid.labels("t") if t], 3)
    return or_none(rows[(rows["N"] == sizes[i]) & rows["t"].isin(times)].merge(pairs))


def _ld_decay(ax: Axes, table: pd.DataFrame) -> None:
    legend, N = Legend(), table["N"].iloc[0]
    distance = np.geomspace(
        table["distance"].min() / 1.2, min(table["distance"].max() * 1.2, 1), 50
    )
    for i, (t, rows) in enumerate(table.groupby("t")):
        curve(ax, distance, ((1 - distance) * (1 - 1 / N)) ** t, f"C{i}")
        legend.line(f"t = {t:,}", f"C{i}")
        for engine, found in rows.groupby("engine"):
            points(ax, found["distance"], found, f"C{i}", engine, found["initial"])
    legend.engines(table)
    ax.set(
        xlabel="distance r between two sites (Morgans)",
        ylabel="mean Dₜ / D₀",
        title=size_label(N),
    )
    log_axes(ax, y=False)
    legend.show(ax)


FIGURE = Figure(
    "The decay of linkage disequilibrium",
    "Linkage disequilibrium between pairs of sites, relative to its initial value, with 95% "
    "intervals. Lines are its exact mean at finite N, ((1 − r)(1 − 1/N))^t.",
    _ld_table,
    (_ld_decay,),
    columns=1,
)
