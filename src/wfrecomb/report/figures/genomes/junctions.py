"""The junctions of a genome, over time."""

from functools import partial

from wfrecomb.report.figures.plotting import MARKS, Figure, Panel, curves
from wfrecomb.report.views.layout import OVER_TIME

FIGURE = Figure(
    "Junctions",
    f"How often a genome changes from one founding genome to another. {MARKS}",
    lambda results: results.rows("junctions"),
    (Panel(partial(curves, ylabel="junctions in a genome"), wishes=OVER_TIME),),
    columns=1,
    needs_haplotypes=False,
)
