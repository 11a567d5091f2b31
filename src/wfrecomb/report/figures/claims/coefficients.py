"""The coefficients."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.claims.law_panels import category
from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    curve,
    generation_axis,
    points,
)
from wfrecomb.report.results import (
    Results,
    model_label,
    typical_model,
)
from wfrecomb.theory.finite.partitions import coefficient_path
from wfrecomb.theory.infinite.segmentation import first_cut_recursion
from wfrecomb.theory.support import has_cut_sets


def _coefficients_table(results: Results) -> pd.DataFrame | None:
    rows = results.rows("cuts[", "coefficient[")
    if rows.empty:
        return None
    grid = next(grid for grid in results.grids if grid.n == rows["n"].max())
    (_, label, model), t = typical_model(grid), grid.labels("t")
    rows = rows[(rows["n"] == grid.n) & (rows["rho"] == label)]
    rows = rows[rows["N"].isna() | (rows["N"] == rows["N"].max())]
    times = np.unique(
        np.concatenate([np.linspace(0, t[-1], 60), np.geomspace(1, max(t[-1], 1), 40), t]).astype(
            int
        )
    )
    if has_cut_sets(model):
        law, name, axis = first_cut_recursion(model, times.tolist()), "cuts", "cuts"
    else:
        law, name, axis = coefficient_path(model, times.tolist()), "coefficient", "partition"
    names = np.array([f"{name}[{label}]" for label in grid.labels(axis)])
    likeliest = np.sort(np.argsort(-law.max(axis=0), kind="stable")[:8])
    cell = {"engine": "theory", "n": grid.n, "rho": label, "t": times}
    curves = [pd.DataFrame(cell | {"quantity": names[G], "expected": law[:, G]}) for G in likeliest]
    return pd.concat([*curves, rows[rows["quantity"].isin(names[likeliest])]], ignore_index=True)


def _coefficients(ax: Axes, table: pd.DataFrame) -> None:
    legend, index = Legend(), "G" if table["quantity"].iloc[0].startswith("cuts") else "σ"
    for i, (quantity, rows) in enumerate(table.groupby("quantity", sort=False)):
        for engine, found in rows.groupby("engine"):
            if engine == "theory":
                curve(ax, found["t"], found["expected"], f"C{i}")
            else:
                points(ax, found["t"], found, f"C{i}", engine)
        legend.line(f"{index} = {category(quantity)}", f"C{i}")
    legend.engines(table)
    generation_axis(ax, table["t"])
    ax.set(
        ylabel="coefficient $a_G(t)$" if index == "G" else "coefficient of σ",
        title=model_label(*table.iloc[0][["n", "rho"]]),
    )
    legend.show(ax, 3 if table["quantity"].str.len().max() < 16 else 2)


FIGURE = Figure(
    "The coefficients",
    "The probability that exactly the links G have been cut by generation t: theory, the "
    "segmentation process, and the share of a forward population that is pieced together at G, at "
    "the largest N whose pedigrees were simulated. With many crossovers, a partition σ of the "
    "sites takes the place of G. Intervals are 95%.",
    _coefficients_table,
    (_coefficients,),
    columns=1,
    height=1.0,
)
