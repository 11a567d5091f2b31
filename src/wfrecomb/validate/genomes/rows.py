"""What the claims about whole genomes share."""

from typing import Any

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate.columns import mean_columns
from wfrecomb.validate.stats.statistics import FEWEST_SAMPLES

ROUNDING = 1e-12  # of an exact value


def compared(
    moments: tuple[Array, Array, int],
    exact: Array,
    margin: Array,
    is_telling: Array,
    least: float = 0.0,
) -> dict[str, Any]:
    """The columns of a mean that should lie within `margin` of its `exact` value."""
    mean, variance, _ = moments
    # What is 0 in most replicates is skewed, by about its coefficient of variation.
    spread = variance / np.maximum(np.maximum(mean**2, margin**2), ROUNDING**2)
    needed = np.where(is_telling, np.maximum(FEWEST_SAMPLES, 50 * spread), 0)
    columns = mean_columns(*moments, np.nan_to_num(needed), least)
    low, high = exact - margin - ROUNDING, exact + margin + ROUNDING
    within = (low <= columns["low"]) & (columns["high"] <= high)
    return columns | {
        "expected": exact,
        "pinned": np.where(is_telling, within, np.nan),
        "missed": is_telling & ((columns["high"] < low) | (high < columns["low"])),
    }
