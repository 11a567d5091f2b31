"""The decay of linkage disequilibrium."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    log_axes,
    points,
)
from wfrecomb.report.results import Results, size_label, spread, typical_model
from wfrecomb.theory.infinite.dynamics import ld_decay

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
    pairs = pairs[
        (pairs["initial"].abs() >= _LEAST_LD)
        & pairs["distance"].between(0, np.inf, inclusive="neither")
    ]
    times = spread([t for t in grid.labels("t") if t], 3)
    rows = rows[(rows["N"] == sizes[i]) & rows["t"].isin(times)].merge(pairs)
    if rows.empty:
        return None
    longest = min(rows["distance"].max() * 1.2, model.longest_map)
    distances = np.geomspace(rows["distance"].min() / 1.2, longest, 50)
    decay = [
        ld_decay(replace(model, rho=np.array([d])), (0, 1), times, int(sizes[i])) for d in distances
    ]
    curves = (
        pd.DataFrame(
            {"engine": "theory", "N": sizes[i], "t": t, "distance": distances, "decay": column}
        )
        for t, column in zip(times, np.transpose(decay), strict=True)
    )
    return pd.concat([rows, *curves], ignore_index=True)


def _ld_decay(ax: Axes, table: pd.DataFrame) -> None:
    legend, N = Legend(), table["N"].iloc[0]
    for i, (t, rows) in enumerate(table.groupby("t")):
        is_theory = rows["engine"] == "theory"
        curve(ax, rows.loc[is_theory, "distance"], rows.loc[is_theory, "decay"], f"C{i}")
        legend.line(f"t = {t:,}", f"C{i}")
        for engine, found in rows[~is_theory].groupby("engine"):
            points(ax, found["distance"], found, f"C{i}", engine, found["initial"])
    legend.engines(table)
    ax.set(
        xlabel="distance between two sites (Morgans)",
        ylabel="mean Dₜ / D₀",
        title=size_label(N),
    )
    log_axes(ax, y=False)
    legend.show(ax)


FIGURE = Figure(
    "The decay of linkage disequilibrium",
    "Linkage disequilibrium between pairs of sites, relative to its initial value, with 95% "
    "intervals. Lines are its exact mean at finite N: for a recombination fraction r, "
    "((1 − r)(1 − 1/N))^t among haploids and (1 − r − 1/N)^t among diploids.",
    _ld_table,
    (_ld_decay,),
    columns=1,
)
