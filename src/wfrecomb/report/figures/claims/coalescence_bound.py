"""The chance of coalescence and its bound."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    GREY,
    MARKS,
    Figure,
    Legend,
    Panel,
    bound_label,
    curves,
    not_zero,
    positive,
)
from wfrecomb.report.views.layout import MODEL, Layout, Wishes

_PATHS = "p_coalescence_paths"


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(engine=rows["engine"].mask(rows["quantity"] == _PATHS, "paths"))


def _probabilities(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    bound = {"bound": bound_label(layout)}
    return curves(ax, _named(rows), layout, "chance of any coalescence", log=True, lines=bound)


def _with_looseness(table: pd.DataFrame) -> pd.DataFrame:
    """From the paths, which are the more precise, in the cells that have them."""
    cell = [axis for axis in ("N", "t", *MODEL) if axis in table]
    rows = positive(table.sort_values("quantity", kind="stable").drop_duplicates(cell, keep="last"))
    looseness = rows["bound"] / rows["expected"].fillna(rows["estimate"])
    return rows.assign(panel="b", looseness=looseness)


def _looseness(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    ends = {"estimate": "estimate", "expected": "expected", "low": "high", "high": "low"}
    ratios = {name: rows["bound"] / rows[end].where(rows[end] > 0) for name, end in ends.items()}
    ax.axhline(1, color=GREY, linestyle="--")
    return curves(ax, _named(rows).assign(**ratios), layout, "bound / chance", log=True)


FIGURE = Figure(
    "The chance of coalescence and its bound",
    f"Whether two ancestors of one genome ever share a parent within t generations. {MARKS} Dashed "
    "lines are the bound, which under random mating is the paper's. Selfing counts as a shared "
    "parent.",
    lambda results: results.rows("p_coalescence", _PATHS),
    (
        Panel(
            _probabilities,
            "The chance, counted in simulated ancestries where any coalesced (ancestry), and "
            "under random mating also averaged over simulated histories of crossovers (paths).",
            lambda table: not_zero(table).assign(panel="a"),
        ),
        Panel(
            _looseness,
            "How many times too high the bound is.",
            _with_looseness,
            Wishes(x=("t", "N", *MODEL), series=(*MODEL, "N", "t"), facets=(), largest=("N", "t")),
        ),
    ),
)
