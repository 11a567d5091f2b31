"""For how long the infinite-population model holds, and how large a population it needs.

This is where theory and simulation meet: each question goes to the best method that can answer it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.horizon import coalescence
from wfrecomb.horizon.ancestries import Ancestries
from wfrecomb.horizon.answer import (
    Answer,
    last_where,
    last_within,
    least_size_where,
    least_within,
    or_endless,
)
from wfrecomb.horizon.error import Question, most_diverse_site
from wfrecomb.model import Crossovers, Haplotypes, Model, Rho, as_generation, as_seed, limits
from wfrecomb.model.arguments import is_number
from wfrecomb.model.populations import as_start, canonical
from wfrecomb.parameters import documented
from wfrecomb.theory import support
from wfrecomb.theory.finite.coalescence import coalescence_bounds
from wfrecomb.theory.finite.diversity import lost_at_a_site

__all__ = ["Answer", "Answers", "horizon", "required_size"]

# What each criterion measures, and what it speaks of.
CRITERIA = {
    "coalescence": ("chance of any coalescence", "the mean over populations"),
    "bound": ("bound on that chance, {}", "the mean over populations"),
    "error": ("root-mean-square error", "one population"),
    "drift": ("loss of heterozygosity", "one population"),
}
_BEYOND = {
    "error": "drift typically moves its haplotype frequencies by more than {:g}",
    "drift": "drift takes more than {1:g}% of its heterozygosity, on average",
    "coalescence": "the chance that two ancestors of a genome share a parent is above {:g}",
}
_SELFED = "it counts selfing, which an infinite population has too, so it sets no limit here"
_ROUNDING = 1 + 1e-14
_PARAMETERS = {
    "tolerance": "The most that each measure may be, between 0 and 1.",
    "p0": "The haplotype frequencies or counts in generation 0, as an array with one axis for each "
    "site, or `Haplotypes`. Without them, there is no answer by the error.",
    "seed": "A whole number, for the answers that are simulated.",
}


@dataclass(frozen=True)
class Answers:
    """An `Answer` by each criterion. Under selfing, the first two set no limit, as they note.

    Attributes
    ----------
    coalescence
        By the chance of any coalescence in one genome's ancestry.
    bound
        By the paper's bound on that chance, or the life cycle's own.
    error
        By the root-mean-square error of the haplotype frequencies. It is None without `p0`.
    drift
        By the mean loss of heterozygosity.

    Examples
    --------
    >>> answers = horizon([0.01], N=2000)
    >>> answers.bound.value, answers.drift.value, answers.error
    (100, 102, None)
    """

    coalescence: Answer
    bound: Answer
    error: Answer | None
    drift: Answer | None = None


@documented(**_PARAMETERS)
def horizon(
    rho: Rho | Model,
    N: int,
    tolerance: float = 0.05,
    p0: ArrayLike | Haplotypes | None = None,
    *,
    seed: int = 0,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Answers:
    """For how long a finite population follows the infinite one's prediction.

    Returns
    -------
    Answers
        By each criterion, the last generation before its measure first passes the tolerance.

    Examples
    --------
    >>> horizon([0.01], N=2000).drift.value
    102
    >>> horizon(Model([0.01], ploidy=2, males=0.5, sizes={10: 40}), N=2000).drift.value
    10
    """
    model, tolerance, seed = (
        Model.of(rho, crossovers, ploidy, "horizon"),
        _checked(tolerance),
        as_seed(seed),
    )
    N = model.check_size(N)
    error, founders = _asked(model, p0, tolerance, seed)
    others = _without_the_error(model, N, tolerance, founders, seed)
    return replace(others, error=error.last_generation(N) if error else None)


def _without_the_error(
    model: Model, N: int, tolerance: float, founders: Haplotypes | None, seed: int
) -> Answers:
    if model.has_standard_ancestry:
        ancestry = coalescence.last_generation(model, N, tolerance, seed)
        pairs = coalescence_bounds(model, model.n, Fraction(1), 1)
        bound = Fraction(str(tolerance)) * N // pairs if pairs else None
    else:
        ancestry = Ancestries(model, founders, tolerance, seed).last_generation(N)
        bound = last_where(partial(_is_bounded, model, founders, tolerance, N), limits.GENERATIONS)
    lost = partial(lost_at_a_site, model, founders)
    drift = last_within(lost, tolerance * _ROUNDING, model, N)
    return _answers(model, ancestry, bound, drift, founders)


@documented(**_PARAMETERS)
def required_size(
    rho: Rho | Model,
    t: int,
    tolerance: float = 0.05,
    p0: ArrayLike | Haplotypes | None = None,
    *,
    seed: int = 0,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Answers:
    """How large a population must be to follow the infinite one's prediction for `t` generations.

    It is the inverse of `horizon`: at that N, and with the same seed, `horizon` reaches `t`.
    Only an answer that is `at_least` may fall short. A model's `sizes` stay as they are, unless it
    has `sizes_for`.

    Returns
    -------
    Answers
        By each criterion, the least N in genomes of generation 0, or None if none suffices.

    Examples
    --------
    >>> required_size([0.01], t=100).drift.value
    1951
    >>> print(required_size(Model([0.01], sizes={10: 40}), t=100).drift.value)
    None
    """
    model, tolerance, seed = (
        Model.of(rho, crossovers, ploidy, "required_size"),
        _checked(tolerance),
        as_seed(seed),
    )
    t = as_generation(t)
    error, founders = _asked(model, p0, tolerance, seed)
    bound: int | None
    if model.has_standard_ancestry:
        ancestry = coalescence.least_size(model, t, tolerance, seed)
        pairs = coalescence_bounds(model, model.n, Fraction(1), 1)
        bound = model.size_from(pairs * t / Fraction(str(tolerance)))
    else:
        ancestry = Ancestries(model, founders, tolerance, seed).least_size(t)
        bound = least_size_where(lambda N: _is_bounded(model, founders, tolerance, N, t), model)
    drift = least_within(partial(lost_at_a_site, model, founders), tolerance * _ROUNDING, model, t)
    others = _answers(model, ancestry, bound, drift, founders)
    return replace(others, error=error.least_size(t) if error else None)


def _asked(
    model: Model, p0: ArrayLike | Haplotypes | None, tolerance: float, seed: int
) -> tuple[Question | None, Haplotypes | None]:
    """The error's question and, where their pairs matter, the founders at the most diverse site."""
    if p0 is None:
        return None, None
    population = as_start(model, p0)
    error = Question.of(model, population, tolerance, seed)
    if not support.needs_founders(model):
        return error, None
    return error, canonical(model, population.on_sites([most_diverse_site(population)[0]]))


