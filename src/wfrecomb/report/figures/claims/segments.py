"""The number of segments, and their lengths beside the exponential."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model import Array
from wfrecomb.report.figures.plotting import (
    GREY,
    MARKERS,
    Figure,
    Legend,
    curve,
    generation_axis,
    log_axes,
    points,
)
from wfrecomb.report.results import Results, model_label, size_label, spread, typical_model
from wfrecomb.theory.finite.junctions import junction_moments
from wfrecomb.validate.stored_grid import StoredGrid

_CURVE_POINTS = 100
_FIRST_SHOWN = 3  # segments in the mean
_FEWEST_SEGMENTS = 10  # beyond a length, for their share to be shown


def _lengths(grid: StoredGrid, j: int) -> tuple[Array, Array]:
    """[t, bin] at the least N, and the share of the chromosome at which each bin begins."""
    if grid.is_continuous:
        return grid.values("chromosome", "lengths")[0, j, :, :, 0], grid.labels("share")
    return grid.values("ancestry", "lengths")[0, j], grid.labels("length") / (grid.n + 1)


def _tails(grid: StoredGrid, j: int) -> list[pd.DataFrame]:
    """The share of segments that are at least so long, in units of their exact mean length."""
    (counts, shares), means = _lengths(grid, j), 1 + grid.theory("junctions")[0, j, :, 0]
    ready = np.flatnonzero((means >= min(_FIRST_SHOWN, means[-1])) & (counts.sum(axis=1) > 0))
    tables = []
    for when in spread(ready.tolist(), 4):
        beyond, length = np.cumsum(counts[when, ::-1])[::-1], shares * means[when]
        memoryless = np.exp(-length)
        if not grid.is_continuous:
            memoryless = (1 - means[when] / (grid.n + 1)) ** (grid.labels("length") - 1)
        cell = {"quantity": "share_as_long", "N": grid.labels("N")[0], "t": grid.labels("t")[when]}
        values = {"length": length, "estimate": beyond / beyond[0], "expected": memoryless}
        shown = beyond >= min(_FEWEST_SEGMENTS, beyond[0])
        tables.append(pd.DataFrame(cell | values)[shown])
    return tables


def _table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    if not grid.has("theory", "junctions"):
        return None
    (j, label, model), t = typical_model(grid), grid.labels("t")
    sizes, rows = spread(grid.labels("N").tolist(), 3), results.rows("segments")
    rows = rows[(rows["n"] == grid.n) & (rows["rho"] == label)]
    rows = rows[rows["N"].isin(sizes) & rows["t"].isin(t)]
    steps = np.geomspace(t[0] + 1, t[-1] + 1, _CURVE_POINTS) - 1
    times = np.union1d(t, steps.round().astype(int)).tolist()
    curves = (
        pd.DataFrame(
            {"engine": "theory", "quantity": "segments", "N": N, "t": times}
            | {"expected": 1 + junction_moments(model, N, times, grid.is_continuous).mean}
        )
        for N in sizes
    )
    table = pd.concat([rows, *curves, *_tails(grid, j)], ignore_index=True)
    return table.assign(n=grid.n, rho=label) if len(rows) else None


def _numbers(ax: Axes, table: pd.DataFrame) -> None:
    legend, engine = Legend(), table["engine"].iloc[0]
    for i, (N, rows) in enumerate(table[table["quantity"] == "segments"].groupby("N")):
        simulated = rows[rows["engine"] == engine]
        points(ax, simulated["t"], simulated, f"C{i}", engine)
        curve(ax, rows["t"], rows["expected"], f"C{i}")
        legend.marker(size_label(N), MARKERS[engine], colour=f"C{i}")
    legend.line("exact mean")
    generation_axis(ax, table["t"])
    log_axes(ax, x=False, y=table["expected"].max() > 30)
    n, rho = table.iloc[0][["n", "rho"]]
    title = f"{float(rho):.4g} Morgans" if engine == "chromosome" else model_label(n, rho)
    ax.set(ylabel="segments", title=title)
    legend.show(ax)


def _distribution(ax: Axes, table: pd.DataFrame) -> None:
    legend, tails = Legend(), table[table["quantity"] == "share_as_long"]
    engine = table["engine"].iloc[0]
    for i, (t, rows) in enumerate(tails.groupby("t"), start=3):
        points(ax, rows["length"], rows, f"C{i}", engine)
        legend.marker(f"t = {int(t):,}", MARKERS[engine], colour=f"C{i}")
        if engine == "ancestry":
            curve(ax, rows["length"], rows["expected"], f"C{i}")
    if engine == "chromosome":
        length = np.array([0, max([*tails["length"], 1])])
        curve(ax, length, np.exp(-length), GREY)
    legend.line("exponential" if engine == "chromosome" else "geometric")
    ax.set(xlabel="length over the mean length", ylabel="share that is as long or longer")
    log_axes(ax, x=False)
    if len(tails):
        ax.set(title=size_label(tails["N"].iloc[0]), ylim=(tails["estimate"].min() / 3, 1.5))
    legend.show(ax, 3)


FIGURE = Figure(
    "Segments and their lengths",
    "(a) The mean number of segments in the ancestry of one genome, with 95% intervals, and its "
    "exact value. (b) Their lengths, over all ancestries, beside the exponential with the same "
    "mean; on sites, lengths count sites, and that law is the geometric. It needs many "
    "independent junctions. Early on, the chromosome's ends and interference shape the lengths. "
    "Once t nears N, neighbouring junctions heal together, which leaves more long segments.",
    _table,
    (_numbers, _distribution),
    needs_sites=False,
)
