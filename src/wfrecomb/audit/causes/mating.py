"""Other mating systems than the one named, read from the pedigrees."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from wfrecomb.audit import drift, linkage, mating
from wfrecomb.audit.battery import Trial
from wfrecomb.audit.causes import FAR, FITTED, are_near
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.model import Model

_FLAGS = "selfing", "males", "x_linked", "male_rho", "male_crossovers"
_GROSS = 0.1  # of a share of selfed individuals
_LARGE = 100  # genomes


@dataclass(frozen=True)
class System:
    words: str
    held_to: Callable[[Model, int], Model]
    price: float = 0


def _mated(model: Model, N: int = 0, **options: Any) -> Model:
    options = {"selfing": None, "males": None, "x_linked": False} | options
    if options["x_linked"] or not options["males"]:
        options |= {"male_rho": None, "male_crossovers": None}
    return replace(model, **options)


def _also_by_chance(rate: float, model: Model, N: int) -> Model:
    return _mated(model, selfing=rate + (1 - rate) * 2 / N)


def _system(named: Model, words: str, price: float = 0, **options: Any) -> System:
    kept = _mated(named, **options).changes
    flags = [f"--{x}" if y is True else f"--{x} {y:g}" for x, y in options.items()]
    dropped = [f"`--{name}`" for name in _FLAGS if name in named.changes and name not in kept]
    advice = f"`{' '.join(flags)}`" if flags else "the default"
    advice += f", without {' and '.join(dropped)}" if dropped else ""
    return System(
        f"{words}. This fits {advice.replace('_', '-')}", partial(_mated, **options), price
    )


def _with_sexes(named: Model, largest: Trial, none_selfed: str) -> Iterator[System]:
    parents = mating.parents(largest)
    n = parents.shape[1]

    def system(males: int, x_linked: bool) -> System:
        counted, share = f"{males} of {n} individuals are males", round(males / n, 2)
        if x_linked and not named.x_linked:
            words = f"sites on the X. {counted}, each with one copy, from his mother"
        elif named.x_linked and not x_linked:
            words = (
                f"sites on an autosome. {counted}, but they inherit from both parents, and so have "
                "two copies that can recombine"
            )
        elif named.males:
            words = f"a wrong sex ratio. {counted}, not {named.epochs(2 * n)[0].males}"
        else:
            words = f"two sexes. {none_selfed}, and {counted}"
        return _system(named, words, males=share, **({"x_linked": True} if x_linked else {}))

    if 0 < (with_one := int((parents[..., 0] == parents[..., 1]).all(axis=0).sum())) < n:
        yield system(with_one, x_linked=True)
    mothers, fathers = (float(mating.share_alike(parents[..., side]).mean()) for side in (0, 1))
    # The second count holds where the males are the same founders in every call.
    for males in {
        round(n * mothers / (mothers + fathers + 1e-12)),
        len(np.unique(parents[..., 1])),
    }:
        if 0 < males < n:
            yield system(males, x_linked=False)


def _systems(pedigrees: list[Trial]) -> Iterator[System]:
    largest = pedigrees[-1]
    named, n, parents = largest.case.model, largest.case.N // 2, mating.parents(largest)
    none_selfed = f"No individual was selfed in {sum(x.genomes.size // 2 for x in pedigrees):,}"
    rate = float(np.mean(parents[..., 0] == parents[..., 1]))
    seen = f"Among {n} individuals, {rate:.1%} were selfed"
    no_sexes = ", and no sexes" * bool(named.males)
    yield _system(named, f"selfing by chance{no_sexes}. {seen}")
    yield _system(named, f"no selfing{no_sexes}. {none_selfed}", selfing=0)
    yield from _with_sexes(named, largest, none_selfed)
    for digits in (1, 2, 3):
        price = digits * FITTED / 3
        if fixed := round(rate, digits):
            yield _system(named, f"another selfing rate{no_sexes}. {seen}", price, selfing=fixed)
        if 0 < (meant := round((rate - 1 / n) / (1 - 1 / n), digits)) < 1:
            words = (
                f"selfing at a rate of {meant:g}, and by chance among the rest. {seen}. With two "
                f"different parents for the rest, it would fit `--selfing {meant:g}`"
            )
            yield System(words, partial(_also_by_chance, meant), price)


def _held(pedigrees: list[Trial], held_to: Callable[[Model, int], Model]) -> list[Comparison]:
    cases = (replace(x.case, model=held_to(x.case.model, x.case.N)) for x in pedigrees)
    trials = (replace(x, case=case) for x, case in zip(pedigrees, cases, strict=True))
    return [each for trial in trials for each in mating.comparisons(trial)]


def other_system(pedigrees: list[Trial]) -> System | None:
    """The one that fits all the pedigrees best, unless that is the one named."""

    def misfit(system: System) -> float:
        found = _held(pedigrees, system.held_to)
        return sum(x.z**2 for x in found if x.is_listed) if are_near(found) else np.inf

    largest = pedigrees[-1]
    named, parents = largest.case.model, mating.parents(largest)
    sons = parents[:, parents.shape[1] - largest.case.lone_copies[1] :]
    as_named = misfit(System("", lambda model, N: model))
    if np.any(sons[..., 0] != sons[..., 1]):
        as_named = np.inf
    others = (x for x in _systems(pedigrees) if x.held_to(named, largest.case.N) != named)
    least, best = min(((misfit(x) + x.price, x) for x in others), key=lambda each: each[0])
    return best if least + FITTED < as_named else None


def selfs_as_named(of_drift: Finding) -> bool:
    """Roughly, in large populations. If not, a wrong size does not explain a wrong drift."""
    return all(
        abs(each.measured - each.expected) < _GROSS / 3 + FAR * each.se
        for each in of_drift.comparisons
        if each.name in (mating.SELFED, drift.HOMOZYGOUS) and each.trial.case.N > _LARGE
    )


def left_out(pedigrees: list[Trial]) -> str | None:
    """A founder that is no parent at any size, while all others are."""
    barren = [np.setdiff1d(range(x.case.N // 2), mating.parents(x)).tolist() for x in pedigrees]
    for place, due in ("first", lambda n: [0]), ("last", lambda n: [n - 1]):
        pairs = zip(barren, (x.case.N // 2 for x in pedigrees), strict=True)
        # With two sexes, a couple cannot do without either.
        if pedigrees and all(found == due(n) or (n, found) == (2, []) for found, n in pairs):
            genomes = sum(x.genomes.size for x, y in zip(pedigrees, barren, strict=True) if y)
            return f"the {place} individual is never a parent: it gave none of {genomes:,} genomes"
    return None


def misplaced_rows(of_drift: Finding) -> str | None:
    """For a simulator whose populations are right, though its pedigrees look wrong."""
    wrong = [x for x in of_drift.comparisons if abs(x.z) > FAR and x.name != drift.HOMOZYGOUS]
    if any(x.trial in of_drift.trials or x.name.startswith("genomes from") for x in wrong):
        return None
    if any(x.name == mating.SELFED and abs(x.measured - x.expected) > _GROSS for x in wrong):
        return "rows that are not returned in their pairs: the populations are right otherwise"
    if wrong and {each.name for each in wrong} <= {mating.SAME_MOTHER, mating.SAME_FATHER}:
        return "the mother's genome is not returned first: the populations are right otherwise"
    return None


def haploids_never_self(of_linkage: Finding) -> str | None:
    """In one generation, every kind of recombinant is then N/(N - 1) times as common."""
    found = [
        replace(each, expected=each.expected * case.N / (case.N - 1))
        for each in of_linkage.comparisons
        if each.name in (linkage.NEW, linkage.OF_BOTH) and (case := each.trial.case).t == 1
    ]
    if any(each.name == linkage.OF_BOTH for each in of_linkage.failures) and are_near(found):
        return "no selfing: the two parents always differ, as if rows were paired as diploids"
    return None
