"""Figures of coalescence: within one ancestry, between two, and what it leaves behind."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    GREY,
    Figure,
    Legend,
    against_N,
    generation_axis,
    log_axes,
    or_none,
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


def _bound_table(results: Results) -> pd.DataFrame | None:
    counted = results.rows("p_coalescence")
    if counted.empty:
        return None
    shown = some_series(counted)
    paths = results.rows("p_coalescence_paths").merge(shown[SERIES].drop_duplicates(), on=SERIES)
    largest = positive(counted[counted["N"] == counted["N"].max()], "expected")
    largest = largest.assign(looseness=largest["bound"] / largest["expected"])
    order = largest.groupby(["n", "rho"])["looseness"].max().sort_values(kind="stable")
    models = pd.DataFrame(spread(list(order.index), 6), columns=["n", "rho"])
    loose = largest.merge(models, on=["n", "rho"]) if len(models) else largest
    return pd.concat(
        [shown.assign(panel="a"), paths.assign(panel="a"), loose.assign(panel="b")],
        ignore_index=True,
    )


def _probabilities(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["panel"] == "a"]
    is_paths = rows["quantity"] == "p_coalescence_paths"
    # Without an exact value, a counted row may expect the paths' estimate, which is no theory.
    theory = rows["expected"].where(is_paths)
    rows = rows.assign(
        engine=rows["engine"].mask(is_paths, "paths"),
        expected=theory,
    )
    against_N(ax, rows, "chance of any coalescence", "theory", "bound n(n+1)t/2N").show(ax)


def _looseness(ax: Axes, table: pd.DataFrame) -> None:
    rows, legend = table[table["panel"] == "b"], Legend()
    for i, ((n, rho), model) in enumerate(rows.groupby(["n", "rho"])):
        ax.plot(
            model["t"], model["looseness"], ".-" if len(model) < 4 else "-", color=f"C{(i + 3) % 8}"
        )
        legend.line(model_label(n, rho), f"C{(i + 3) % 8}")
    ax.axhline(1, color=GREY, linestyle="--")
    legend.line("bound attained", style="--")
    generation_axis(ax, table["t"])
    ax.set(ylabel="bound / probability", title=size_label(table["N"].max()))
    log_axes(ax, x=False)
    legend.show(ax)


def _pair_table(results: Results) -> pd.DataFrame | None:
    met = some_series(results.rows("p_met"))
    covariances = some_series(results.rows("covariance"))
    return or_none(pd.concat([met, covariances]))


def _meetings(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["quantity"] == "p_met"]
    against_N(ax, rows, "chance that two ancestries meet", "", "bound (n+1)²t/N").show(ax)


def _covariances(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[(table["quantity"] == "covariance") & (table["expected"] * table["N"] > 1e-9)]
    against_N(ax, rows, "covariance, summed over types", "theory").show(ax)


def _ancestors_table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    if grid.n < 7 or not grid.has("ancestry"):
        return None
    (j, label, _), sizes = typical_model(grid), spread(range(grid.N.size), 3)
    rows = results.rows("ancestors", "segments", "trapped")
    rows = rows[
        (rows["n"] == grid.n) & (rows["rho"] == label) & rows["N"].isin(grid.labels("N")[sizes])
    ]
    lengths = grid.values("ancestry", "lengths")[:, j, -1] / grid.samples("ancestry")
    cell = {
        "engine": "ancestry",
        "n": grid.n,
        "rho": label,
        "t": grid.labels("t")[-1],
        "quantity": "segments_by_length",
    }
    by_length = (
        pd.DataFrame(
            cell
            | {"N": grid.labels("N")[i], "length": grid.labels("length"), "estimate": lengths[i]}
        )
        for i in sizes
    )
    return pd.concat([rows, *by_length], ignore_index=True)


def _by_generation(quantity: str, ylabel: str, ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (N, rows) in enumerate(table[table["quantity"] == quantity].groupby("N")):
        points(ax, rows["t"], rows, f"C{i}", "ancestry")
        legend.marker(size_label(N), "D", colour=f"C{i}")
    generation_axis(ax, table["t"])
    ax.set_ylabel(ylabel)
    if quantity == "ancestors":
        ax.set_title(model_label(*table.iloc[0][["n", "rho"]]))
        legend.show(ax, 1)


def _lengths(ax: Axes, table: pd.DataFrame) -> None:
    for i, (_, rows) in enumerate(table[table["quantity"] == "segments_by_length"].groupby("N")):
        ax.plot(rows["length"], rows["estimate"], "D", color=f"C{i}", markerfacecolor="none")
    ax.set(
        xlabel="sites, from x to 2x − 1",
        ylabel="segments of that length",
        title=f"t = {table['t'].max():,}",
    )
    log_axes(ax, y=False)


COALESCENCE_BOUND = Figure(
    "The chance of coalescence and its bound",
    "(a) The chance of any coalescence in one individual's ancestry: counted in simulated "
    "ancestries, where any was seen, and averaged over segmentation paths, with 95% intervals. "
    "Solid lines are theory, dashed lines are the paper's bound. (b) How many times too high the "
    "bound is.",
    _bound_table,
    (_probabilities, _looseness),
    height=1.1,
)
PAIR_COVARIANCE = Figure(
    "Two individuals",
    "(a) The chance that the ancestries of two individuals meet, where any meeting was seen, and "
    "the paper's bound. (b) The covariance of their types, from forward populations. Intervals "
    "are 95%.",
    _pair_table,
    (_meetings, _covariances),
    height=1.0,
)
ANCESTORS = Figure(
    "Ancestors and their segments",
    "Means over simulated ancestries. (a) The number of genetic ancestors. (b) The sites trapped "
    "between the segments of one ancestor, summed over ancestors. (c) Segments by length.",
    _ancestors_table,
    (
        partial(_by_generation, "ancestors", "ancestors"),
        partial(_by_generation, "trapped", "trapped sites"),
        _lengths,
    ),
    height=0.8,
)
