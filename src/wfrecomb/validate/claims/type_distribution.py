"""Theorem 2 for one individual: its type has the law that its ancestry gives."""

from wfrecomb.experiments.backward import TYPES
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import (
    EXACT_MEANS,
    LIMIT,
)
from wfrecomb.validate.claim import Claim
from wfrecomb.validate.laws import conclude_fit, share_rows, tally_rows
from wfrecomb.validate.stored_grid import Rows, StoredGrid


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("theory", "expected_population"):
        return
    law = grid.theory("expected_population")
    start = grid.theory("expected_start") if grid.has("theory", "expected_start") else None
    if grid.has("types"):
        counts, samples = grid.values("types", "types"), grid.samples("types")
        yield from tally_rows(
            grid, "ancestry", "type", "haplotype", counts, samples, law, tolerance, start
        )
    for engine in grid.forward:
        moments = grid.moments(engine, "frequency")
        yield from share_rows(
            grid, engine, "type", "haplotype", moments, law, tolerance, unmoved=start
        )


CLAIM = Claim(
    "One individual's type, drawn backward from its ancestry or forward from a population, has "
    "the exact finite-N law.",
    "Theorem 2",
    (TYPES, *FORWARD),
    (LIMIT, EXACT_MEANS),
    _rows,
    conclude_fit,
    needs=(EXACT_MEANS, TYPES),
)
