"""Proposition 1 and Theorem 2: the law of large numbers, in mean square."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    EXACT_MSE,
    LIMIT,
)
from wfrecomb.validate.claim import Claim, Conclusion, Remedy, place_of
from wfrecomb.validate.columns import expected_columns, scaled
from wfrecomb.validate.generations import generation_rows
from wfrecomb.validate.mse_theory import ErrorTheory, constant_rows
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stats.scaling import Estimate, conclude_scaling, fit_scaling
from wfrecomb.validate.stored_grid import WITNESS_NAMES, Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

_COMPARED = 20_000  # replicates of each engine, at most
_READ_AT_ONCE = 2**21


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.forward:
        return
    theory = ErrorTheory.of(grid, tolerance)
    for engine in grid.forward:
        columns = theory.mean_columns(engine)
        yield grid.rows(
            engine,
            "mse",
            **columns,
            **expected_columns(theory.expected, theory.exact is not None),
            p=theory.p_mse(engine),
            **theory.fit_columns(engine),
        )
        constant = expected_columns(theory.limit * grid.N if theory.has_limit else np.nan, False)
        yield grid.rows(engine, "n_mse", **scaled(columns, grid.N), **constant)
        yield from theory.panel_rows(engine)
    yield from constant_rows(grid)
    yield from generation_rows(grid)
    for engines in combinations(grid.forward, 2):
        yield _engines_compared(grid, engines)


def _engines_compared(grid: StoredGrid, engines: tuple[str, str]) -> "pd.DataFrame":
    """Two engines' errors, as whole distributions."""
    both = ~np.isnan(sum(grid.moments(engine, "error")[0] for engine in engines))
    samples = min(grid.samples(engines[0]), _COMPARED)
    results = np.full((*both.shape, 2), np.nan)
    step = max(1, _READ_AT_ONCE // (samples * both.shape[2]))
    for i in np.flatnonzero(both.any(axis=(1, 2))):
        for j in range(0, both.shape[1], step):
            one, other = (
                grid.variable(e, "error")[i, j : j + step, :samples].values for e in engines
            )
            for k, when in np.ndindex(len(one), both.shape[2]):
                results[i, j + k, when] = statistics.kolmogorov_smirnov(
                    one[k, :, when], other[k, :, when]
                )
    distance, p = results[..., 0], results[..., 1]
    return grid.rows(
        "/".join(engines), "ks_distance", samples=samples, estimate=distance, expected=0.0, p=p
    )


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    errors = rows[rows["quantity"].isin(["mse", "panel_mse"]) & rows["limit"].notna()]
    # Where whole haplotypes have no constant, their slope is judged, and a few sites' height.
    is_bare = (errors["quantity"] == "mse") & errors["has_limit"].eq(False) & (errors["limit"] > 0)
    slope, errors = fit_scaling(errors[is_bare]).slope, errors[~is_bare]
    scaling, remedy = conclude_scaling(errors, tolerance)
    if slope and not slope.within(-1, tolerance):
        remedy = remedy or Remedy("The slope's interval is too wide. Raise replicates.", False)
    small = errors[~errors["large"].eq(True) & (errors["limit"] > 0)]
    evidence = scaling.evidence | {"cells_too_small": len(small)}
    if scaling.height:
        what = "mean squared error" + " on a few sites at a time" * bool(is_bare.any())
        finding = f"The {what} is {scaling.height} times its limit for large N. "
        finding += scaling.slope_in_words + scaling.caveat
        if slope:
            finding += f" That of whole haplotypes has no known constant. Its power is {slope}."
        if len(small) and errors["N"].nunique() == 1:
            finding += f" {_exact_value(rows, small, f' at {place_of(small)}')}"
        return Conclusion.confirmed_unless(remedy, finding, scaling.cells, evidence)
    if len(small):
        return Conclusion("inconclusive", _exact_value(rows, small), small, remedy, evidence)
    return Conclusion("inconclusive", "No cell can show the limit.", errors, remedy, evidence)


def _exact_value(rows: "pd.DataFrame", small: "pd.DataFrame", place: str = "") -> str:
    """How the exact error fared in the largest and latest of the cells that are too small."""
    cell, too_small = ["n", "rho", "N", "t"], f"The population is too small for the limit{place}."
    exact = rows.query("quantity in ('mse', 'panel_mse') and expected_kind == 'exact'")
    exact = exact[exact["expected"] > 0]
    exact = exact.merge(small[cell].drop_duplicates())
    if exact.empty:
        return too_small
    row = (
        exact.assign(real=exact["engine"].isin(WITNESS_NAMES))
        .sort_values(["real", "N", "t"])
        .iloc[-1]
    )
    ratio = Estimate(*(row[name] / row["expected"] for name in ("estimate", "low", "high")))
    where = f" at N = {int(row['N']):,} and t = {int(row['t']):,}" * (len(exact.groupby(cell)) > 1)
    what = "mean squared error" if row["quantity"] == "mse" else "error on a few sites at a time"
    return f"{too_small} Its {what} is {ratio} times its exact value{where}."


CLAIM = Claim(
    "Haplotype frequencies approach those of an infinite population: the mean squared error "
    "falls as 1/N, with the predicted constant.",
    "Proposition 1, Theorem 2",
    FORWARD,
    (LIMIT, EXACT_MSE),
    _rows,
    _conclude,
    needs=FORWARD,
)
