"""Two individuals."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import MARKS, Figure, Legend, Panel, bound_label, curves
from wfrecomb.report.views.layout import Layout


def _possible(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table["quantity"] == "p_met"]
    return rows[rows["t"] >= min(1, rows["t"].max())]


def _meetings(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    bound = {"bound": bound_label(layout, 1)}
    return curves(ax, rows, layout, "chance that they meet", log=True, lines=bound)


FIGURE = Figure(
    "Two individuals",
    f"How closely two genomes of one population are related. {MARKS}",
    lambda results: results.rows("p_met", "covariance"),
    (
        Panel(
            _meetings,
            "The chance that their ancestries meet, where any were seen to, and its bound.",
            _possible,
        ),
        Panel(
            partial(curves, ylabel="covariance", log=True),
            "The covariance of their haplotypes, summed over haplotypes, where it is positive.",
            lambda table: table.query("quantity == 'covariance' and expected * N > 1e-9"),
        ),
    ),
)
