"""Whether the data could have told a finite population from an infinite one, and did.

At a large enough N, every model of drift fits, so a fit there confirms none of them.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate.claim import Remedy, place_of

if TYPE_CHECKING:
    import pandas as pd

_RESOLVED = 5  # standard errors


def is_resolved(effect: Array, variance: Any, samples: int) -> Array:
    """Whether a mean would show the `effect`. Less than a few events never do."""
    return np.asarray(np.abs(effect) > _RESOLVED * np.sqrt((variance + 1 / samples) / samples))


def shows_size(estimate: Array, exact: Array, infinite: Any, variance: Any, samples: int) -> Array:
    """1 if a mean has what finite N adds to it, give or take a half, and 0 if not.

    It is NaN where the `exact` value is too near that of an `infinite` population to tell.
    """
    effect = np.abs(exact - infinite)
    shown = np.abs(estimate - exact) <= effect / 2
    return np.where(is_resolved(effect, variance, samples), shown, np.nan)


def size_remedy(rows: "pd.DataFrame", genomes: int = 1) -> Remedy | None:
    """None if some cells could show the population's size, and at least half of those do.

    Nothing is asked where N plays no part in the ancestry of so many `genomes`.
    """
    if genomes == 1 and not rows["sized"].any():
        return None
    telling = rows[rows["shows_size"].notna() & (rows["t"] > 1) & (rows["N"] > 1)]
    if telling.empty:
        return Remedy(
            "No cell could be told from N = ∞. Add a small N, such as 20, at a t of 2 or more. "
            "If there is one, it needs more samples."
        )
    if telling["shows_size"].mean() >= 1 / 2:
        return None
    return Remedy(
        f"The difference from N = ∞ should show at {place_of(telling.query('shows_size == 0'))}, "
        "and is not what it should be. More samples there would refute it or clear it.",
        needs_other_cells=False,
    )
