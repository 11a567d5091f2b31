"""Known ways to get N or t wrong, told apart by how much heterozygosity each would lose."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.drift import lost_diversity
from wfrecomb.audit.map_causes import FITTED, ONE_MORE, SURPRISE
from wfrecomb.model import Array

ONE_FEWER = "one generation too few"
Kept = Callable[[Array, Array], Array]  # E H_t/H_0, from N and t

_TIMES: dict[str, list[Callable[[Array], Array]]] = {
    ONE_FEWER: [lambda t: t - 1, lambda t: np.maximum(t - 1, 1)],
    ONE_MORE: [lambda t: t + 1],
    "t is ignored: it always runs one generation": [np.ones_like],
    "t is ignored: it returns the founders": [np.zeros_like],
    "twice as many generations as asked for": [lambda t: 2 * t],
}
_SIZES = {
    2.0: "N is taken for diploid individuals: drift is that of 2N genomes",
    0.5: "N is halved, as if to count diploids: drift is that of N/2 genomes",
}
_FACTORS = np.geomspace(0.25, 16, 400)
# A population of another size can be founded and sampled in several ways. Each gives so many
# rounds of drift among N genomes, and so many more than t at the other size.
_ROUNDS = (0, 0), (1, -1), (1, 0), (-1, 1)


def _timed(change: Callable[[Array], Array]) -> Kept:
    return lambda N, t: (1 - 1 / N) ** change(t)


def _sized(factor: float, own: int, more: int) -> Kept:
    return lambda N, t: (1 - 1 / N) ** own * (1 - 1 / (factor * N)) ** (t + more)


def _suspects() -> Iterator[tuple[str, Kept, float]]:
    """In words, as a prediction, and with the price of a fitted number."""
    yield "", _timed(lambda t: t), 0
    for words, changes in _TIMES.items():
        yield from ((words, _timed(change), 0) for change in changes)
    for (factor, words), rounds in product(_SIZES.items(), _ROUNDS):
        yield words, _sized(factor, *rounds), 0
    for factor, rounds in product(_FACTORS.tolist(), _ROUNDS[:2]):
        yield f"the effective size is {factor:.2f} times N", _sized(factor, *rounds), FITTED


def cause(populations: list[Trial]) -> str | None:
    from scipy.special import chdtrc

    lost = [lost_diversity(trial) for trial in populations]
    N, t = np.array([(trial.case.N, trial.case.t) for trial in populations]).T
    measured, se = np.array([(each.measured, each.se) for each in lost]).T
    fitting = [
        (misfit + price, words)
        for words, kept, price in _suspects()
        if chdtrc(len(lost), misfit := np.sum(((1 - kept(N, t) - measured) / se) ** 2)) > SURPRISE
    ]
    return min(fitting, key=lambda each: each[0])[1] or None if fitting else None
