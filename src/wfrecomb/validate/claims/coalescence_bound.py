"""Lemma 1: the chance of any coalescence is at most n(n+1)t/2N."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.experiments.backward import ANCESTRY, PATHS
from wfrecomb.experiments.predictions import (
    COALESCENCE,
)
from wfrecomb.model import Array
from wfrecomb.validate.claim import (
    Claim,
    Conclusion,
    informative_cells,
    pinned_cells,
    pinning_remedy,
    share_of,
    support,
)
from wfrecomb.validate.columns import event_columns, expected_columns
from wfrecomb.validate.finite_size import shows_size, size_remedy
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

_RARE = 1e-3


def _counted_alone(grid: StoredGrid, tolerance: float) -> Rows:
    """Where no paths estimate the chance. Its exact value is telling even if the bound is not."""
    events, samples = grid.values("ancestry", "coalesced"), grid.samples("ancestry")
    exact, limit = (grid.theory(f"coalescence_{name}") for name in ("probability", "limit"))
    counted, bound = event_columns(events, samples), grid.coalescence_bound
    floor, ceiling = exact * (1 - tolerance), np.minimum(exact, bound) * (1 + tolerance)
    within = (floor <= counted["low"]) & (counted["high"] <= ceiling)
    is_countable = exact * samples >= (2 * statistics.Z / tolerance) ** 2
    p = statistics.p_binomial(events, samples, exact), statistics.p_too_many(events, samples, bound)
    yield grid.rows(
        "ancestry",
        "p_coalescence",
        **counted,
        expected=exact,
        bound=bound,
        p=statistics.both_sides(*p),
        pinned=np.where(is_countable & (exact < 1 - tolerance), within, np.nan),
        missed=(counted["high"] < floor) | (counted["low"] > ceiling),
        shows_size=shows_size(counted["estimate"], exact, limit, exact * (1 - exact), samples),
    )


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if grid.has("ancestry") and grid.has("theory", "coalescence_limit"):
        yield from _counted_alone(grid, tolerance)
    if not grid.has("paths"):
        return
    bound = grid.coalescence_bound
    events, square = grid.values("ancestry", "coalesced"), grid.theory("killed_square_bound")
    mean, variance, samples = grid.moments("paths", "killed")
    low, high = statistics.nonnegative_interval(mean, variance, samples, square)
    counted = event_columns(events, samples)
    paths: dict[str, Any] = {
        "samples": samples,
        "estimate": mean,
        "low": low,
        "high": np.minimum(high, 1),
    }
    has_constant = grid.has("theory", "coalescence_constant")
    if grid.has("theory", "coalescence_probability"):
        expected = exact = grid.theory("coalescence_probability")
        p_counted = statistics.p_binomial(events, samples, exact)
        p_paths = statistics.both_sides(
            statistics.p_mean_above(mean, variance, samples, exact * (1 + 1e-6)),
            statistics.p_mean_below(mean, samples, exact * (1 - 1e-6), square),
        )
    else:
        # The limit is an upper bound, and as good as exact where coalescence is rare.
        limit = grid.theory("coalescence_constant") / grid.N if has_constant else bound
        exact = np.where(has_constant & (limit <= _RARE), limit, np.nan)
        expected = np.where(np.isnan(exact), mean, exact)
        p_counted = _p_counted_against_paths(events, mean, variance, samples, square)
        p_paths = statistics.p_mean_above(mean, variance, samples, limit * (1 + 1e-6))
    p_counted = statistics.both_sides(p_counted, statistics.p_too_many(events, samples, bound))
    ceiling, floor = np.minimum(expected, bound) * (1 + tolerance), expected * (1 - tolerance)
    by_counts, by_paths = (
        (floor <= each["low"]) & (each["high"] <= ceiling) for each in (counted, paths)
    )
    # Where the paths stand in for the theory, they cannot also bear it out.
    has_theory = ~np.isnan(exact)
    theory = expected_columns(exact, grid.has("theory", "coalescence_probability"))
    pinned = by_counts | (by_paths & has_theory)
    informative = (bound < 1) & grid.recombines
    pinned = np.where(informative, pinned, np.nan)
    yield grid.rows(
        "ancestry",
        "p_coalescence",
        **counted,
        expected=expected,
        expected_kind=np.where(has_theory, theory["expected_kind"], "simulated"),
        bound=bound,
        p=p_counted,
        pinned=pinned,
        missed=has_theory & ((paths["high"] < floor) | (paths["low"] > ceiling)),
        # The paths evaluate the chance that two parents are one. Only counting sees it happen.
        shows_size=shows_size(counted["estimate"], expected, 0, expected * (1 - expected), samples),
    )
    se = statistics.mean_interval(mean, variance, samples)[0]
    yield grid.rows(
        "ancestry", "p_coalescence_paths", **paths, **theory, se=se, bound=bound, p=p_paths
    )


def _p_counted_against_paths(
    events: Array, mean: Array, variance: Array, samples: int, square: Array
) -> Array:
    """The least level at which the two estimates' intervals, each at half of it, do not meet."""
    p = np.ones(events.shape)
    for level in 0.1 ** np.arange(1, 31):
        low, high = statistics.nonnegative_interval(mean, variance, samples, square, level / 2)
        p[statistics.p_binomial(events, samples, low, high) <= level / 2] = level
    return p


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    cells = rows[rows["quantity"] == "p_coalescence"]
    vacuous = int((cells["bound"] >= 1).sum())
    pinned, informative = pinned_cells(cells)
    if vacuous and not (informative or cells["bound"].between(0, 1, inclusive="neither").any()):
        return Conclusion.vacuous(cells, cells_vacuous=vacuous)
    telling = informative_cells(cells).query("expected > 0")
    looseness = (telling["bound"] / telling["expected"]).agg(["min", "median", "max"])
    finding = "The bound is not put to the test."
    if len(telling):
        least, most = (
            f"{looseness[end]:,.0f}" if looseness[end] >= 100 else f"{looseness[end]:.3g}"
            for end in ("min", "max")
        )
        span = least if least == most else f"{least} to {most}"
        finding = (
            f"The chance of coalescence is within {100 * tolerance:g}% of the theory, with its 95% "
            f"interval, in {share_of(pinned, informative, 'cell')}. The bound is {span} times that "
            "chance."
        )
        if not (cells["estimate"] > 0).any():
            finding += (
                " No coalescence was seen, so it is a mean over simulated histories of crossovers."
            )
    remedy = pinning_remedy(
        cells,
        "Use n ≥ 1, rho > 0, and a t ≥ 2 at which the bound is below 1."
        if (rows["quantity"] == "p_coalescence_paths").any()
        else "Use a t ≥ 2, N and rho at which thousands of lineages coalesce, but not nearly all.",
    )
    return Conclusion.confirmed_unless(
        remedy or size_remedy(cells),
        finding,
        support(cells),
        {
            "looseness": looseness.to_dict(),
            "pinned": pinned,
            "informative": informative,
            "cells_vacuous": vacuous,
        },
    )


CLAIM = Claim(
    "The chance of any coalescence in one individual's ancestry has its exact value, which is at "
    "most n(n+1)t/2N.",
    "Lemma 1",
    (ANCESTRY, PATHS),
    (COALESCENCE,),
    _rows,
    _conclude,
    needs=(ANCESTRY, COALESCENCE),
    beyond_paper="The chance of any coalescence in one genome's ancestry has its exact value, "
    "which is at most {coalescence_bound}.",
)
