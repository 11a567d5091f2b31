"""Whole haplotypes in small populations, where meiosis and drift act together."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wfrecomb.audit import meiosis
from wfrecomb.audit.battery import Case, Trial
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.populations import canonical
from wfrecomb.theory.finite.moments import expected_path, moments_path
from wfrecomb.theory.meiosis.patterns import pattern_law

NEW, OF_BOTH = "haplotypes that no founder had", "recombinant offspring of two parents"
# Among diploids a mean is a sum of both signs, so that a tiny one can come out as 0.
_LEAST = 1e-12
Rows = tuple[tuple[int, ...], ...]


def _start(model: Model, rows: Rows) -> Haplotypes:
    alleles = np.array(rows)[:, : model.n + 1]
    return canonical(model, Haplotypes(alleles, np.ones(len(rows), int), (2,) * (model.n + 1)))


@lru_cache(maxsize=64)
def _means(model: Model, rows: Rows, t: int) -> Array:
    return np.asarray(expected_path(model, _start(model, rows), [t])[0].clip(_LEAST))


@lru_cache(maxsize=64)
def _alike(model: Model, rows: Rows, t: int) -> float:
    """The chance that two genomes agree at all sites but the last."""
    model = model.marginal(range(model.n))
    return float(moments_path(model, _start(model, rows), len(rows), [t]).same_type[0])


def _rows(case: Case) -> Rows:
    return tuple(map(tuple, case.founders.tolist()))


def _is_new(case: Case) -> Array:
    return np.asarray(~(case.types[:, None] == case.founders).all(axis=2).any(axis=1))


def expected_new(case: Case, model: Model, t: int) -> float:
    """The share of haplotypes that none of the case's founders had."""
    return float(_means(model, _rows(case), t)[_is_new(case)].sum())


def comparisons(trial: Trial) -> Iterator[Comparison]:
    case, shares = trial.case, trial.shares
    means = _means(case.model, _rows(case), case.t).tolist()
    for alleles, values, mean in zip(case.types, shares.T, means, strict=True):
        name = f"frequency of {''.join(map(str, alleles))}"
        yield Comparison.averaged(trial, name, values, mean).unlisted()
    new = shares[:, _is_new(case)].sum(axis=1)
    yield Comparison.averaged(trial, NEW, new, expected_new(case, case.model, case.t))
    if (copies := trial.counts[0].sum()) > 1:
        counts = trial.counts.reshape(case.calls, -1, 2).sum(axis=2)
        pairs = (counts * (counts - 1)).sum(axis=1) / (copies * (copies - 1))
        name = f"pairs alike at sites 0 to {case.model.n - 1}"
        yield Comparison.averaged(trial, name, pairs, _alike(case.model, _rows(case), case.t))


def _of_both(trial: Trial) -> Comparison:
    """Half of the offspring of two haploids have both as parents."""
    crossing = 1 - float(pattern_law(trial.case.model)[0])
    return Comparison.averaged(trial, OF_BOTH, trial.shares[:, 1:-1].sum(axis=1), crossing / 2)


def judge(
    populations: list[Trial],
    two_haploids: list[Trial],
    second_generations: list[Trial],
    level: float,
) -> Finding:
    found = [each for trial in populations for each in comparisons(trial)]
    reach = max(each.reach for each in found)
    found += map(_of_both, two_haploids)
    found += [each for trial in second_generations for each in meiosis.comparisons(trial)]
    hidden = f"a haplotype's mean frequency off by {reach:.2g}"
    return Finding("Linkage (meiosis and drift together)", populations, found, level, reach, hidden)
