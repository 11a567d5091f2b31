"""The number of segments, and their lengths beside the exponential."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model import Array
from wfrecomb.report.figures.plotting import (
    GREY,
    MARKS,
    Figure,
    Legend,
    Panel,
    curve,
    curves,
    generations_up_to,
    log_axes,
    points,
)
from wfrecomb.report.results import Results, places
from wfrecomb.report.views.layout import OVER_TIME, Layout, Wishes
from wfrecomb.theory.finite.junctions import junction_moments
from wfrecomb.validate.stored_grid import StoredGrid

_FIRST_SHOWN = 3  # segments in the mean
_FEWEST_SEGMENTS = 10  # beyond a length, for their share to be shown


def _table(results: Results) -> pd.DataFrame:
    """Without the further scales of a continuous chromosome, which have a figure of their own."""
    cells = pd.concat(results.cells_of(grid) for grid in results.grids)
    rows = results.rows("segments").dropna(subset="expected")
    return rows.merge(cells.drop(columns=["engine", "quantity", "estimate"]))


def _with_curves(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    if rows["t"].nunique() == 1:
        return rows
    times, tables = [t for t in generations_up_to(rows["t"]) if t >= rows["t"].min()], [rows]
    for grid, _, model, own in results.models(rows):
        cell = results.key(grid, own["rho"].iloc[0]) | {"engine": "theory", "quantity": "segments"}
        for N in own["N"].unique():
            mean = 1 + junction_moments(model, int(N), times, grid.is_continuous).mean
            theory = {"N": N, "t": times, "expected": mean, "expected_kind": "exact"}
            tables.append(pd.DataFrame(cell | theory))
    return pd.concat(tables, ignore_index=True)


def _numbers(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    return curves(ax, rows, layout, "segments", log=rows["expected"].max() > 30)


def _lengths(grid: StoredGrid) -> tuple[Array, Array]:
    """[N, rho, t, bin], and the share of the chromosome at which each bin begins."""
    if grid.is_continuous:
        return grid.values("chromosome", "lengths")[..., 0], grid.labels("share")
    return grid.values("ancestry", "lengths"), grid.labels("length") / (grid.n + 1)


def _tails(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The share of segments that are at least so long, in units of their exact mean length."""
    tables = []
    for grid, j, _, own in results.models(rows):
        counts, shares = _lengths(grid)
        for row in own.to_dict("records"):
            i, when = places(grid, row)
            beyond, length = np.cumsum(counts[i, j, when, ::-1])[::-1], shares * row["expected"]
            memoryless = np.exp(-length)
            if not grid.is_continuous:
                memoryless = (1 - row["expected"] / (grid.n + 1)) ** (grid.labels("length") - 1)
            values = {
                "length": length,
                "estimate": beyond / max(beyond[0], 1),
                "expected": memoryless,
            }
            values |= {
                "quantity": "share_as_long",
                "low": np.nan,
                "high": np.nan,
                "se": np.nan,
                "note": None,
            }
            tables.append(
                pd.DataFrame(row | values)[beyond >= max(1, min(_FEWEST_SEGMENTS, beyond[0]))]
            )
    return pd.concat(tables, ignore_index=True)


def _distribution(ax: Axes, tails: pd.DataFrame, layout: Layout) -> Legend:
    legend, engine = Legend(), tails["engine"].iloc[0]
    for _, colour, label, rows in layout.each(tails):
        points(ax, rows["length"], rows, colour, engine)
        legend.colour(label, colour)
        if engine == "ancestry":
            curve(ax, rows["length"], rows["expected"], colour, "-.")
    if engine == "chromosome":
        length = np.array([0, max([*tails["length"], 1])])
        curve(ax, length, np.exp(-length), GREY, "-.")
    legend.line("exponential" if engine == "chromosome" else "geometric", style="-.")
    legend.engines(tails)
    ax.set(xlabel="length over the mean length", ylabel="share as long or longer")
    log_axes(ax, x=False)
    ax.set_ylim(tails["estimate"].min() / 3, 1.5)
    return legend


FIGURE = Figure(
    "Segments and their lengths",
    f"The stretches of one genome that come unbroken from one ancestor. {MARKS}",
    _table,
    (
        Panel(_numbers, "Their number.", wishes=OVER_TIME, detail=_with_curves),
        Panel(
            _distribution,
            "Their lengths, over all ancestries, beside the exponential with the same mean; on "
            "sites, lengths count sites, and it is the geometric. That needs many independent "
            "junctions. Early on, the chromosome's ends and interference shape the lengths. Once t "
            "nears N, neighbouring junctions heal together, which leaves more long segments.",
            lambda table: table[table["expected"] >= min(_FIRST_SHOWN, table["expected"].max())],
            Wishes(x=(), facets=()),
            _tails,
        ),
    ),
    needs_sites=False,
)
