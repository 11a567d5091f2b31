"""Fixation against the product measure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    generation_axis,
    or_none,
    points,
)
from wfrecomb.report.results import Results, model_label, size_label, typical_model
from wfrecomb.validate.mse_theory import ErrorTheory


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


FIGURE = Figure(
    "Fixation against the product measure",
    "(a) Finite populations fix on one type, and (b) lose their heterozygosity as (1 − 1/N)^t. (c) "
    "Meanwhile the solution tends to the product measure, and the populations' root-mean-square "
    "distance from it grows. Intervals are 95%.",
    _long_run_table,
    (_fixation, _heterozygosity, _distances),
)
