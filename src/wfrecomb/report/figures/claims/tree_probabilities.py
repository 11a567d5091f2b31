"""The probabilities of trees."""

from wfrecomb.report.figures.claims.law_panels import LAW, RESIDUALS
from wfrecomb.report.figures.plotting import Figure

FIGURE = Figure(
    "The probabilities of trees",
    "Topologies in Newick format, with sites as leaves and links as nodes.",
    lambda results: results.rows("tree["),
    (LAW, RESIDUALS),
)
