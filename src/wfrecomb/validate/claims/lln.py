"""Proposition 1 and Theorem 2: the law of large numbers, in mean square."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.validate import statistics
from wfrecomb.validate.claim import Claim, Conclusion
from wfrecomb.validate.forward_errors import ErrorTheory
from wfrecomb.validate.grid import FORWARD, Rows, StoredGrid, mean_columns, scaled
from wfrecomb.validate.scaling import conclude_scaling

if TYPE_CHECKING:
    import pandas as pd

_COMPARED = 20_000  # replicates of each engine, at most
_READ_AT_ONCE = 2**21


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.forward:
        return
    theory = ErrorTheory.of(grid, tolerance)
    for engine in grid.forward:
        moments = grid.moments(engine, "error")
        columns, p = mean_columns(*moments), theory.p_mse(*moments)
        yield grid.rows(
            engine,
            "mse",
            **columns,
            expected=theory.expected,
            p=p,
            **theory.columns,
        )
        yield grid.rows(engine, "n_mse", **scaled(columns, grid.N), expected=theory.limit * grid.N)
    if len(grid.forward) == 2:
        yield _engines_compared(grid)


def _engines_compared(grid: StoredGrid) -> "pd.DataFrame":
    """The two engines' errors, as whole distributions."""
    both = ~np.isnan(sum(grid.moments(engine, "error")[0] for engine in FORWARD))
    samples = min(grid.samples(FORWARD[0]), _COMPARED)
    results = np.full((*both.shape, 2), np.nan)
    step = max(1, _READ_AT_ONCE // (samples * both.shape[2]))
    for i in np.flatnonzero(both.any(axis=(1, 2))):
        for j in range(0, both.shape[1], step):
            one, other = (
                grid.variable(e, "error")[i, j : j + step, :samples].values for e in FORWARD
            )
            for k, when in np.ndindex(len(one), both.shape[2]):
                results[i, j + k, when] = statistics.kolmogorov_smirnov(
                    one[k, :, when], other[k, :, when]
                )
    distance, p = results[..., 0], results[..., 1]
    return grid.rows(
        "individuals/counts", "ks_distance", samples=samples, estimate=distance, expected=0.0, p=p
    )


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    errors = rows[rows["quantity"] == "mse"]
    scaling, remedy = conclude_scaling(errors, tolerance)
    finding = "No cell is large enough for the limit."
    if scaling.height:
        finding = f"N·MSE is {scaling.height} times its constant"
        finding += f"; the slope is {scaling.slope}." if scaling.slope else "."
    small = int((~errors["large"].eq(True)).sum())
    return Conclusion.unless(remedy, finding, scaling.evidence | {"cells_too_small": small})


CLAIM = Claim(
    "The mean squared error against the solution falls as 1/N, with the predicted constant.",
    "Proposition 1, Theorem 2",
    FORWARD,
    ("limit", "errors"),
    _rows,
    _conclude,
    needs=FORWARD,
)
