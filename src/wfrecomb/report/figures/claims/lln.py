"""The law of large numbers."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import GREY, MARKS, Figure, Legend, Panel, curves, not_zero
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout


def _table(results: Results) -> pd.DataFrame:
    # Both have a row for each cell and engine, in the same order.
    return results.rows("mse").assign(constant=results.rows("n_mse")["expected"])


def _errors(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    rows, limit = rows.assign(limit=rows["constant"] / rows["N"]), "limit for large N"
    return curves(ax, rows, layout, "mean squared error", log=True, lines={"limit": limit})


def _ratios(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    limit = rows["constant"] / rows["N"]
    ratios = rows.assign(**{k: rows[k] / limit for k in ("estimate", "low", "high", "expected")})
    ratios["expected"] = ratios["expected"].where(rows["expected_kind"] == "exact")
    ax.axhline(1, color=GREY, linestyle=":")
    return curves(ax, ratios, layout, "error / its limit", apart=True)


FIGURE = Figure(
    "The law of large numbers",
    f"How far a population's haplotype frequencies stray from those of an infinite one. {MARKS}",
    _table,
    (
        Panel(_errors, "The squared error, summed over haplotypes.", not_zero),
        Panel(
            _ratios,
            "The same, divided by its limit for large N, which is a constant over N. In that "
            "limit, the sizes of all generations grow together.",
            lambda table: table[table["constant"] > 1e-14],
        ),
    ),
    sums_errors=True,
)
