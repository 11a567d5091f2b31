"""The probabilities of trees."""

from functools import partial

from wfrecomb.report.figures.claims.law_panels import (
    CAPTION,
    law_panel,
    law_table,
    residual_panel,
)
from wfrecomb.report.figures.plotting import (
    Figure,
)

FIGURE = Figure(
    "The probabilities of trees",
    "Topologies in Newick format, with sites as leaves and links as nodes. " + CAPTION,
    lambda results: law_table(results, "tree["),
    (partial(law_panel, "topology"), residual_panel),
)
