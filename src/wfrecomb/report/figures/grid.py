"""The grid: a panel for the effect of each axis."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.config.figures import CELL
from wfrecomb.report.figures.plotting import MARKS, Figure, Legend, Panel, curves, not_zero, roots
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.report.views.names import Names


def _table(results: Results) -> pd.DataFrame | None:
    """The root-mean-square error, or failing that the chance of coalescence."""
    rows = roots(results.rows("mse")).drop(columns="se").assign(quantity="root-mean-square error")
    if rows.empty:
        rows = results.rows("p_coalescence_paths")
        rows = rows.assign(engine="paths") if len(rows) else results.rows("p_coalescence")
        rows = rows.assign(quantity="chance of any coalescence")
    rows = not_zero(rows)
    varying = [axis for axis in Names(results).axes if rows[axis].nunique() > 1]
    return pd.concat(rows.assign(effect_of=axis) for axis in varying or CELL[:1])


def _effect(ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    return curves(ax, rows, layout, rows["quantity"].iloc[0], log=True)


def _of(axis: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["effect_of"] == axis]


FIGURE = Figure(
    "The grid",
    "The effect of each thing that the sweep varies, on the distance of a population from an "
    f"infinite one or, without forward engines, on the chance of any coalescence. {MARKS}",
    _table,
    tuple(Panel(_effect, rows=partial(_of, x), wishes=Wishes((x,), facets=())) for x in CELL),
    sums_errors=True,
)
