"""Partitions converge."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.claims.law_panels import LAW
from wfrecomb.report.figures.plotting import (
    MARKS,
    Figure,
    Legend,
    Panel,
    bound_label,
    curves,
    positive,
)
from wfrecomb.report.views.layout import Layout, Wishes

_FALLING = {
    "partition_distance": "distance from N = ∞",
    "p_unordered": "an ancestor with separate segments",
}


def _falling(table: pd.DataFrame) -> pd.DataFrame:
    return positive(table[table["quantity"].isin(_FALLING)], "expected").assign(panel="b")


def _convergence(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    rows = rows.assign(estimate=rows["estimate"].where(rows["low"] > 0))
    layout, bound = layout.by("quantity", _FALLING), {"bound": bound_label(layout)}
    return curves(ax, rows, layout, "probability", log=True, lines=bound)


FIGURE = Figure(
    "Partitions converge",
    f"How the sites of one genome are divided among its ancestors. {MARKS}",
    lambda results: results.rows("partition[", *_FALLING),
    (
        LAW,
        Panel(
            _convergence,
            "The distance in total variation from an infinite population, and the chance that an "
            "ancestor carries separate segments. Points are shown where they can be told from 0.",
            _falling,
            Wishes(series=(), facets=()),
        ),
    ),
)
