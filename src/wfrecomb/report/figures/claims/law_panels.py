"""Panels for a distribution with many categories: cuts, trees, partitions or haplotypes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    FILLED,
    GREY,
    MARKERS,
    Legend,
    Panel,
    literal,
    log_axes,
    points,
)
from wfrecomb.report.results import spread
from wfrecomb.report.views.layout import Layout, Wishes

_RESIDUALS = 600
_CATEGORIES = {
    "tree": "topology",
    "type": "haplotype",
    "partition": "partition of the sites",
    "window": "cuts within a window",
    "spread": "partition of some sites",
}


def category(quantity: str) -> str:
    return quantity[quantity.index("[") + 1 : -1]


def _with_interest(table: pd.DataFrame) -> pd.DataFrame:
    """A cell has most to show with several engines, and many likely categories."""
    kinds = table["quantity"].str.partition("[")[0]
    rows = table[kinds == next(kind for kind in _CATEGORIES if (kinds == kind).any())]
    return rows.assign(panel="a", interest=np.sqrt(rows["expected"].clip(lower=0)))


def _law(ax: Axes, rows: pd.DataFrame, _: Layout) -> Legend:
    law = rows.drop_duplicates("quantity").sort_values("expected", kind="stable")
    place = {quantity: i for i, quantity in enumerate(law["quantity"])}
    ax.vlines(law["expected"], np.arange(len(law)) - 0.4, np.arange(len(law)) + 0.4, color=GREY)
    engines = rows.groupby("engine")
    for i, (engine, found) in enumerate(engines):
        offset = 0.26 * (i - (len(engines) - 1) / 2)
        points(ax, found["quantity"].map(place) + offset, found, _colour(engine), engine, flip=True)
    ax.set_yticks(range(len(law)), [literal(category(quantity), 30) for quantity in place])
    ax.set(xlabel="probability", ylabel=_CATEGORIES[next(iter(place)).partition("[")[0]])
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", nbins=4)
    legend = _engine_legend(rows)
    legend.marker("exact", "|")
    return legend


def _colour(engine: str) -> str:
    return f"C{list(MARKERS).index(engine)}"


def _engine_legend(rows: pd.DataFrame) -> Legend:
    legend = Legend()
    for engine in sorted(set(rows["engine"])):
        legend.marker(engine, MARKERS[engine], engine in FILLED, _colour(engine))
    return legend


def _nearly_normal(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table["low"].notna() & (table["se"] > 1e-12)].query("expected * samples >= 25")
    return rows.iloc[spread(range(len(rows)), _RESIDUALS)].assign(panel="b")


def _residuals(ax: Axes, rows: pd.DataFrame, _: Layout) -> Legend:
    ax.axhspan(-1.96, 1.96, color="0.92", linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.6)
    for engine, found in rows.groupby("engine"):
        z = (found["estimate"] - found["expected"]) / found["se"]
        colour, face = _colour(engine), None if engine in FILLED else "none"
        ax.plot(found["expected"], z, MARKERS[engine], markersize=2.2, color=colour, mfc=face)
    ax.set(xlabel="exact probability", ylabel="difference in standard errors")
    log_axes(ax, y=False)
    return _engine_legend(rows)


LAW = Panel(
    _law,
    "The likeliest categories, with 95% confidence intervals.",
    _with_interest,
    Wishes(x=(), series=(), facets=()),
    shares_limits=False,
)
RESIDUALS = Panel(
    _residuals,
    f"Simulation minus theory across the cells, for up to {_RESIDUALS} categories that are common "
    "enough. About 95% should lie in the band.",
    _nearly_normal,
    wishes=None,
)
