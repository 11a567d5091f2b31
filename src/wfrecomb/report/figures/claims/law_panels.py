"""Panels for a law with many categories: cuts, trees, partitions or types."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    FILLED,
    GREY,
    MARKERS,
    Legend,
    literal,
    log_axes,
    points,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    model_label,
    size_label,
    spread,
)

_RESIDUALS = 600
_CELL = ["N", *SERIES]
CAPTION = (
    "(a) The likeliest categories of one cell, with 95% intervals, and the theory as a stroke. "
    "(b) Standardised differences across the grid; about 95% should lie in the band."
)


def category(quantity: str) -> str:
    return quantity[quantity.index("[") + 1 : -1]


def richest_cell(rows: pd.DataFrame) -> pd.DataFrame:
    """The cell with the most to show: several engines, and a law spread over many categories."""
    evenness = np.sqrt(rows["expected"].clip(lower=0))
    by_cell = rows.assign(evenness=evenness).groupby(_CELL, dropna=False)
    score = by_cell["evenness"].transform("sum")
    cell = by_cell.ngroup()
    return rows[cell == cell[score.idxmax()]]


def law_table(results: Results, first: str, *others: str) -> pd.DataFrame | None:
    if (rows := results.rows(first)).empty:
        return None
    every = results.rows(first, *others)
    every = every[
        every["low"].notna() & (every["se"] > 1e-12) & (every["expected"] * every["samples"] >= 25)
    ]
    residuals = every.iloc[spread(range(len(every)), _RESIDUALS)]
    return pd.concat(
        [richest_cell(rows).assign(panel="a"), residuals.assign(panel="b")], ignore_index=True
    )


def law_panel(ylabel: str, ax: Axes, table: pd.DataFrame) -> None:
    rows, legend = table[table["panel"] == "a"], Legend()
    law = rows.drop_duplicates("quantity").sort_values("expected", kind="stable")
    place = {quantity: i for i, quantity in enumerate(law["quantity"])}
    ax.vlines(law["expected"], np.arange(len(law)) - 0.4, np.arange(len(law)) + 0.4, color=GREY)
    engines = rows.groupby("engine")
    for i, (engine, found) in enumerate(engines):
        offset = 0.26 * (i - (len(engines) - 1) / 2)
        points(ax, found["quantity"].map(place) + offset, found, _colour(engine), engine, flip=True)
    _engine_legend(legend, rows)
    legend.line("theory")
    first = rows.iloc[0]
    size = "" if pd.isna(first["N"]) else f"{size_label(first['N'])}, "
    ax.set_yticks(
        range(len(law)), [literal(category(quantity), 34) for quantity in law["quantity"]]
    )
    ax.set(
        xlabel="probability",
        ylabel=ylabel,
        title=f"{size}t = {first['t']:,}\n{model_label(first['n'], first['rho'])}",
    )
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=5)
    legend.show(ax, 2)


def _colour(engine: str) -> str:
    return f"C{list(MARKERS).index(engine)}"


def _engine_legend(legend: Legend, rows: pd.DataFrame) -> None:
    for engine in sorted(set(rows["engine"])):
        legend.marker(engine, MARKERS[engine], engine in FILLED, _colour(engine))


def residual_panel(ax: Axes, table: pd.DataFrame) -> None:
    rows, legend = table[table["panel"] == "b"], Legend()
    ax.axhspan(-1.96, 1.96, color="0.92", linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.6)
    for engine, found in rows.groupby("engine"):
        z = (found["estimate"] - found["expected"]) / found["se"]
        face = None if engine in FILLED else "none"
        ax.plot(
            found["expected"],
            z,
            MARKERS[engine],
            color=_colour(engine),
            markerfacecolor=face,
            markersize=2.2,
        )
    _engine_legend(legend, rows)
    ax.set(
        xlabel="probability in theory",
        ylabel="difference in standard errors",
        title="across the grid",
    )
    log_axes(ax, x=len(rows) > 0, y=False)
    legend.show(ax, 2)
