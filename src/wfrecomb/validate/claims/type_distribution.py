"""Theorem 2 for one individual: its type has the law that its ancestry gives."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.experiments.backward import TYPES
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    EXACT_MEANS,
    LIMIT,
)
from wfrecomb.validate.claim import Claim, Conclusion
from wfrecomb.validate.finite_size import size_remedy
from wfrecomb.validate.stats.laws import conclude_fit, share_rows, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("theory", "expected_population"):
        return
    law = grid.theory("expected_population")
    # Older stores have these two only beside a forward engine.
    start, infinite = (
        next((grid.theory(name) for name in names if grid.has("theory", name)), law)
        for names in (("expected_start", "initial"), ("expected_limit", "solution"))
    )
    rivals: dict[str, Any] = {"moved": np.abs(law - start).max(axis=-1), "infinite": infinite}
    if grid.has("types"):
        counts, samples = grid.values("types", "types"), grid.samples("types")
        yield from tally_rows(
            grid, "ancestry", "type", "haplotype", counts, samples, law, tolerance, **rivals
        )
    for engine in grid.forward:
        moments = grid.moments(engine, "frequency")
        yield from share_rows(grid, engine, "type", "haplotype", moments, law, tolerance, **rivals)


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    return conclude_fit(rows, tolerance, lacking=size_remedy(rows))


CLAIM = Claim(
    "One genome's haplotype, drawn backward from its ancestry or forward from a population, has "
    "the exact distribution for that N.",
    "Theorem 2",
    (TYPES, *FORWARD),
    (LIMIT, EXACT_MEANS),
    _rows,
    _conclude,
    needs=(EXACT_MEANS, TYPES),
)
