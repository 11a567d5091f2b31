"""A part follows its own model."""

from functools import partial

from wfrecomb.report.figures.law_panels import (
    CAPTION,
    law_panel,
    law_table,
    residual_panel,
)
from wfrecomb.report.figures.plotting import (
    Figure,
)

FIGURE = Figure(
    "A part follows its own model",
    "The cuts within windows of links, and the partitions of far-apart sites, when the whole "
    "chromosome is simulated, against the theory of the part alone. " + CAPTION,
    lambda results: law_table(results, "window[", "spread["),
    (partial(law_panel, "cuts within a window of links"), residual_panel),
)
