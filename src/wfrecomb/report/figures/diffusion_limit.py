"""Ancestors and segments as N grows and the length shrinks, with their product fixed."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    GREY,
    MARKERS,
    Figure,
    Legend,
    curve,
    log_axes,
    points,
)
from wfrecomb.report.results import Results, matching, size_label, typical_model
from wfrecomb.theory.finite.junctions import junction_moments

_CURVE_POINTS = 100
# Wiuf and Hein's figure for human chromosome 1, as the paper cites it. The length is ours.
_CITED_ANCESTORS, _CITED_N, _ASSUMED_LENGTH = 6800, 20_000, 2.93


def _table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    if not grid.has("chromosome") or len(grid.scaled_cells) < 2 or grid.t.max() == 0:
        return None
    (j, _, unscaled), rows = (
        typical_model(grid),
        results.rows("ancestors", "segments", "stationary_ancestors"),
    )
    cells = pd.concat(
        pd.DataFrame({"N": cell["N"].flat[0], "rho": cell["rho"][j, 0], "t": cell["t"].ravel()})
        for cell in grid.scaled_cells
    )
    rows = matching(rows, {"n": grid.n} | results.options_of(grid))
    rows = rows.merge(cells.astype({"N": float, "t": int}).query("t > 0"), on=["N", "rho", "t"])
    tables = [rows]
    for (N, length), own in rows.groupby(["N", "rho"]):
        t = np.unique(np.geomspace(own["t"].min(), own["t"].max(), _CURVE_POINTS).round()).astype(
            int
        )
        k = int(N) // int(grid.N.flat[0])
        model = unscaled.magnified(k).with_links([float(length)], unscaled.male_links / k)
        mean = 1 + junction_moments(model, int(N), t.tolist(), True).mean
        cell = results.key(grid, length) | {"engine": "theory", "quantity": "exact_segments"}
        tables.append(pd.DataFrame(cell | {"N": N, "t": t, "expected": mean}))
    rows = pd.concat(tables, ignore_index=True)
    rows = rows if unscaled.has_standard_ancestry else rows.assign(life_cycle=unscaled.mating)
    return rows.assign(
        t_over_N=rows["t"] / rows["N"], N_times_length=rows["N"] * rows["rho"].astype(float)
    )


def _is_cited(table: pd.DataFrame) -> bool:
    return "life_cycle" not in table and math.isclose(
        table["N_times_length"].iloc[0], _CITED_N * _ASSUMED_LENGTH
    )


def _course(ax: Axes, table: pd.DataFrame, quantity: str) -> Legend:
    legend = Legend()
    for i, (N, rows) in enumerate(table[table["quantity"] == quantity].groupby("N")):
        points(ax, rows["t_over_N"], rows, f"C{i}", "chromosome")
        label = f"{size_label(N)}, {100 * float(rows['rho'].iloc[0]):.3g} cM"
        legend.marker(label, MARKERS["chromosome"], colour=f"C{i}")
    ax.set(xlabel="generations over N", ylabel=quantity, ylim=(0, None))
    log_axes(ax, y=False)
    return legend


def _ancestors(ax: Axes, table: pd.DataFrame) -> None:
    legend = _course(ax, table, "ancestors")
    ax.set_title(f"N × length = {table['N_times_length'].iloc[0]:,.6g}")
    if _is_cited(table):
        ax.axhline(_CITED_ANCESTORS, color=GREY, linewidth=0.8, linestyle=":")
        ax.set_ylim(0, max(1.08 * _CITED_ANCESTORS, ax.get_ylim()[1]))
    legend.show(ax, 1)


def _segments(ax: Axes, table: pd.DataFrame) -> None:
    _course(ax, table, "segments")
    for i, (_, rows) in enumerate(table[table["quantity"] == "exact_segments"].groupby("N")):
        curve(ax, rows["t_over_N"], rows["expected"], f"C{i}")
    legend = Legend()
    legend.line("exact mean")
    legend.show(ax)


def _in_the_end(ax: Axes, table: pd.DataFrame) -> None:
    rows, title = table[table["quantity"] == "stationary_ancestors"], "at stationarity"
    if rows.empty:
        rows = table[table["quantity"] == "ancestors"]
        title = f"at t = {rows['t_over_N'].max():.3g} N"
    rows = rows.sort_values("t").groupby("N").tail(1)
    nearest = rows.sort_values("N")["estimate"].iloc[-1]
    for i, (N, row) in enumerate(rows.groupby("N")):
        points(ax, [N], row, f"C{i}", "chromosome")
        mean, low = row["estimate"].item(), row[["low", "estimate"]].min(axis=1).item()
        digits = 0 if mean >= 300 else 1 if mean >= 30 else 2
        lines = [f"{mean:,.{digits}f}", f"± {mean - low:,.{digits}f}"][: 1 + (low < mean)]
        lines += [f"({mean / nearest - 1:+.1%})".replace("-", "−")] * bool(N < rows["N"].max())
        ax.annotate(
            "\n".join(lines),
            (N, low),
            (0, -4),
            textcoords="offset points",
            va="top",
            ha="center",
            size=7,
        )
    if _is_cited(table):
        ax.axhline(_CITED_ANCESTORS, color=GREY, linewidth=0.8, linestyle=":")
        legend = Legend()
        legend.line(f"Wiuf and Hein's {_CITED_ANCESTORS:,}\n(293 cM is our assumption)", style=":")
        legend.show(ax)
    ax.set(xlabel="population size N", ylabel="ancestors", title=title)
    ax.margins(x=0.2)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom - 0.35 * (top - bottom), top)  # room for the labels
    log_axes(ax, y=False)


FIGURE = Figure(
    "How far is the diffusion limit?",
    "One continuous chromosome, traced back. From one colour to the next, N and t grow and the "
    "length shrinks by the same factor, which leads to the diffusion limit. Changes of size are "
    "scaled alike. Means with 95% "
    "intervals. (a) The genetic ancestors. (b) Their segments, and the exact mean. (c) The "
    "ancestors in the end, and their difference from those of the largest N. At stationarity, "
    "they are averaged over the last fifth of a run of 5N generations or more. Under random "
    "mating, where N × length is "
    "58,600, the dotted line is Wiuf and Hein's figure for human chromosome 1 at N = 20,000. Its "
    "length of 293 cM is our assumption.",
    _table,
    (_ancestors, _segments, _in_the_end),
    needs_sites=False,
)
