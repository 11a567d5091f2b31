"""Figures of laws with many categories: cuts, trees, partitions and types."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    FILLED,
    GREY,
    MARKERS,
    Figure,
    Legend,
    curve,
    generation_axis,
    literal,
    log_axes,
    points,
    positive,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    model_label,
    size_label,
    some_series,
    spread,
    typical_model,
)
from wfrecomb.theory.segmentation import first_cut_recursion

_RESIDUALS = 600
_CELL = ["N", *SERIES]


def _category(quantity: str) -> str:
    return quantity[quantity.index("[") + 1 : -1]


def _richest_cell(rows: pd.DataFrame) -> pd.DataFrame:
    """The cell with the most to show: several engines, and a law spread over many categories."""
    evenness = np.sqrt(rows["expected"].clip(lower=0))
    by_cell = rows.assign(evenness=evenness).groupby(_CELL, dropna=False)
    score = by_cell["evenness"].transform("sum")
    cell = by_cell.ngroup()
    return rows[cell == cell[score.idxmax()]]


def _law_table(results: Results, first: str, *others: str) -> pd.DataFrame | None:
    if (rows := results.rows(first)).empty:
        return None
    every = results.rows(first, *others)
    every = every[
        every["low"].notna() & (every["se"] > 1e-12) & (every["expected"] * every["samples"] >= 25)
    ]
    residuals = every.iloc[spread(range(len(every)), _RESIDUALS)]
    return pd.concat(
        [_richest_cell(rows).assign(panel="a"), residuals.assign(panel="b")], ignore_index=True
    )


def _law(ylabel: str, ax: Axes, table: pd.DataFrame) -> None:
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
        range(len(law)), [literal(_category(quantity), 34) for quantity in law["quantity"]]
    )
    ax.set(
        xlabel="probability",
        ylabel=ylabel,
        title=f"{size}t = {first['t']:,}\n{model_label(first['n'], first['rho'])}",
    )
    ax.set_xlim(left=0)
    legend.show(ax, 2)


def _colour(engine: str) -> str:
    return f"C{list(MARKERS).index(engine)}"


def _engine_legend(legend: Legend, rows: pd.DataFrame) -> None:
    for engine in sorted(set(rows["engine"])):
        legend.marker(engine, MARKERS[engine], engine in FILLED, _colour(engine))


def _residuals(ax: Axes, table: pd.DataFrame) -> None:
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


def _partition_table(results: Results) -> pd.DataFrame | None:
    if (rows := results.rows("partition[")).empty:
        return None
    falling = results.rows("partition_distance", "p_unordered")
    series = some_series(falling[falling["quantity"] == "partition_distance"], 1)[
        SERIES
    ].drop_duplicates()
    return pd.concat(
        [_richest_cell(rows).assign(panel="a"), falling.merge(series).assign(panel="b")],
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
        legend.line("bound n(n+1)t/2N", style="--")
        ax.set_title(f"t = {rows.iloc[0]['t']:,}\n{model_label(*rows.iloc[0][['n', 'rho']])}")
    ax.set(xlabel="population size N", ylabel="probability")
    log_axes(ax)
    legend.show(ax)


def _coefficients_table(results: Results) -> pd.DataFrame | None:
    rows = results.rows("cuts[")
    if rows.empty:
        return None
    grid = next(grid for grid in results.grids if grid.n == rows["n"].max())
    (_, label, rho), t = typical_model(grid), grid.labels("t")
    rows = rows[(rows["n"] == grid.n) & (rows["rho"] == label)]
    rows = rows[rows["N"].isna() | (rows["N"] == rows["N"].max())]
    times = np.unique(
        np.concatenate([np.linspace(0, t[-1], 60), np.geomspace(1, max(t[-1], 1), 40), t]).astype(
            int
        )
    )
    law = first_cut_recursion(rho, times.tolist())
    names = np.array([f"cuts[{cuts}]" for cuts in grid.labels("cuts")])
    likeliest = np.sort(np.argsort(-law.max(axis=0), kind="stable")[:8])
    cell = {"engine": "theory", "n": grid.n, "rho": label, "t": times}
    curves = [pd.DataFrame(cell | {"quantity": names[G], "expected": law[:, G]}) for G in likeliest]
    return pd.concat([*curves, rows[rows["quantity"].isin(names[likeliest])]], ignore_index=True)


def _coefficients(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (quantity, rows) in enumerate(table.groupby("quantity", sort=False)):
        for engine, found in rows.groupby("engine"):
            if engine == "theory":
                curve(ax, found["t"], found["expected"], f"C{i}")
            else:
                points(ax, found["t"], found, f"C{i}", engine)
        legend.line(f"G = {_category(quantity)}", f"C{i}")
    legend.engines(table)
    generation_axis(ax, table["t"])
    ax.set(ylabel="coefficient $a_G(t)$", title=model_label(*table.iloc[0][["n", "rho"]]))
    legend.show(ax, 3 if table["quantity"].str.len().max() < 16 else 2)


_PANELS = (
    "(a) The likeliest categories of one cell, with 95% intervals, and the theory as a stroke. "
    "(b) Standardised differences across the grid; about 95% should lie in the band."
)

COEFFICIENTS = Figure(
    "The coefficients",
    "The probability that exactly the links G have been cut by generation t: theory, the "
    "segmentation process, and the share of a forward population that is pieced together at G, at "
    "the largest N whose pedigrees were simulated. Intervals are 95%.",
    _coefficients_table,
    (_coefficients,),
    columns=1,
    height=1.0,
)
TREE_PROBABILITIES = Figure(
    "The probabilities of trees",
    "Topologies in Newick format, with sites as leaves and links as nodes. " + _PANELS,
    lambda results: _law_table(results, "tree["),
    (partial(_law, "topology"), _residuals),
)
MARGINALISATION = Figure(
    "A part follows its own model",
    "The cuts within windows of links, and the partitions of far-apart sites, when the whole "
    "chromosome is simulated, against the theory of the part alone. " + _PANELS,
    lambda results: _law_table(results, "window[", "spread["),
    (partial(_law, "cuts within a window of links"), _residuals),
)
TYPE_DISTRIBUTION = Figure(
    "The type of one individual",
    "Types drawn backward and forward, against the exact mean of a finite population. " + _PANELS,
    lambda results: _law_table(results, "type["),
    (partial(_law, "haplotype"), _residuals),
)
PARTITION_LAW = Figure(
    "Partitions converge",
    "(a) The likeliest partitions of the sites among ancestors, backward and forward, and their "
    "exact probabilities. (b) The distance in total variation from the segmentation process, and "
    "the mass of unordered partitions: exact lines, and simulation where it can be told from 0. "
    "Intervals are 95%.",
    _partition_table,
    (partial(_law, "partition of the sites"), _convergence),
)
