"""Two individuals."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    Figure,
    against_N,
    mating_of,
    or_none,
)
from wfrecomb.report.results import (
    Results,
    some_series,
)
from wfrecomb.theory.finite.coalescence import bound_formulas


def _pair_table(results: Results) -> pd.DataFrame | None:
    met = some_series(results.rows("p_met"))
    covariances = some_series(results.rows("covariance"))
    return or_none(pd.concat([met, covariances]))


def _meetings(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["quantity"] == "p_met"]
    against_N(
        ax,
        rows,
        "chance that two ancestries meet",
        "",
        f"bound {bound_formulas(mating_of(table))[1]}",
    ).show(ax)


def _covariances(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[(table["quantity"] == "covariance") & (table["expected"] * table["N"] > 1e-9)]
    against_N(ax, rows, "covariance, summed over types", "theory").show(ax)


FIGURE = Figure(
    "Two individuals",
    "(a) The chance that the ancestries of two individuals meet, where any meeting was seen, and "
    "the paper's bound. (b) The covariance of their types, from forward populations. Intervals "
    "are 95%.",
    _pair_table,
    (_meetings, _covariances),
    height=1.0,
)
