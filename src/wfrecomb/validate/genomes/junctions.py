"""The number of times that a genome changes from one founder to another."""

from typing import TYPE_CHECKING

from wfrecomb.experiments.genomes.mosaic import GENOMES, MOSAIC
from wfrecomb.validate.claim import (
    Claim,
    Conclusion,
    pinned_cells,
    pinning_remedy,
    share_of,
    support,
)
from wfrecomb.validate.genomes.rows import ROUNDING, compared
from wfrecomb.validate.stats import statistics
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


def _rows(grid: StoredGrid, tolerance: float) -> Rows:
    if not grid.has("mosaic"):
        return
    mean, variance, samples = moments = grid.moments("mosaic", "junctions")
    exact, square = (grid.theory(f"genome_junctions{x}") for x in ("", "_square_bound"))
    slack = 1e-6 * exact + ROUNDING
    above = statistics.p_mean_above(mean, variance, samples, exact + slack)
    below = statistics.p_mean_below(mean, samples, (exact - slack).clip(min=0), square)
    columns = compared(moments, exact, tolerance * exact, exact > 1e-9)
    yield grid.rows("mosaic", "junctions", **columns, p=statistics.both_sides(above, below))


def _conclude(rows: "pd.DataFrame", tolerance: float) -> Conclusion:
    (pinned, informative), most = pinned_cells(rows), rows.loc[rows["expected"].idxmax()]
    finding = (
        f"By generation {most['t']:,.0f}, a genome has a mean of {most['estimate']:,.5g} "
        f"junctions, where the theory has {most['expected']:,.5g}."
    )
    if informative:
        finding += (
            f" The mean is within {100 * tolerance:g}% of the theory, with its 95% interval, in "
            f"{share_of(pinned, informative, 'cell')}."
        )
    remedy = pinning_remedy(rows, "There are no junctions. Sweep t > 1 with crossovers.")
    evidence = {"pinned": pinned, "informative": informative}
    return Conclusion.confirmed_unless(remedy, finding, support(rows), evidence)


CLAIM = Claim(
    "A genome has the exact mean number of junctions between the founders' stretches.",
    "Beyond the paper",
    (MOSAIC,),
    (GENOMES,),
    _rows,
    _conclude,
    needs=(MOSAIC,),
)
