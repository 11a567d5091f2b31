"""The mean number of segments of one genome, on sites or on a continuous chromosome."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.experiments.backward import ANCESTRY
from wfrecomb.experiments.segments import CHROMOSOME, JUNCTIONS
from wfrecomb.model import Array
from wfrecomb.theory.finite.junctions import junction_moments, recombination_fractions
from wfrecomb.theory.finite.life_cycles import ENDLESS
from wfrecomb.theory.numbers import survival
from wfrecomb.validate.claim import (
    Claim,
    Conclusion,
    pinned_cells,
    pinning_remedy,
    share_of,
    support,
)
from wfrecomb.validate.columns import mean_columns
from wfrecomb.validate.finite_size import shows_size, size_remedy
from wfrecomb.validate.stats import skew, statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

_ALL_BUT_CERTAIN = 1e-4  # as a variance


def _p_value(mean: Array, variance: Array, samples: int, expected: Array, square: Array) -> Array:
    """For the junctions, which are never negative, and whose square has a proved bound."""
    above = statistics.p_mean_above(mean, variance, samples, expected * (1 + 1e-9))
    below = statistics.p_mean_below(mean, samples, expected * (1 - 1e-9), square)
    return statistics.both_sides(above, below)


def _samples(grid: StoredGrid) -> Iterator[tuple[str, int, tuple[Array, Array, int], Any]]:
    """The engine, the scale's place, the moments of the segments, and the scale's cells."""
    if grid.has("ancestry"):
        yield "ancestry", 0, grid.moments("ancestry", "segments"), {}
    for i, cell in enumerate(grid.scaled_cells) if grid.has("chromosome") else ():
        yield "chromosome", i, grid.scaled_moments("segments", i), cell


def _unhealed(grid: StoredGrid) -> Array:
    """The mean number of junctions at N = ∞. It is the same at every scale."""
    if not grid.meiosis.has_standard_ancestry:
        models, times = (
            (x.at_constant_size() for x in grid.models.values()),
            grid.labels("t").tolist(),
        )
        return np.array(
            [junction_moments(x, ENDLESS, times, grid.is_continuous).mean for x in models]
        )
    if grid.is_continuous:
        return np.asarray(grid.lengths * grid.t)
    junctions = np.zeros((len(grid.models), grid.t.size))
    for row, model in zip(junctions, grid.models.values(), strict=True):
        fractions, counts = np.unique(recombination_fractions(model), return_counts=True)
        for fraction, links in zip(fractions, counts, strict=True):
            row += links * (1 - survival(fraction, grid.t.ravel()))
    return junctions


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    for engine, i, (mean, variance, samples), cell in _samples(grid):
        junctions, square, spread = (
            grid.theory(name)[..., i]
            for name in ("junctions", "junctions_square_bound", "junctions_spread")
        )
        p = _p_value(mean - 1, variance, samples, junctions, square)
        if engine == "ancestry" and grid.n:  # their share of the links has a sharper test
            share, expected = (mean - 1) / grid.n, junctions / grid.n
            sharper = statistics.p_share(share, variance / grid.n**2, samples, expected, expected)
            p = statistics.both_sides(p, sharper)
        needed = np.where(grid.t > 0, skew.samples_for_count(mean, variance, 1), 0)
        columns = mean_columns(mean, variance, samples, needed)
        least, most = 1 + (1 - tolerance) * junctions, 1 + (1 + tolerance) * junctions
        within, varies = (
            (least <= columns["low"]) & (columns["high"] <= most),
            spread > _ALL_BUT_CERTAIN,
        )
        yield grid.rows(
            engine,
            "segments",
            **cell,
            **columns,
            expected=1 + junctions,
            p=p,
            pinned=np.where(varies, within, np.nan),
            missed=(columns["high"] < least) | (most < columns["low"]),
            shows_size=shows_size(
                mean - 1, junctions, _unhealed(grid), np.maximum(variance, spread), samples
            ),
        )


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    cells, (pinned, informative) = support(rows), pinned_cells(rows)
    largest = cells.loc[cells["expected"].idxmax()]
    finding = (
        f"A genome has a mean of up to {largest['estimate']:,.6g} segments, where the theory has "
        f"{largest['expected']:,.6g}."
    )
    if informative:
        finding += (
            f" The mean is within {100 * tolerance:g}% of the theory, with its 95% interval, in "
            f"{share_of(pinned, informative, 'cell')}."
        )
    remedy = pinning_remedy(
        rows, "The number of segments is all but certain. Sweep t > 1 with N > 1 and crossovers."
    )
    evidence = {"pinned": pinned, "informative": informative}
    return Conclusion.confirmed_unless(remedy or size_remedy(rows), finding, cells, evidence)


CLAIM = Claim(
    "A genome's ancestry has the exact mean number of segments: junctions arise by crossovers, and "
    "heal by coalescence.",
    "Beyond the Discussion",
    (ANCESTRY, CHROMOSOME),
    (JUNCTIONS,),
    _rows,
    _conclude,
    needs=(ANCESTRY,),
)
