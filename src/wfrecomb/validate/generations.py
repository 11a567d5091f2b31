"""Tests that each generation follows from the last as the model says, at any N and any size.

They rest on the sums of `experiments.residuals`, whose terms have known moments given the past.
"""

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate.columns import interval_columns
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

_STEPS_FOR_AN_INTERVAL = 200
_SCORE_RANGE = 2.0


def generation_rows(grid: StoredGrid) -> Rows:
    for engine in grid.forward:
        if grid.has(engine, "drift_moments"):
            yield from _drift(grid, engine)
        if grid.has(engine, "link_moments"):
            yield from _recombination(grid, engine)


def _sums(grid: StoredGrid, engine: str, name: str) -> Array:
    """Over all replicates, with the kinds of sum on the first axis."""
    mean, _, samples = grid.moments(engine, name)
    return np.moveaxis(mean * samples, -1, 0)


def _columns(estimate: Array, se: Array, samples: int, steps: Array) -> dict[str, Array | int]:
    needed = samples * _STEPS_FOR_AN_INTERVAL / np.maximum(steps, 1e-30)
    low, high = estimate - statistics.Z * se, estimate + statistics.Z * se
    interval = interval_columns(low, high, samples, needed)
    return {"samples": samples, "estimate": estimate, "se": se, **interval}


def _drift(grid: StoredGrid, engine: str) -> Rows:
    """The variance that a generation adds, over that of a multinomial."""
    excess, squares, variance, steps = _sums(grid, engine, "drift")
    p = statistics.both_sides(
        statistics.p_sum_above(excess, squares), statistics.p_martingale_above(-excess, variance, 1)
    )
    steps = np.where(steps > 0, steps, np.nan)
    columns = _columns(1 + excess / steps, np.sqrt(variance) / steps, grid.samples(engine), steps)
    yield grid.rows(engine, "drift", **columns, expected=1.0, p=p)


def _recombination(grid: StoredGrid, engine: str) -> Rows:
    """The chance of a crossover between a panel's neighbouring sites, as populations show it."""
    sums, chances, N = _sums(grid, engine, "link"), grid.theory("panel_rho"), grid.N
    for i, label in enumerate(grid.labels("panel_link")):
        (score, variance, gain), expected = sums[..., i], chances[..., i]
        sides = (sign * score * np.sqrt(N) for sign in (1, -1))
        p = statistics.both_sides(
            *(statistics.p_martingale_above(side, variance * N, _SCORE_RANGE) for side in sides)
        )
        # Without linkage disequilibrium, a crossover leaves no trace.
        gain = np.where(gain > 1e-20, gain, np.nan) * np.sqrt(N)
        columns = _columns(
            expected + score / gain, np.sqrt(variance) / gain, grid.samples(engine), variance * N
        )
        yield grid.rows(engine, f"recombination[{label}]", **columns, expected=expected, p=p)
