"""Figures of what drift does: fixation, and the decay of linkage disequilibrium."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model import marginal_rho
from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    generation_axis,
    log_axes,
    or_none,
    points,
)
from wfrecomb.report.results import Results, model_label, size_label, spread, typical_model
from wfrecomb.validate.forward_errors import ErrorTheory

_LEAST_LD = 0.005  # below this, D_t/D_0 is mostly noise


def _long_run_table(results: Results) -> pd.DataFrame | None:
    rows = results.rows("p_unfixed", "heterozygosity", "product_distance")
    if rows.empty:
        return None
    grid = next(grid for grid in results.grids if grid.n == rows["n"].max())
    errors = (
        grid.rows(engine, "mse", **ErrorTheory.of(grid, 0.1).mean_columns(engine))
        for engine in grid.forward
    )
    rows = pd.concat([rows, *errors])
    chosen = (rows["n"] == grid.n) & (rows["rho"] == typical_model(grid)[1])
    return or_none(rows[chosen & rows["N"].isin(grid.labels("N")[:3])])


def _fixation(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (N, rows) in enumerate(table.groupby("N")):
        legend.line(size_label(N), f"C{i}")
        for engine, found in rows[rows["quantity"] == "p_unfixed"].groupby("engine"):
            fixed = found.assign(
                estimate=1 - found["estimate"], low=1 - found["high"], high=1 - found["low"]
            )
            points(ax, found["t"], fixed, f"C{i}", engine)
    legend.engines(table)
    generation_axis(ax, table["t"])
    ax.set(
        ylabel="share of populations fixed",
        ylim=(-0.04, 1.04),
        title=model_label(*table.iloc[0][["n", "rho"]]),
    )
    legend.show(ax, 1)


def _heterozygosity(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (_, rows) in enumerate(table[table["quantity"] == "heterozygosity"].groupby("N")):
        curve(ax, rows["t"], rows["expected"], f"C{i}")
        for engine, found in rows.groupby("engine"):
            points(ax, found["t"], found, f"C{i}", engine)
    legend.line("exact mean")
    generation_axis(ax, table["t"])
    ax.set_ylabel("heterozygosity")
    legend.show(ax, 1)


def _distances(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (_, rows) in enumerate(table[table["quantity"] == "mse"].groupby("N")):
        roots = rows.assign(**{name: np.sqrt(rows[name]) for name in ("estimate", "low", "high")})
        for engine, found in roots.groupby("engine"):
            points(ax, found["t"], found, f"C{i}", engine)
    rest = table[(table["quantity"] == "product_distance") & (table["N"] == table["N"].max())]
    curve(ax, rest["t"], rest["estimate"], "black")
    legend.marker("populations from pₜ", "o", True)
    legend.line("pₜ from product measure", "black")
    generation_axis(ax, table["t"])
    ax.set_ylabel("distance")
    legend.show(ax, 1)


def _ld_table(results: Results) -> pd.DataFrame | None:
    grid, rows = results.grids[-1], results.rows("ld[")
    if grid.n < 2 or rows.empty or not grid.has("theory", "ld"):
        return None
    j, label, rho = typical_model(grid)
    rows = rows[(rows["n"] == grid.n) & (rows["rho"] == label)]
    # The least N at which drift does not swamp the means, or else the largest.
    sizes = grid.labels("N")
    i = min(int(np.searchsorted(sizes, 20 * grid.t.max())), len(sizes) - 1)
    pairs = pd.DataFrame(
        {
            "quantity": [f"ld[{pair}]" for pair in grid.labels("pair")],
            "distance": [
                marginal_rho(rho, list(map(int, pair.split())))[0] for pair in grid.labels("pair")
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


LONG_RUN = Figure(
    "Fixation against the product measure",
    "(a) Finite populations fix on one type, and (b) lose their heterozygosity as (1 − 1/N)^t. (c) "
    "Meanwhile the solution tends to the product measure, and the populations' root-mean-square "
    "distance from it grows. Intervals are 95%.",
    _long_run_table,
    (_fixation, _heterozygosity, _distances),
)
LD_DECAY = Figure(
    "The decay of linkage disequilibrium",
    "Linkage disequilibrium between pairs of sites, relative to its initial value, with 95% "
    "intervals. Lines are its exact mean at finite N, ((1 − r)(1 − 1/N))^t.",
    _ld_table,
    (_ld_decay,),
    columns=1,
)
