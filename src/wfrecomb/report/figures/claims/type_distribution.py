"""The haplotype of one genome."""

from wfrecomb.report.figures.claims.law_panels import LAW, RESIDUALS
from wfrecomb.report.figures.plotting import Figure

FIGURE = Figure(
    "The haplotype of one genome",
    "Haplotypes drawn backward and forward, against the exact mean of a finite population.",
    lambda results: results.rows("type["),
    (LAW, RESIDUALS),
)
