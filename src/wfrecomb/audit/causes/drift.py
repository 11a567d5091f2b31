"""Known ways to get N or t wrong, told apart by how much heterozygosity each would lose."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from wfrecomb.audit import drift
from wfrecomb.audit.battery import Case
from wfrecomb.audit.causes import FITTED, are_near, is_usual, misfit
from wfrecomb.audit.comparison import Finding
from wfrecomb.model import Model
from wfrecomb.theory.finite.diversity import lost_diversity

ONE_FEWER, ONE_MORE = "one generation too few", "one generation too many"
History = Callable[[Case], tuple[Model, int]]  # what was run, and for how many generations

_TIMES: dict[str, list[Callable[[int], int]]] = {
    ONE_FEWER: [lambda t: t - 1, lambda t: max(t - 1, 1)],
    ONE_MORE: [lambda t: t + 1],
    "t is ignored: it always runs one generation": [lambda t: 1],
    "t is ignored: it returns the founders": [lambda t: 0],
    "twice as many generations as asked for": [lambda t: 2 * t],
}
# The generation whose size each one gets.
SIZE_SHIFTS: dict[str, Callable[[int], int]] = {
    "each size change comes one generation late": lambda t: t - 1,
    "each size change comes one generation early": lambda t: t + 1,
    "the sizes are ignored": lambda t: 0,
}
_SIZES = {
    2.0: "N is taken for diploid individuals: drift is that of 2N genomes",
    0.5: "N is halved, as if to count diploids: drift is that of N/2 genomes",
}
_FACTORS = np.geomspace(0.25, 16, 400)
# A population of another size can be founded and sampled in several ways. Each gives so many
# rounds of drift among N genomes, and so many more than t at the other size.
_ROUNDS = (0, 0), (1, -1), (1, 0), (-1, 1)


@dataclass(frozen=True)
class Suspect:
    words: str  # none if nothing is wrong
    loss: Callable[[Case], float]
    history: History | None = None  # unless no model has it
    price: float = FITTED


def _having(words: str, history: History) -> Suspect:
    return Suspect(words, lambda case: drift.expected_loss(case, *history(case)), history)


def _timed(change: Callable[[int], int], case: Case) -> tuple[Model, int]:
    return case.model, change(case.t)


def _resized(size: Callable[[Case, int], float], case: Case) -> tuple[Model, int]:
    """The last generation has the right size, since the answer had."""
    sizes = {t: case.model.size_from(size(case, t)) for t in range(1, case.t)}
    return replace(case.model, sizes=sizes | {case.t: case.sizes[-1]}), case.t


def _shifted(shift: Callable[[int], int], case: Case, t: int) -> float:
    return case.sizes[shift(t)]


def _scaled(factor: float, case: Case, t: int) -> float:
    return factor * case.sizes[t]


def _loss_at(factor: float, own: int, more: int, case: Case) -> float:
    return float(1 - (1 - 1 / case.N) ** own * (1 - 1 / (factor * case.N)) ** (case.t + more))


def _loss_of_copies(factor: float, case: Case) -> float:
    """Where the founders are copied too."""
    model, t = _resized(partial(_scaled, factor), case)
    return float(lost_diversity(model, model.size_from(factor * case.N), [t])[0])


def _suspects(model: Model, mates_as_named: bool) -> Iterator[Suspect]:
    yield replace(_having("", partial(_timed, int)), price=0)
    for words, changes in _TIMES.items():
        yield from (_having(words, partial(_timed, change)) for change in changes)
    for words, shift in SIZE_SHIFTS.items() if model.sizes else ():
        yield _having(words, partial(_resized, partial(_shifted, shift)))
    if not mates_as_named:
        return
    if not model.has_standard_ancestry:
        yield from (Suspect(y, partial(_loss_of_copies, x)) for x, y in _SIZES.items())
        yield from (_having(y, partial(_resized, partial(_scaled, x))) for x, y in _SIZES.items())
        return
    for (factor, words), rounds in product(_SIZES.items(), _ROUNDS):
        yield Suspect(words, partial(_loss_at, factor, *rounds))
    for factor, rounds in product(_FACTORS.tolist(), _ROUNDS[:2]):
        words = f"the effective size is {factor:.2f} times N"
        yield Suspect(words, partial(_loss_at, factor, *rounds), price=2 * FITTED)


def best(finding: Finding, mates_as_named: bool) -> Suspect | None:
    """Of those that fit every population. None of them moves an allele's mean frequency."""
    lost = [each for each in finding.comparisons if each.name == drift.LOST]
    if not are_near([x for x in finding.comparisons if x.name.startswith(drift.FREQUENCY)]):
        return None
    scored = [
        (misfit(lost, [suspect.loss(each.trial.case) for each in lost]), suspect)
        for suspect in _suspects(finding.trials[0].case.model, mates_as_named)
    ]
    fitting = [(x + suspect.price, suspect) for x, suspect in scored if is_usual(x, len(lost))]
    least, found = min(fitting, key=lambda each: each[0], default=(0, None))
    return found if least <= scored[0][0] else None
