"""Partitions converge."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.claims.law_panels import (
    law_panel,
    richest_cell,
)
from wfrecomb.report.figures.plotting import (
    GREY,
    Figure,
    Legend,
    coalescence_bound_label,
    curve,
    log_axes,
    points,
    positive,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    model_label,
    some_series,
)


def _partition_table(results: Results) -> pd.DataFrame | None:
    if (rows := results.rows("partition[")).empty:
        return None
    falling = results.rows("partition_distance", "p_unordered")
    series = some_series(falling[falling["quantity"] == "partition_distance"], 1)[
        SERIES
    ].drop_duplicates()
    return pd.concat(
        [richest_cell(rows).assign(panel="a"), falling.merge(series).assign(panel="b")],
        ignore_index=True,
    )


def _convergence(ax: Axes, table: pd.DataFrame) -> None:
    rows, legend = table[table["panel"] == "b"], Legend()
    for colour, quantity, label in (
        ("C0", "partition_distance", "distance from Fₜ"),
        ("C1", "p_unordered", "unordered mass"),
    ):
        exact = positive(rows[rows["quantity"] == quantity], "expected")
        seen = exact[exact["low"] > 0]
        curve(ax, exact["N"], exact["expected"], colour)
        points(ax, seen["N"], seen, colour, "ancestry")
        if len(exact):
            legend.line(label, colour)
    if len(bounded := positive(rows, "bound")):
        curve(ax, bounded["N"], bounded["bound"], GREY, "--")
        legend.line(coalescence_bound_label(table), style="--")
        ax.set_title(f"t = {rows.iloc[0]['t']:,}\n{model_label(*rows.iloc[0][['n', 'rho']])}")
    ax.set(xlabel="population size N", ylabel="probability")
    log_axes(ax)
    legend.show(ax)


FIGURE = Figure(
    "Partitions converge",
    "(a) The likeliest partitions of the sites among ancestors, backward and forward, and their "
    "exact probabilities. (b) The distance in total variation from the segmentation process, and "
    "the mass of unordered partitions: exact lines, and simulation where it can be told from 0. "
    "Intervals are 95%.",
    _partition_table,
    (partial(law_panel, "partition of the sites"), _convergence),
)
