"""Where the chance of any coalescence in one ancestry crosses the tolerance."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from wfrecomb import simulate, theory
from wfrecomb.horizon.answer import (
    Answer,
    in_order,
    last_where,
    least_size_where,
    or_endless,
    size_from,
)
from wfrecomb.model import Model, limits
from wfrecomb.validate.stats.statistics import Z

_PATHS, _PILOT_PATHS, _PRECISION = 20_000, 200, 0.01
_STEPPED_WORK = 2**22  # states × generations of an exact chain that is followed step by step

Search = Callable[[Callable[[int, int], bool]], int | None]


def last_generation(model: Model, N: int, tolerance: float, seed: int) -> Answer:
    def last(within: Callable[[int, int], bool]) -> int | None:
        return last_where(lambda t: within(N, t), limits.GENERATIONS)

    cut, guess = _without_empty_links(model), 0
    if _leaping_links(cut) < cut.n and _is_exact(cut, 1):
        guess = last(lambda N, t: theory.coalescence_constant(cut, t) <= tolerance * N) or 0
    return _solve(cut, guess or limits.GENERATIONS, tolerance, seed, last)


def least_size(model: Model, t: int, tolerance: float, seed: int) -> Answer:
    def least(within: Callable[[int, int], bool]) -> int | None:
        return least_size_where(lambda N: within(N, t), model)

    cut = _without_empty_links(model)
    answer = _solve(cut, t, tolerance, seed, least)
    if cut.n <= _leaping_links(cut):
        return answer
    # `last_generation` may choose other paths, or another method, and must reach `t` all the same.
    N, share = answer.value, _PRECISION / 4
    while N and or_endless(last_generation(model, N, tolerance, seed).value) < t:
        N, share = size_from(N * (1 + share), model), 2 * share
        N = N if N <= limits.POPULATION else None
    low, high = answer.interval or (answer.value, answer.value)
    if N == answer.value:
        return answer
    return replace(answer, value=N, method="simulated", interval=(low, in_order([N, high])[1]))


def _without_empty_links(model: Model) -> Model:
    return model.marginal([0, *(link + 1 for link in model.rho.nonzero()[0].tolist())])


def _leaping_links(model: Model) -> int:
    """Up to here, the exact chain leaps over any number of generations."""
    return 8 if model.is_single else 6


def _is_exact(model: Model, t: int) -> bool:
    most, states = (16, 2**model.n) if model.is_single else (8, 4**model.n)
    return model.n <= _leaping_links(model) or (model.n <= most and states * t <= _STEPPED_WORK)


def _solve(model: Model, t: int, tolerance: float, seed: int, search: Search) -> Answer:
    """Give `search` a test of (N, t): exact if that is within reach near `t`, or else simulated."""
    if _is_exact(model, t):
        return Answer(
            search(lambda N, t: theory.coalescence_probability(model, N, t) <= tolerance), "exact"
        )

    @cache
    def estimate(N: int, t: int, paths: int) -> tuple[float, float]:
        # The same paths serve every N and t, so the estimate is monotone in both.
        found = simulate.coalescence_estimate(
            model, N, t, replicates=paths, seed=seed, generations=[t]
        )
        return found["estimate"].item(), found["se"].item()

    def shifted(z: float) -> int | None:
        return search(lambda N, t: float(np.dot(estimate(N, t, paths), (1, z))) <= tolerance)

    paths = _PATHS
    if not model.is_single:  # whole chromosomes have costly paths, but ones that vary little
        tried: list[tuple[float, float]] = []

        def within(N: int, t: int) -> bool:
            tried.append(estimate(N, t, _PILOT_PATHS))
            return tried[-1][0] <= tolerance

        search(within)
        mean, se = tried[-1]
        wanted = _PILOT_PATHS * (se / mean / _PRECISION) ** 2 if mean > 0 else _PATHS
        paths = int(np.clip(round(wanted, -2), _PILOT_PATHS, _PATHS))

    interval = in_order([shifted(-Z), shifted(Z)])
    return Answer(shifted(0), "simulated", interval, f"{paths:,} paths without coalescence")
