"""What single sites show of mating and drift. None of it depends on the map."""

from collections.abc import Iterator

import numpy as np

from wfrecomb.audit import mating
from wfrecomb.audit.battery import Case, Trial
from wfrecomb.audit.comparison import Comparison, Finding, common_reach
from wfrecomb.model import Haplotypes, Model
from wfrecomb.theory.finite.diversity import heterozygosity_path, lost_diversity
from wfrecomb.theory.finite.parents import copies_law, homozygous_share

LOST, HOMOZYGOUS, FREQUENCY = (
    "heterozygosity lost",
    "homozygous individuals",
    "frequency of allele 1",
)
_QUANTILES = 0.02, 0.15, 0.5, 0.85, 0.98


def founders_of(case: Case) -> Haplotypes:
    return Haplotypes(case.founders, np.ones(case.N, int), (2,) * case.founders.shape[1])


def expected_loss(case: Case, model: Model, t: int) -> float:
    """1 - E H_t/H_0 from the case's founders, averaged over the sites."""
    if model.pairs == "random":
        return float(lost_diversity(model, case.N, [t])[0])
    p, kept = case.founders.mean(axis=0), heterozygosity_path(model, founders_of(case), case.N, [t])
    return float(1 - np.mean(kept[0] / (2 * p * (1 - p))))


def loss(trial: Trial) -> Comparison:
    """(p_t - p_0)²/p_0(1 - p_0) has the mean of 1 - H_t/H_0, and less noise where that is small."""
    case = trial.case
    before, after = case.founders.mean(axis=0), trial.shares @ case.types
    values = ((after - before) ** 2 / (before * (1 - before))).mean(axis=1)
    most = np.maximum(before / (1 - before), (1 - before) / before).mean()
    expected = max(expected_loss(case, case.model, case.t), 1e-12)
    return Comparison.averaged(trial, LOST, values, expected, most)


def _copies(trial: Trial) -> Iterator[Comparison]:
    """Each allele's mean, and its whole law: at every count if N is tiny, or else at quantiles."""
    case, total = trial.case, int(trial.counts[0].sum())
    for site, copies in enumerate((trial.counts @ case.types).T):
        start = int(case.founders[:, site].sum())
        name = f"{FREQUENCY} at site {site}"
        yield Comparison.averaged(trial, name, copies / total, start / case.N)
        if not case.model.mates_at_random:
            continue
        law = copies_law(start, case.sizes)
        ranges = [(k, k) for k in range(total + 1)]
        if total > 2 * len(_QUANTILES):
            edges = np.searchsorted(np.cumsum(law), _QUANTILES).tolist()
            ranges = [(0, k) for k in edges if k < total] + [(edges[1] + 1, edges[-2] - 1)]
        for low, high in dict.fromkeys(ranges):
            events = int(np.count_nonzero((copies >= low) & (copies <= high)))
            number = f"{low}{f' to {high}' * (high > low)}"
            name = f"calls with {number} copies of allele 1 at site {site}"
            yield Comparison.counted(trial, name, events, case.calls, law[low : high + 1].sum())


def _homozygous(trial: Trial) -> Comparison:
    """It shows who mated in the last generation."""
    case = trial.case
    alleles = case.types.astype(np.int8)[
        trial.genomes[:, : case.sizes[-1] - 2 * case.lone_copies[1]]
    ]
    values = (alleles[:, ::2] == alleles[:, 1::2]).mean(axis=(1, 2))
    expected = np.clip(homozygous_share(case.model, founders_of(case), case.t), 1e-12, 1)
    return Comparison.averaged(trial, HOMOZYGOUS, values, float(expected))


def comparisons(trial: Trial) -> list[Comparison]:
    of_diploids = [_homozygous(trial)] if trial.case.model.ploidy == 2 else []
    return [loss(trial), *of_diploids, *(each.unlisted() for each in _copies(trial))]


def judge(populations: list[Trial], pedigrees: list[Trial], level: float) -> Finding:
    found = [each for trial in pedigrees for each in mating.comparisons(trial)]
    found += [each for trial in populations for each in comparisons(trial)]
    lost = [each for each in found if each.name == LOST]
    kept = np.array([max(1 - each.expected, 1e-12) for each in lost])
    size = common_reach(lost, (-kept * np.log(kept)).tolist())
    hidden = f"an effective size or a number of generations off by {size:.1%}"
    selfed = [each.reach for each in found if each.name == mating.SELFED]
    if selfed:
        hidden += f", or a selfing rate off by {min(selfed):.2g}"
    title, reach = "Drift (single sites, under any map)", max(size, min(selfed, default=0))
    return Finding(title, populations, found, level, reach, hidden)
