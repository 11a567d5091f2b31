"""A part follows its own model."""

from wfrecomb.report.figures.claims.law_panels import LAW, RESIDUALS
from wfrecomb.report.figures.plotting import Figure

FIGURE = Figure(
    "A part follows its own model",
    "The cuts within windows of links, and the partitions of far-apart sites, when the whole "
    "chromosome is simulated, against the theory of the part alone.",
    lambda results: results.rows("window[", "spread["),
    (LAW, RESIDUALS),
)
