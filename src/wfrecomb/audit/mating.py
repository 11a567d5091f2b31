"""Who the parents are: one generation from diploids that can all be told apart."""

import math
from collections.abc import Iterator

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.comparison import Comparison
from wfrecomb.model import Array
from wfrecomb.theory.finite.parents import couple_law

SELFED = "selfed individuals"
_FEW = 2  # individuals, among which it is common that none or all are selfed
SAME_MOTHER, SAME_FATHER = "pairs with the same mother", "pairs with the same father"


def parents(trial: Trial) -> Array:
    """[call, offspring, 2]: the founders that gave its two genomes, or their number for none."""
    founders, types = trial.case.founders[::2], trial.case.types
    has = (types[:, None] == founders).all(axis=2)
    owners = np.where(has.any(axis=1), has.argmax(axis=1), len(founders)).astype(np.int16)
    return np.asarray(owners[trial.genomes].reshape(len(trial.seeds), -1, 2))


def _equal_pairs(labels: Array) -> Array:
    """How many there are in each row."""
    equal = ((labels[:, :i] == labels[:, i, None]).sum(axis=1) for i in range(labels.shape[1]))
    return np.asarray(sum(equal))


def share_alike(labels: Array) -> Array:
    """Of the pairs in each row."""
    return np.asarray(_equal_pairs(labels) / math.comb(labels.shape[1], 2))


def comparisons(trial: Trial) -> Iterator[Comparison]:
    """None depends on the order of the offspring, nor on which founders are the males."""

    def mean(name: str, values: Array, expected: float) -> Comparison:
        return Comparison.averaged(trial, name, values, float(expected))

    case, everyone = trial.case, parents(trial)
    law, n = couple_law(case.model, case.N), case.N // 2
    with_two = n - case.lone_copies[1]  # a son's X does not name his father
    both = everyone[:, :with_two]
    selfed = (both[..., 0] == both[..., 1]).sum(axis=1)
    yield mean(SELFED, selfed / with_two, np.trace(law))
    for k in (0, n) if n <= _FEW and 0 < np.trace(law) < 1 - 1e-9 else ():
        chance, calls = (
            np.trace(law) ** k * (1 - np.trace(law)) ** (n - k),
            int(np.sum(selfed == k)),
        )
        name = f"calls with {k} {SELFED}"
        yield Comparison.counted(trial, name, calls, case.calls, chance).unlisted()
    yield mean("genomes that no founder had", (everyone == n).mean(axis=(1, 2)), 0).unlisted()
    mothers, fathers = law.sum(axis=1), law.sum(axis=0)
    if case.model.males:
        yield mean(SAME_MOTHER, share_alike(everyone[..., 0]), mothers @ mothers)
    else:
        for i in range(n):
            shares = (everyone == i).mean(axis=(1, 2))
            yield mean(f"genomes from individual {i}", shares, mothers[i]).unlisted()
    if with_two < 2:
        return
    if case.model.males:
        yield mean(SAME_FATHER, share_alike(both[..., 1]), fathers @ fathers)
    shared = _equal_pairs(both.reshape(len(both), -1)) - selfed
    yield mean(
        "genomes of two individuals from one parent",
        shared / (2 * with_two * (with_two - 1)),
        np.sum((mothers + fathers) ** 2) / 4,
    )
    couples = both.min(axis=2) * len(case.types) + both.max(axis=2)
    full_sibs = np.sum((np.triu(law) + np.tril(law, -1).T) ** 2)
    yield mean("pairs with the same two parents", share_alike(couples), full_sibs)
