"""The proof of Theorem 2: two individuals' ancestries rarely meet, so their types barely covary."""

from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.experiments.backward import PAIRS
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    EXACT_MEANS,
    EXACT_MSE,
    LIMIT,
)
from wfrecomb.validate.claim import (
    Claim,
    Conclusion,
    Remedy,
    pinned_cells,
    pinning_remedy,
    place_of,
    share_of,
    support,
)
from wfrecomb.validate.columns import event_columns, expected_columns, scaled
from wfrecomb.validate.finite_size import is_resolved, size_remedy
from wfrecomb.validate.mse_theory import ErrorTheory, constant_rows
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stats.scaling import conclude_scaling, fit_scaling
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("pairs"):
        return
    bound = grid.meeting_bound
    met, samples = grid.values("pairs", "met"), grid.samples("pairs")
    columns, p = event_columns(met, samples), statistics.p_too_many(met, samples, bound)
    # A bound below one event in all the samples can neither be met nor missed by counting.
    informative = (bound < 1) & (bound * samples >= 5)
    informative = informative & grid.recombines  # else each ancestry is a single line
    pinned = np.where(informative, columns["high"] <= bound * (1 + tolerance), np.nan)
    # Ancestries that never meet would keep to the bound too. They meet at least as one site does.
    least = grid.lost_diversity
    size = np.where(is_resolved(least, least, samples), columns["estimate"] >= least / 2, np.nan)
    yield grid.rows(
        "ancestry", "p_met", **columns, bound=bound, p=p, pinned=pinned, shows_size=size
    )
    if grid.has("theory", "same_type"):
        same, exact = grid.values("pairs", "same_type"), grid.theory("same_type")
        p = statistics.p_binomial(same, samples, exact)
        yield grid.rows(
            "ancestry", "p_same_type", **event_columns(same, samples), expected=exact, p=p
        )
    if grid.forward:
        yield from _covariances(grid, tolerance)


def _covariances(grid: StoredGrid, tolerance: float) -> Rows:
    """Summed over types, Var Z_t/N = (1 - ‖E Z_t/N‖²)/N + (1 - 1/N) Cov."""
    theory, p, N = ErrorTheory.of(grid, tolerance), grid.theory("solution"), grid.copies
    if not theory.has_limit:
        return
    exact = theory.exact is not None and grid.has("theory", "expected_population")
    mean, bias = (
        (grid.theory("expected_population"), grid.theory("squared_bias")) if exact else (p, 0)
    )
    factor = N / np.where(N > 1, N - 1, np.nan)
    offset = -factor * (bias + (mean * (1 - mean)).sum(axis=-1) / N)
    limit = theory.limit - (p * (1 - p)).sum(axis=-1) / N
    # Where sampling the last generation is most of the error, little is left to measure.
    limit = np.where(limit > theory.limit / 3, limit, 0)
    for engine in grid.forward:
        fit = theory.fit_columns(engine) | {"limit": limit, "large": theory.large & (limit > 0)}
        yield grid.rows(
            engine,
            "covariance",
            **scaled(theory.mean_columns(engine), factor, offset),
            **expected_columns(theory.expected * factor + offset, exact),
            p=theory.p_mse(engine),
            **fit,
        )
    yield from constant_rows(grid)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    meetings, covariances = (rows[rows["quantity"] == name] for name in ("p_met", "covariance"))
    started = meetings[meetings["t"] > 0]
    if len(started) and (started["bound"] >= 1).all():
        return Conclusion.vacuous(meetings)
    pinned, informative = pinned_cells(meetings)
    if (covariances["limit"] > 0).any():
        scaling, remedy = conclude_scaling(covariances, tolerance)
        unseen = "No cell can show meetings below the bound. That takes t ≥ 2, rho > 0, "
        unseen += "and an N at which the bound lies between 5/lineages and 1."
        remedy = pinning_remedy(meetings, unseen) or remedy or size_remedy(meetings, 2)
    else:
        scaling = fit_scaling(covariances)
        remedy = Remedy(
            "The covariance builds up over generations. Use t ≥ 2 and more than one type."
            if len(covariances)
            else "The covariance needs the individuals engine and, with any option of the life "
            "cycle, at most four sites, or three with sexes."
        )
    finding = (
        "The chance that two ancestries meet is shown to keep to its bound in "
        f"{share_of(pinned, informative, 'cell')}."
    )
    if not informative:
        finding = "The bound on meetings is not put to the test."
    if scaling.height:
        finding += (
            f" At {place_of(scaling.cells)}, the covariance is {scaling.height} times its limit "
            f"for large N. {scaling.slope_in_words}"
        )
    evidence = scaling.evidence | {"pinned": pinned, "informative": informative}
    return Conclusion.confirmed_unless(remedy, finding, support(meetings), evidence)


CLAIM = Claim(
    "Two individuals' ancestries meet with a chance of at most (n+1)²t/N, and the covariance of "
    "their haplotypes falls as 1/N.",
    "proof of Theorem 2",
    (PAIRS, *FORWARD),
    (LIMIT, EXACT_MEANS, EXACT_MSE),
    _rows,
    _conclude,
    needs=(PAIRS,),
    beyond_paper="Two genomes' ancestries meet with a chance of at most {meeting_bound}, and the "
    "covariance of their haplotypes falls as 1/N.",
)