def _is_bounded(
    model: Model, founders: Haplotypes | None, tolerance: float, N: int, t: int
) -> bool:
    males = founders.males_among(N) if founders else None
    return bool(coalescence_bounds(model, model.n, N, t, males) <= tolerance * _ROUNDING)


def _answers(
    model: Model,
    ancestry: Answer,
    bound: int | None,
    drift: int | None,
    founders: Haplotypes | None,
) -> Answers:
    """With what a life cycle adds to their notes."""
    selfed = "" if support.is_coalescence_drift(model) else _SELFED
    ancestry = replace(ancestry, note="; ".join(filter(None, [ancestry.note, selfed])))
    unknown = "for founders paired at random, since no population was given"
    note = unknown * (support.needs_founders(model) and not founders)
    site = "the most diverse site" if founders and model.n else ""
    lost = Answer.on(site, drift, "exact", note=note)
    return Answers(ancestry, Answer(bound, "bound", note=selfed), None, lost)


def _checked(tolerance: float) -> float:
    if not (is_number(tolerance) and 0 < tolerance < 1):
        raise InputError(
            f"The tolerance must lie between 0 and 1, such as 0.05, not {tolerance!r:.40}."
        )
    return float(tolerance)


def _leading(answers: Answers, model: Model) -> dict[str, Answer]:
    """A bound is only a cautious stand-in for the chance of coalescence, so it never leads."""
    names = ["error", "drift"] + ["coalescence"] * support.is_coalescence_drift(model)
    return {name: answer for name in names if (answer := getattr(answers, name))}


def headline(
    answers: Answers,
    tolerance: float,
    N: int | None,
    t: int | None = None,
    model: Model | None = None,
) -> str:
    """The tightest criterion in words, for `horizon` at `N` or `required_size` at `t`."""
    model = model or Model([])
    given = _leading(answers, model)
    name = (min if N else max)(given, key=lambda name: or_endless(given[name].value))
    value, roughly = given[name].value, "about " * (given[name].method != "exact")
    why = _BEYOND[name].format(tolerance, 100 * tolerance)
    is_changing = model != model.at_constant_size()
    if N:
        who = f"A population {'that starts with' if is_changing else 'of'} {model.size_in_words(N)}"
        if value is None:
            words = f"{who} follows the prediction for over 10^9 generations."
        elif value == 0:
            words = f"{who} strays from the prediction at once: in its first generation, {why}."
        else:
            words = f"{who} follows the prediction for {roughly}{_generations(value)}. "
            words += f"After that, {why}."
    elif value is None:
        words = f"No population follows the prediction for {_generations(t or 0)}. Even if it "
        words += f"starts with 10^12 genomes, {why}."
        if support.has_fixed_sizes(model):
            words += " Its later sizes are fixed: set sizes_for to scale them with N."
    else:
        words = (
            f"To follow the prediction for {_generations(t or 0)}, a population "
            f"{'must start with' if is_changing else 'needs'} {roughly}"
            f"{model.size_in_words(value)} or more. In a smaller one, {why}."
        )
    sites = given[name].measured_on
    words += f" This was measured on {sites}." * bool(sites)
    if "coalescence" in given and answers.coalescence.measured_on:
        words += " Coalescence among all sites is out of reach, and may set a tighter limit."
    return words


def headline_for(model: Model, N: int, tolerance: float, population: Haplotypes, seed: int) -> str:
    """The headline of `horizon`, without following the error once another criterion has failed."""
    error, founders = _asked(model, population, tolerance, seed)
    assert error
    others = _without_the_error(model, N, tolerance, founders, seed)
    values = (answer.value for answer in _leading(others, model).values())
    enough = int(min(limits.GENERATIONS, *(or_endless(value) + 1 for value in values)))
    if not (answer := error.last_generation(N, enough)).at_least:
        answer = error.last_generation(N)  # it may lead, and must then be that of `horizon`
    return headline(replace(others, error=answer), tolerance, N, model=model)


def _generations(t: int) -> str:
    return f"{t:,} generation{'s' * (t != 1)}"
