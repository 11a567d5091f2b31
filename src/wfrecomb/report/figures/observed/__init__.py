"""The figures of a real experiment. Here points are what was observed, and bands are neutral."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from wfrecomb.config.figures import View
from wfrecomb.report.figures.observed import genome, means
from wfrecomb.report.figures.plotting import Figure
from wfrecomb.report.results import Results
from wfrecomb.report.views.sheet import Sheet
from wfrecomb.validate.observed.verdicts import Trial

_trial_of = lru_cache(maxsize=1)(Trial)


@dataclass(frozen=True)
class _OfTrial(Figure):
    """It has one cell, and so nothing for a view to choose."""

    of_trial: Callable[[Trial], pd.DataFrame | None] = field(kw_only=True)

    def numbers(self, results: Results, view: View | None = None) -> Sheet | None:
        if not results.grids[0].is_observed:
            return None
        table = self.of_trial(_trial_of(results.grids[0]))
        if table is None or table.empty:
            return None
        sheet, panels = Sheet.plain(self, table), table["panel"].max() if "panel" in table else None
        return Sheet(sheet.parts[:panels], table, sheet.caption)


def _no_cells(_: Results) -> None:
    return None


FIGURES: dict[str, Figure] = {
    "observed_outliers": _OfTrial(
        "Change along the genome",
        "Each point is a site. Its height is its change over all replicates and generations, in "
        "standard deviations of drift and sampling. A neutral genome passes the line, anywhere, "
        "only as often as the level allows. Crosses are hits that are likely faults of typing. Of "
        "many sites, the highest of each stretch and an even sample of the rest are shown.",
        _no_cells,
        (genome.manhattan,),
        of_trial=genome.sites,
    ),
    "observed_quantiles": _OfTrial(
        "The sites' changes beside neutral ones",
        "A QQ plot of the sites' |z|, at the candidate N that fits best. The band holds 95% of "
        "the neutral experiments at each quantile, and allows for the linkage that they have.",
        _no_cells,
        (genome.qq,),
        columns=1,
        of_trial=genome.quantiles,
    ),
    "observed_drift": _OfTrial(
        "The fit of N",
        "The variance of the change in frequency up to the last samples, over p(1 − p) and less "
        "the noise of sampling. Bars hold the neutral experiments that the level does not reject. "
        "The N at which they meet the observed line are the interval.",
        _no_cells,
        (means.fit,),
        columns=1,
        of_trial=means.drift,
    ),
    "observed_paths": _OfTrial(
        "The paths of the top sites",
        "The frequency in each replicate, at the highest peaks. The band holds 95% of the neutral "
        "samples of that one site. These sites were picked as the most extreme of all, so they "
        "tend to leave it even without selection: only the genome-wide p allows for that.",
        _no_cells,
        genome.PATHS,
        height=0.7,
        of_trial=genome.paths,
    ),
    "observed_linkage": _OfTrial(
        "LD against distance",
        "The share of the founders' LD that is left in the last samples, from the covariance of "
        "genotypes between up to 1,000 sites. The band holds 95% of the neutral experiments in "
        "each class of distance.",
        _no_cells,
        (means.decay,),
        columns=1,
        of_trial=means.linkage,
    ),
}
