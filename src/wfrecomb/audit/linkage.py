"""Whole haplotypes in small populations, where meiosis and drift act together."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.audit.drift import SELFING
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.theory.finite.moments import expected_path, moments_path
from wfrecomb.theory.meiosis.patterns import pattern_law


@lru_cache(maxsize=64)
def _exact(model: Model, counts: tuple[int, ...], t: int) -> tuple[Array, float]:
    """Each type's mean, and the chance that two genomes agree at all sites but the last."""
    z0, N = np.reshape(counts, (2,) * (model.n + 1)), sum(counts)
    pairs = moments_path(model.marginal(range(model.n)), z0.sum(axis=-1) / N, N, [t])
    return expected_path(model, z0, [t])[0], float(pairs.same_type[0])


def _haplotypes(trial: Trial) -> Iterator[Comparison]:
    case, N = trial.case, trial.case.N
    z0 = Haplotypes(case.founders, np.ones(N, int)).marginal()
    means, alike = _exact(case.model, tuple(z0.ravel().tolist()), case.t)
    for alleles, counts, mean in zip(case.types, trial.counts.T, means.tolist(), strict=True):
        name = f"frequency of {''.join(map(str, alleles))}"
        # Among diploids a mean is a sum of both signs, so that 0 can come out as rounding.
        yield Comparison.averaged(trial, name, counts / N, max(mean, 1e-12)).unlisted()
    is_new = z0.ravel() == 0
    new = trial.counts[:, is_new].sum(axis=1) / N
    yield Comparison.averaged(trial, "haplotypes that no founder had", new, means[is_new].sum())
    counts = trial.counts.reshape(case.calls, -1, 2).sum(axis=2)
    pairs = (counts * (counts - 1)).sum(axis=1) / (N * (N - 1))
    yield Comparison.averaged(trial, f"pairs alike at sites 0 to {case.model.n - 1}", pairs, alike)


def _haploid_selfing(trial: Trial) -> Comparison:
    """From two parents, an offspring can be recombinant only if it has both."""
    case, crossing = trial.case, 1 - float(pattern_law(trial.case.model)[0])
    recombinants = int(trial.counts[:, 1:-1].sum())
    found = Comparison.counted(trial, SELFING, recombinants, 2 * case.calls, crossing / 2)
    return found.in_terms_of(lambda share: 1 - share / crossing)


def judge(populations: list[Trial], selfing: Trial, level: float) -> Finding:
    found = [each for trial in populations for each in _haplotypes(trial)]
    reach = max(each.reach for each in found)
    if selfing.case.model.ploidy == 1:
        found.insert(0, _haploid_selfing(selfing))
    hidden = f"a haplotype's mean frequency off by {reach:.2g}"
    return Finding("Linkage (meiosis and drift together)", populations, found, level, reach, hidden)
