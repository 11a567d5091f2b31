"""Remark 1: the law of large numbers holds for the largest error up to t."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    EXACT_MSE,
    LIMIT,
)
from wfrecomb.validate.claim import Claim, Conclusion
from wfrecomb.validate.generations import generation_rows
from wfrecomb.validate.mse_theory import ErrorTheory
from wfrecomb.validate.stats.scaling import conclude_scaling
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    followed = [engine for engine in grid.forward if grid.has(engine, "max_error_moments")]
    if not followed:
        return
    theory = ErrorTheory.of(grid, tolerance)
    # The mean of a maximum lies between the largest mean and the sum of all means.
    if grid.has("theory", "mse_constant_max"):
        largest, total = (np.abs(grid.theory(f"mse_constant_{x}")) / grid.N for x in ("max", "sum"))
        low, high = largest - theory.remainder, total + np.maximum(grid.t, 1) * theory.remainder
    else:
        low, high = 0 * theory.limit if theory.exact is None else theory.exact, theory.remainder
    for engine in followed:
        columns = theory.mean_columns(engine, "max_error") | theory.fit_columns(engine)
        p = theory.p_between(engine, "max_error", low, high)
        yield grid.rows(engine, "max_error", **columns, p=p)
        yield from theory.panel_rows(engine) if theory.prefix else ()
    yield from generation_rows(grid)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    errors = rows[rows["quantity"] == "max_error"]
    scaling, remedy = conclude_scaling(errors, tolerance, height=False)
    if not scaling.slope:
        return Conclusion(
            "inconclusive",
            "These cells cannot show how the error falls with N.",
            errors,
            remedy,
            scaling.evidence,
        )
    finding = f"The largest error up to t is {scaling.height} times the predicted error at t. "
    if not errors["has_limit"].all():
        finding = "The largest error up to t has no known constant. "
    finding += scaling.slope_in_words + scaling.caveat
    return Conclusion.confirmed_unless(remedy, finding, scaling.cells, scaling.evidence)


CLAIM = Claim(
    "The largest squared error over all generations up to t also falls as 1/N.",
    "Remark 1",
    FORWARD,
    (LIMIT, EXACT_MSE),
    _rows,
    _conclude,
    needs=FORWARD,
    otherwise="t × haplotypes is too large to follow every generation",
)
