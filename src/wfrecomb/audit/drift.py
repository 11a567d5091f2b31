"""What single sites show of mating and drift. None of it depends on the map."""

from collections.abc import Iterator

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.comparison import Comparison, Finding, common_reach
from wfrecomb.model import Array
from wfrecomb.theory.finite.moments import heterozygosity_decay

SELFING = "selfing"
_QUANTILES = 0.02, 0.15, 0.5, 0.85, 0.98


def copies_law(copies: int, N: int, t: int) -> Array:
    """The law of an allele's count after t generations, each binomial given the last."""
    from scipy.stats import binom

    counts = np.arange(N + 1)
    step, law = binom.pmf(counts, N, counts[:, None] / N), (counts == copies).astype(float)
    for _ in range(t):
        law = law @ step
    return np.asarray(law)


def lost_diversity(trial: Trial) -> Comparison:
    """(p_t - p_0)²/p_0(1 - p_0) has the mean of 1 - H_t/H_0, and less noise where that is small."""
    case = trial.case
    before, after = case.founders.mean(axis=0), trial.counts @ case.types / case.N
    values = ((after - before) ** 2 / (before * (1 - before))).mean(axis=1)
    most = np.maximum(before / (1 - before), (1 - before) / before).mean()
    expected = 1 - float(heterozygosity_decay(case.N, case.t))
    return Comparison.averaged(trial, "heterozygosity lost", values, expected, most)


def _size_and_time(lost: Comparison) -> Iterator[Comparison]:
    """Each is estimated as if the other were right."""
    N, t = lost.trial.case.N, lost.trial.case.t

    def decay(share: Array) -> Array:
        return np.asarray(-np.log1p(-share.clip(0, 1)))

    yield lost.in_terms_of(lambda share: -1 / np.expm1(-decay(share) / t), "effective size")
    yield lost.in_terms_of(lambda share: decay(share) / -np.log1p(-1 / N), "generations")


def _copies(trial: Trial) -> Iterator[Comparison]:
    """Each allele's mean, and its whole law: at every count if N is tiny, or else at quantiles."""
    case = trial.case
    for site, copies in enumerate((trial.counts @ case.types).T):
        start, where = int(case.founders[:, site].sum()), f"allele 1 at site {site}"
        yield Comparison.averaged(trial, f"frequency of {where}", copies / case.N, start / case.N)
        law = copies_law(start, case.N, case.t)
        ranges = [(k, k) for k in range(case.N + 1)]
        if case.N > 2 * len(_QUANTILES):
            edges = np.searchsorted(np.cumsum(law), _QUANTILES).tolist()
            ranges = [(0, k) for k in edges if k < case.N] + [(edges[1] + 1, edges[-2] - 1)]
        for low, high in dict.fromkeys(ranges):
            events = int(np.count_nonzero((copies >= low) & (copies <= high)))
            name = f"calls with {low}{f' to {high}' * (high > low)} copies of {where}"
            yield Comparison.counted(trial, name, events, case.calls, law[low : high + 1].sum())


def _diploid_selfing(trial: Trial) -> Comparison:
    """From two homozygous parents, an offspring is homozygous if it was selfed."""
    case = trial.case
    is_selfed = case.types[:, 0] == case.types[:, case.model.n + 1]
    selfed = int(trial.counts[:, is_selfed].sum())
    return Comparison.counted(trial, SELFING, selfed, 2 * case.calls, 0.5)


def judge(populations: list[Trial], selfing: Trial, level: float) -> Finding:
    found = [_diploid_selfing(selfing)] if selfing.case.model.ploidy == 2 else []
    lost = [lost_diversity(trial) for trial in populations]
    for each in lost:
        found += [*_size_and_time(each), *(copies.unlisted() for copies in _copies(each.trial))]
    slopes = [(1 - each.expected) * each.trial.case.t / (each.trial.case.N - 1) for each in lost]
    size = common_reach(lost, slopes)
    hidden = f"an effective size or a number of generations off by {size:.1%}"
    return Finding("Drift (single sites, under any map)", populations, found, level, size, hidden)
