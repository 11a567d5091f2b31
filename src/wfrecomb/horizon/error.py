"""Where one population's root-mean-square distance from the solution crosses the tolerance.

The limit `mse_constant / N` gives a first guess. It stands only where it is safe and the exact
error is out of reach. Elsewhere the answer is exact or simulated.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from wfrecomb import theory
from wfrecomb.errors import InputError
from wfrecomb.horizon.answer import Answer, in_order, or_endless, size_from
from wfrecomb.horizon.start import Start
from wfrecomb.model import Array, Haplotypes, Model, check_sites, limits
from wfrecomb.model.marginals import Marginal, choose_marginals
from wfrecomb.theory.dynamics import trajectory
from wfrecomb.theory.finite import moments_path
from wfrecomb.theory.fluctuations import mse_constants, resting_step
from wfrecomb.validate.statistics import mean_interval

_POINTS = 48  # generations looked at in one pass
_QUICKLY_EXACT = 300  # generations
_WEAK = 0.02  # the Σρ up to which time may be rescaled, for an error of about that size
_UNPOOLED_TYPES, _RECURSION_TYPES = 2**16, 2048
_FIXED_BY = 20  # times N generations
_UNSAFE = "the limit is not safe here, and simulating would take too long"


def last_generation(
    model: Model,
    population: Haplotypes,
    N: int,
    tolerance: float,
    seed: int,
    enough: int = limits.GENERATIONS,
) -> Answer:
    """Where the limit alone would answer, it is followed no further than `enough` generations."""
    most, starts = max(tolerance**2, 1e-200), _starts(model, population)
    if not all(each.exact_reach < enough and each.is_in_limit(N, enough) for each, _ in starts):
        enough = limits.GENERATIONS
    guesses = [(_limit_generation(start, N, most, enough), start, note) for start, note in starts]
    guess, start, note = min(guesses, key=lambda each: or_endless(each[0].value))
    if np.count_nonzero(start.counts(N)) < np.count_nonzero(start.p0):
        note = _joined("N is too small to hold the rarest types, which were left out", note)
    if enough < limits.GENERATIONS and or_endless(guess.value) >= enough:
        return replace(guess, note=_joined(guess.note, note))
    t = _FIXED_BY * N if guess.value is None else guess.value
    is_safe, answer = guess.value is not None and start.is_in_limit(N, t), None
    if start.exact_reach >= limits.GENERATIONS:
        answer = _exact_generation(start, N, most, limits.GENERATIONS)
    elif start.exact_reach >= t and (t <= _QUICKLY_EXACT or not is_safe):
        answer = _exact_generation(start, N, most, min(2 * t + 100, start.exact_reach))
    if answer is None and not is_safe:
        answer = _simulated_generation(start, N, most, t, seed)
    answer = answer or replace(guess, note=_joined(guess.note, "" if is_safe else _UNSAFE))
    return replace(answer, note=_joined(answer.note, note))


def least_size(model: Model, population: Haplotypes, t: int, tolerance: float, seed: int) -> Answer:
    most = max(tolerance**2, 1e-200)
    guesses = [
        (_limit_size(start, t, most), start, note) for start, note in _starts(model, population)
    ]
    guess, start, note = max(guesses, key=lambda each: each[0])
    is_guess = start.p0.size > _RECURSION_TYPES
    if t == 0 or (not is_guess and (guess == model.ploidy or start.is_in_limit(guess, t))):
        answer = Answer(guess, "asymptotic")
    elif t <= start.exact_reach:
        answer = _exact_size(start, t, most, guess)
    else:
        answer = _simulated_size(start, t, most, guess, seed) or Answer(
            guess, "asymptotic", note=_UNSAFE
        )
    return replace(answer, note=_joined(answer.note, note))


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def _starts(model: Model, population: Haplotypes) -> list[tuple[Start, str]]:
    """The whole model, or its marginals if it has too many types, each with a note."""
    check_sites(model, population.sites)
    present = population.alleles[population.weights > 0]
    varying = np.flatnonzero((present != present[0]).any(axis=0)).tolist() or [0]
    # A few loci with many alleles, as in HLA data, are better not pooled.
    if len(varying) <= 4:
        whole = Marginal.of(population.shape, varying)
        if whole.size <= (_UNPOOLED_TYPES if len(varying) <= 3 else _RECURSION_TYPES):
            return [(Start.on(whole, model, population), "")]

    def note(marginal: Marginal) -> str:
        if marginal.size == population.types:
            return ""
        is_pooled = marginal.shape != tuple(map(len, marginal.classes))
        pooling = ", with rarer alleles pooled, which can hide much of the error" * is_pooled
        return f"worst marginal: sites {marginal.name}{pooling}"

    return [
        (Start.on(each, model, population), note(each)) for each in choose_marginals(population)
    ]


def _limit_size(start: Start, t: int, most: float) -> int:
    if start.p0.size > _RECURSION_TYPES:  # only a guess for the exact search
        return size_from(t / most, start.model)
    rho, steps = start.model.rho, 10 * start.limit_reach
    if t > steps and rho[rho > 0].min(initial=1) * steps < 30:  # p_t would not have come to rest
        raise InputError(
            f"With so small a rho, the error can be followed for {steps:,} generations. Lower t, "
            "or leave out the population."
        )
    return size_from(theory.mse_constant(start.model, start.p0, t) / most, start.model)


def _limit_generation(
    start: Start, N: int, most: float, enough: int = limits.GENERATIONS
) -> Answer:
    if start.p0.size > _RECURSION_TYPES:  # only a guess for the exact search
        return Answer(int(most * N), "asymptotic")
    t, before, constant = 0, 0.0, 0.0
    relaxed = max(start.relaxation, start.limit_reach // 3)
    last = min(relaxed, start.limit_reach)
    for t, after in enumerate(islice(mse_constants(start.model, start.p0), int(last) + 1)):
        before, constant = constant, after
        if constant > most * N:
            return Answer(t - 1, "asymptotic")
        if t == enough:
            return Answer(t, "asymptotic", note="at least this long", at_least=True)
    if t == start.limit_reach < relaxed:
        return _rescaled(start, N, most, t + (most * N - constant) / max(constant - before, 1e-300))
    # p_t has come to rest, or nearly, and the constant grows by the same step from here on.
    step = resting_step(start.model, start.p0)
    more = (most * N - constant) / step if step > 0 else math.inf
    return Answer(t + int(more) if t + more < limits.GENERATIONS else None, "asymptotic")


def _rescaled(start: Start, N: int, most: float, guess: float) -> Answer:
    """Beyond the recursion's reach. With weak links, k generations act as one with k·ρ and N/k."""
    weak = _WEAK / max(start.model.rho.sum(), 1e-300)
    if (k := int(min(4 * guess / start.limit_reach, weak, N))) < 2:
        return Answer(start.limit_reach, "asymptotic", note="at least this long", at_least=True)
    quicker = replace(start, model=replace(start.model, rho=k * start.model.rho))
    answer = _limit_generation(quicker, N // k, most)
    is_endless = answer.value is None or k * answer.value >= limits.GENERATIONS
    return replace(answer, value=None if is_endless else k * (answer.value or 0))


def _generations(first: int, last: int) -> list[int]:
    return sorted(set(np.geomspace(first, last, _POINTS).round().astype(int).tolist()))


def _exact_generation(start: Start, N: int, most: float, last: int) -> Answer | None:
    """None if the error stays within `most` up to `last`, and might not later."""
    p0, low, high = start.counts(N) / N, 0, last + 1
    while high - low > 1:
        times = _generations(low + 1, high - 1)
        beyond = np.append(moments_path(start.model, p0, N, times).mse > most, True).argmax()
        low, high = [low, *times][beyond], [*times, high][beyond]
    if low < last:
        return Answer(low, "exact")
    return Answer(None, "exact") if last == limits.GENERATIONS else None


def _exact_size(start: Start, t: int, most: float, guess: int) -> Answer:
    from scipy.optimize import brentq

    ploidy = start.model.ploidy

    @cache
    def excess(individuals: int) -> float:
        return float(moments_path(start.model, start.p0, individuals * ploidy, [t]).mse[0] - most)

    while excess(guess) > 0:
        guess *= 2
    least = 1 if excess(1) <= 0 else round(brentq(lambda x: excess(round(x)), 1, guess, xtol=1))
    while excess(least) > 0:
        least += 1
    while least > 1 and excess(least - 1) <= 0:
        least -= 1
    return Answer(least * ploidy, "exact")


def _errors(start: Start, N: int, times: list[int], seed: int) -> tuple[Array, int] | None:
    """The mean squared error and the ends of its interval as [3, time], and the replicates."""
    if (frequencies := start.sample(N, times, seed)) is None:
        return None
    solution = trajectory(start.model, start.counts(N) / N, times).reshape(len(times), -1)
    errors = ((frequencies - solution) ** 2).sum(axis=-1)
    mean = errors.mean(axis=0)
    _, low, high = mean_interval(mean, errors.var(axis=0, ddof=1), len(errors))
    return np.array([mean, low, high]), len(errors)


def _crossing(
    x: Array, curves: Array, most: float, samples: int, whole: Callable[[float], int]
) -> Answer:
    """Where each of `curves` first rises above `most` along `x`."""

    def where(curve: Array) -> int | None:
        if not (above := curve > most).any():
            return None
        near = slice(max(above.argmax() - 1, 0), above.argmax() + 1)
        return whole(np.interp(most, curve[near], x[near]))

    value, *ends = map(where, curves)
    return Answer(value, "simulated", in_order(ends), f"{samples:,} populations")


def _simulated_generation(
    start: Start, N: int, most: float, guess: int, seed: int
) -> Answer | None:
    last, answer = guess + guess // 8 + 2, None
    while last <= limits.GENERATIONS:
        times = [0, *_generations(max(last // 16, 1), last)]
        if (found := _errors(start, N, times, seed)) is None:
            break
        answer = _crossing(np.array(times), found[0], most, found[1], math.floor)
        if found[0][1].max() > most or last >= _FIXED_BY * N:
            return answer
        if answer.value is None:
            answer = replace(
                answer, value=last, note=f"at least this long; {answer.note}", at_least=True
            )
        last *= 2
    return answer


def _simulated_size(start: Start, t: int, most: float, guess: int, seed: int) -> Answer | None:
    """Sizes on either side of the guess, until their intervals clear the tolerance."""
    errors: dict[int, Array] = {}
    N, samples = guess, limits.SAMPLES
    while N not in errors:
        if (found := _errors(start, N, [t], seed)) is None:
            return None
        errors[N], samples = found[0][:, 0], min(samples, found[1])
        if errors[max(errors)][2] > most:
            N = size_from(1.5 * max(errors), start.model)
        elif errors[min(errors)][1] <= most:
            N = size_from(min(errors) // 1.5, start.model)
    sizes = sorted(errors, reverse=True)
    curves = np.array([errors[N] for N in sizes]).T
    # The error is close to linear in 1/N.
    answer = _crossing(
        1 / np.array(sizes), curves, most, samples, lambda x: size_from(1 / x, start.model)
    )
    interval = in_order(end or min(sizes) for end in answer.interval or ())
    return replace(answer, value=answer.value or min(sizes), interval=interval)
