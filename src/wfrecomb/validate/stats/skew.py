"""How many samples a mean needs before Student's interval covers it.

A rare allele is lost in most populations and common in a few, so a sample that has missed those
few looks precise and is wrong. The interval falls short of its coverage by about γ²/4 samples for
a skewness γ, so it is shown from 12γ² samples on. γ comes from the theory of a branching process
wherever it can, since the sample cannot show what it has missed. No refutation rests on this.
"""

import numpy as np

from wfrecomb.model import Array

_PER_SQUARED_SKEW = 12
_EVENTS = 30  # populations that carry a rare allele; its γ² is about 2.5 over their share


def samples_for_share(share: Array, lost: Array) -> Array:
    """For a share of the population with this mean. It survives with a chance of share/lost."""
    rarer = np.minimum(share, 1 - share)
    return np.where(rarer > 1e-15, _EVENTS * lost / np.maximum(rarer, 1e-15), 0)


def samples_for_error(diversity: Array | float, lost: Array, spread: Array | float = 1.0) -> Array:
    """For a squared error, whose sample has the variance `spread` in units of its squared mean.

    A normal variable's square has γ² = 8, and rare alleles add to it. Where all fixed populations
    are equally far from p_t, only the few that have not fixed vary.
    """
    rarity = np.maximum(1 / np.maximum(diversity, 1e-15) - 2, 0)
    skew = 8 + 40 * lost * (1 - 0.9 * lost) * rarity
    unfixed = samples_for_share(np.maximum(diversity * (1 - lost), 1e-14), lost)
    needed = np.maximum(_PER_SQUARED_SKEW * skew, unfixed * (lost > 0.5) * np.less(spread, 0.05))
    return np.where((lost > 0) & np.greater(diversity, 0), needed, 0)


def samples_for_count(mean: Array, variance: Array, least: int) -> Array:
    """For a whole number of at least `least`, which may leave its usual value only rarely."""
    seen = variance > 0
    spread, above = np.where(seen, variance, 1), np.where(seen, mean - least, 1)
    return np.where(seen, _EVENTS * np.maximum(1 / spread, spread / above**2), np.inf)
