"""Fixation against linkage equilibrium."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import MARKS, Figure, Legend, Panel, curves, of, roots
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import OVER_TIME, Layout
from wfrecomb.validate.mse_theory import ErrorTheory


def _table(results: Results) -> pd.DataFrame | None:
    if (rows := results.rows("p_unfixed", "heterozygosity", "product_distance")).empty:
        return None
    tables = [rows]
    for grid in (grid for grid in results.grids if grid.forward):
        theory = ErrorTheory.of(grid, 0.1)
        more: dict[str, Any] = {"expected": theory.exact} if theory.exact is not None else {}
        more |= {"quantity": "mse", "product_distance": grid.theory("product_distance")}
        tables += [
            results.cells_of(grid, x, **theory.mean_columns(x), **more) for x in grid.forward
        ]
    return pd.concat(tables, ignore_index=True).assign(expected_kind="exact")


def _fixation(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    fixed = rows.assign(estimate=1 - rows["estimate"], low=1 - rows["high"], high=1 - rows["low"])
    ax.set_ylim(-0.04, 1.04)
    return curves(ax, fixed, layout, "share of populations fixed")


def _distances(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    lines = {"product_distance": "infinite population to linkage equilibrium"}
    return curves(ax, roots(of("mse")(rows)), layout, "distance", lines=lines)


FIGURE = Figure(
    "Fixation against linkage equilibrium",
    f"In the long run, a finite population and an infinite one part ways. {MARKS}",
    _table,
    (
        Panel(_fixation, "The share that is left with one haplotype.", of("p_unfixed"), OVER_TIME),
        Panel(
            partial(curves, ylabel="heterozygosity"),
            "The mean heterozygosity of a site.",
            of("heterozygosity"),
            OVER_TIME,
        ),
        Panel(
            _distances,
            "The root-mean-square distance from the infinite population, and the distance of that "
            "one from linkage equilibrium.",
            of("mse", "product_distance"),
            OVER_TIME,
        ),
    ),
    sums_errors=True,
)
