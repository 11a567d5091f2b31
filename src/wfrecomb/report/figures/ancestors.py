"""Ancestors and their segments."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import Figure, Legend, Panel, curves, number_axis, of, points
from wfrecomb.report.results import Results, places
from wfrecomb.report.views.layout import OVER_TIME, Layout, Wishes

_FEWEST_LINKS = 7


def _table(results: Results) -> pd.DataFrame | None:
    rows = results.rows("ancestors", "trapped")
    return rows if rows["n"].max() >= _FEWEST_LINKS else None


def _by_length(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for grid, j, _, own in results.models(rows):
        means = grid.values("ancestry", "lengths") / grid.samples("ancestry")
        for row in own.drop(columns=["se", "note"]).to_dict("records"):
            i, when = places(grid, row)
            values = {"length": grid.labels("length"), "estimate": means[i, j, when]}
            tables.append(pd.DataFrame(row | values | {"quantity": "segments_by_length"}))
    return pd.concat(tables, ignore_index=True).assign(low=float("nan"), high=float("nan"))


def _lengths(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend = Legend()
    for _, colour, label, rows in layout.each(table):
        points(ax, rows["length"], rows, colour, "ancestry")
        legend.colour(label, colour)
    ax.set(xlabel="sites, from x to 2x − 1", ylabel="segments of that length")
    number_axis(ax, table["length"], log=True)
    return legend


FIGURE = Figure(
    "Ancestors and their segments",
    "Means over the simulated ancestries of one genome. Bars are 95% confidence intervals.",
    _table,
    (
        Panel(
            partial(curves, ylabel="ancestors"),
            "Its genetic ancestors.",
            of("ancestors"),
            OVER_TIME,
        ),
        Panel(
            partial(curves, ylabel="trapped sites"),
            "The sites trapped between the segments of one ancestor, summed over ancestors.",
            of("trapped"),
            OVER_TIME,
        ),
        Panel(
            _lengths,
            "Segments by length.",
            of("ancestors"),
            Wishes(x=(), series=OVER_TIME.series, facets=()),
            _by_length,
        ),
    ),
)
