"""Remark 1: the law of large numbers holds for the largest error up to t."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.validate.claim import Claim, Conclusion
from wfrecomb.validate.forward_errors import ErrorTheory
from wfrecomb.validate.grid import FORWARD, Rows, StoredGrid, mean_columns
from wfrecomb.validate.scaling import conclude_scaling

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    for engine in grid.forward:
        if not grid.has(engine, "max_error_moments"):
            continue
        theory, moments = ErrorTheory.of(grid, tolerance), grid.moments(engine, "max_error")
        # The mean of a maximum lies between the largest mean and the sum of all means.
        low, high = (np.abs(grid.theory(f"mse_constant_{end}")) / grid.N for end in ("max", "sum"))
        p = theory.p_between(*moments, low * (1 - theory.allowance), high * (1 + theory.allowance))
        columns = mean_columns(*moments)
        yield grid.rows(engine, "max_error", **columns, p=p, **theory.columns)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    scaling, remedy = conclude_scaling(rows, tolerance, height=False)
    finding = "No slope could be fitted."
    if scaling.slope:
        finding = (
            f"The slope is {scaling.slope}; the largest error is {scaling.height} times the "
            "predicted error at t."
        )
    return Conclusion.unless(remedy, finding, scaling.evidence)


CLAIM = Claim(
    "The largest squared error over all generations up to t also falls as 1/N.",
    "Remark 1",
    FORWARD,
    ("limit", "errors"),
    _rows,
    _conclude,
    needs=FORWARD,
    otherwise="t × haplotypes is too large to follow every generation",
)
