"""Wrong models are refuted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from wfrecomb.report.figures.plotting import Figure, Legend


def _controls(ax: Axes, table: pd.DataFrame) -> None:
    legend, place = Legend(), np.arange(len(table))
    for column, colour, marker, label in (
        ("p_value", "C1", "o", "wrong model"),
        ("p_value_right", "C0", "s", "right model"),
    ):
        ax.plot(
            -np.log10(table[column].clip(lower=1e-300)), place, marker, color=colour, clip_on=False
        )
        legend.marker(label, marker, True, colour)
    ax.vlines(-np.log10(table["level"]), place - 0.5, place + 0.5, color="black", linewidth=0.8)
    legend.line("refuted beyond here", "black")
    for border in np.flatnonzero(table["control"] != table["control"].shift())[1:]:
        ax.axhline(border - 0.5, color="0.85", linewidth=0.5)
    ax.set_yticks(place, table["description"] + ": " + table["claim"])
    ax.set_xscale("symlog", linthresh=1, linscale=0.5)
    ax.set_xticks([0, 1, 3, 10, 30, 100, 300], ["0", "1", "3", "10", "30", "100", "≥300"])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(
        xlim=(-0.1, 350),
        ylim=(len(table) - 0.5, -0.5),
        xlabel="evidence against the claim, −log₁₀ p",
    )
    legend.show(ax, 3)


FIGURE = Figure(
    "Wrong models are refuted",
    "Each wrong model is simulated in a small sweep and judged like any other. The evidence is the "
    "least p-value of the claim's tests, corrected for their number. The same sweeps with the "
    "right model are shown beside them.",
    lambda _: None,
    (_controls,),
    height=1.3,
)
