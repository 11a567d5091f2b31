"""For how long the infinite-population model holds, and how large a population it needs.

This is where theory and simulation meet: each question goes to the best method that can answer it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.horizon import coalescence
from wfrecomb.horizon.answer import Answer, last_where, least_size_where, or_endless
from wfrecomb.horizon.error import Question
from wfrecomb.model import Crossovers, Haplotypes, Model, Rho, as_generation, as_seed, limits
from wfrecomb.model.arguments import is_number
from wfrecomb.theory.finite.coalescence import coalescence_bounds
from wfrecomb.theory.finite.moments import heterozygosity_loss

__all__ = ["Answer", "Answers", "horizon", "required_size"]

# What each criterion measures, and what it speaks of.
CRITERIA = {
    "coalescence": ("chance of any coalescence", "the mean over populations"),
    "bound": ("the paper's n(n+1)t/2N", "the mean over populations"),
    "error": ("root-mean-square error", "one population"),
    "drift": ("loss of heterozygosity", "one population"),
}


@dataclass(frozen=True)
class Answers:
    coalescence: Answer  # by the chance of any coalescence in one individual's ancestry
    bound: Answer  # by the paper's n(n+1)t/2N
    error: Answer | None  # by the root-mean-square error, if a population was given
    drift: Answer | None = None  # by the loss of heterozygosity, 1 - (1 - 1/N)^t; always given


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
    """The last generation at which each measure is still within `tolerance`, among `N` genomes."""
    model, tolerance, seed = (
        Model.of(rho, crossovers, ploidy, "horizon"),
        _checked(tolerance),
        as_seed(seed),
    )
    N = model.check_size(N)
    error = None if p0 is None else Question.of(model, Haplotypes.of(p0), tolerance, seed)
    pairs = coalescence_bounds(model, model.n, Fraction(1), 1)
    drift = last_where(lambda t: _keeps_diversity(N, t, tolerance), limits.GENERATIONS)
    return Answers(
        coalescence.last_generation(model, N, tolerance, seed),
        Answer(Fraction(str(tolerance)) * N // pairs if pairs else None, "bound"),
        error.last_generation(N) if error else None,
        Answer(drift, "exact"),
    )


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
    """The least N at which each measure stays within `tolerance` in each of `t` generations.

    It is the inverse of `horizon`: at that N, and with the same seed, `horizon` reaches `t`.
    """
    model, tolerance, seed = (
        Model.of(rho, crossovers, ploidy, "required_size"),
        _checked(tolerance),
        as_seed(seed),
    )
    t = as_generation(t)
    error = None if p0 is None else Question.of(model, Haplotypes.of(p0), tolerance, seed)
    pairs = coalescence_bounds(model, model.n, Fraction(1), 1)
    drift = least_size_where(lambda N: _keeps_diversity(N, t, tolerance), model)
    return Answers(
        coalescence.least_size(model, t, tolerance, seed),
        Answer(model.size_from(pairs * t / Fraction(str(tolerance))), "bound"),
        error.least_size(t) if error else None,
        Answer(drift, "exact"),
    )


def _checked(tolerance: float) -> float:
    if not (is_number(tolerance) and 0 < tolerance < 1):
        raise InputError(
            f"The tolerance must lie between 0 and 1, such as 0.05, not {tolerance!r:.40}."
        )
    return float(tolerance)


def _keeps_diversity(N: int, t: int, tolerance: float) -> bool:
    return bool(heterozygosity_loss(N, t) <= tolerance * (1 + 1e-14))


def headline(answers: Answers, tolerance: float, N: int | None, t: int | None = None) -> str:
    """The tightest criterion in a sentence, for `horizon` at `N` or `required_size` at `t`.

    The paper's bound is only a cautious stand-in for the chance of coalescence, so it never leads.
    """
    given = {name: getattr(answers, name) for name in ("error", "drift", "coalescence")}
    values = {name: answer.value for name, answer in given.items() if answer}
    name = (min if N else max)(values, key=lambda name: or_endless(values[name]))
    value, (measure, subject) = values[name], CRITERIA[name]
    why = f"the {measure}, a criterion about {subject}"
    roughly, model = "about " * (given[name].method != "exact"), "the infinite-population model"
    if not N:
        needs = "N over 10^12" if value is None else f"N of {roughly}{value:,} or more"
        sentence = (
            f"For {_generations(t or 0)}, {model} needs {needs}; below that {why}, passes "
            f"{tolerance:g}."
        )
    elif value is None:
        sentence = f"At N = {N:,}, {model} holds for over 10^9 generations."
    else:
        sentence = (
            f"At N = {N:,}, {model} holds for {roughly}{_generations(value)}; then {why}, passes "
            f"{tolerance:g}."
        )
    measured: str = given[name].note.partition(";")[0]
    return sentence + f" It was {measured}." * measured.startswith("measured on")


def headline_for(model: Model, N: int, tolerance: float, population: Haplotypes, seed: int) -> str:
    """The headline of `horizon`, without following the error once another criterion has failed."""
    others = horizon(model, N, tolerance, seed=seed)
    values = (answer.value for answer in (others.coalescence, others.drift) if answer)
    enough = int(min(limits.GENERATIONS, *(or_endless(value) + 1 for value in values)))
    error = Question.of(model, population, tolerance, seed)
    if not (answer := error.last_generation(N, enough)).at_least:
        answer = error.last_generation(N)  # it may lead, and must then be that of `horizon`
    return headline(replace(others, error=answer), tolerance, N)


def _generations(t: int) -> str:
    return f"{t:,} generation{'s' * (t != 1)}"
