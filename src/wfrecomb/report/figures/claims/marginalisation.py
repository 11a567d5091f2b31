"""A part follows its own model."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.claims.law_panels import (
    CAPTION,
    law_panel,
    law_table,
    residual_panel,
)
from wfrecomb.report.figures.plotting import (
    Figure,
)
from wfrecomb.theory.support import has_cut_sets


def _law(ax: Axes, table: pd.DataFrame) -> None:
    is_window = table["quantity"].iloc[0].startswith("window")
    law_panel(
        "cuts within a window of links" if is_window else "partition of some sites", ax, table
    )


FIGURE = Figure(
    "A part follows its own model",
    "The cuts within windows of links, and the partitions of far-apart sites, when the whole "
    "chromosome is simulated, against the theory of the part alone. " + CAPTION,
    lambda results: law_table(
        results, "window[" if has_cut_sets(results.grids[0].meiosis) else "spread[", "spread["
    ),
    (_law, residual_panel),
)
