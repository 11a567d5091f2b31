"""The type of one individual."""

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
    "The type of one individual",
    "Types drawn backward and forward, against the exact mean of a finite population. " + CAPTION,
    lambda results: law_table(results, "type["),
    (partial(law_panel, "haplotype"), residual_panel),
)
