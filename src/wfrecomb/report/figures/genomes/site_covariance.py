"""How far along the map sites drift together."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import MARKS, Figure, Legend, Panel, curve, log_axes, points
from wfrecomb.report.results import Results, places
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.validate.genomes.site_covariance import quantity

_NEAREST, _UNLINKED = 0.001, 300  # cM, at which the two ends are drawn


def _drifted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["t"] >= min(1, table["t"].max())]


def _with_distances(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for grid, j, _, own in results.models(rows):
        names = [quantity(each) for each in grid.labels("distance")]
        distances, changes = grid.theory("pair_distance"), grid.theory("pair_change")
        for row in own.to_dict("records"):
            (i, when), kind = places(grid, row), names.index(row["quantity"])
            more = {"cM": 100 * distances[i, j, 0, kind], "variance": changes[i, j, when, kind]}
            found.append(row | more)
    return pd.DataFrame(found)


def _draw(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend = Legend()
    for _, colour, label, rows in layout.each(table):
        x, scale = np.clip(rows["cM"], _NEAREST, _UNLINKED), np.maximum(rows["variance"], 1e-300)
        curve(ax, x, rows["expected"] / scale, colour)
        points(ax, x, rows, colour, "mosaic", scale)
        legend.colour(label, colour)
    legend.line("exact")
    legend.engines(table)
    ax.set(xlabel="distance on the map (cM)", ylabel="covariance over variance")
    log_axes(ax, y=False)
    return legend


FIGURE = Figure(
    "Sites that drift together",
    "The covariance of two sites' frequencies among replicates, over their mean variance. Each "
    "point averages up to 16 pairs, chosen for their strong linkage disequilibrium among the "
    f"founders, whose sign is taken out. Unlinked sites stand at {_UNLINKED} cM. {MARKS}",
    lambda results: results.rows("site_covariance["),
    (Panel(_draw, "", _drifted, Wishes(x=()), _with_distances),),
    columns=1,
    needs_haplotypes=False,
)
