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
)
from wfrecomb.model import Model, limits
from wfrecomb.theory.finite.coalescence import separable
from wfrecomb.theory.support import has_cut_sets, is_coalescence_quick
from wfrecomb.validate.stats.statistics import Z

_PATHS, _PILOT_PATHS, _PRECISION = 20_000, 200, 0.01
_RARE, _STRETCHES = 0.1, 6  # crossovers in an ancestry, and the links that then stand for all

Search = Callable[[Callable[[int, int], bool]], int | None]


def last_generation(model: Model, N: int, tolerance: float, seed: int) -> Answer:
    def last(within: Callable[[int, int], bool]) -> int | None:
        return last_where(lambda t: within(N, t), limits.GENERATIONS)

    cut, guess = separable(model.in_floats()), 0
    if not is_coalescence_quick(cut, limits.GENERATIONS):
        coarse, rare = coarsened(cut), _last_with_rare_crossovers(cut)
        is_over = theory.coalescence_probability(coarse, N, rare) > tolerance
        if (is_over or rare == limits.GENERATIONS) and not is_coalescence_quick(cut, rare):
            return _roughly(coarse, tolerance, last)
    if is_coalescence_quick(cut, 1) and not is_coalescence_quick(cut, limits.GENERATIONS):
        guess = last(lambda N, t: theory.coalescence_constant(cut, t) <= tolerance * N) or 0
    return _solve(cut, guess or limits.GENERATIONS, tolerance, seed, last)


def least_size(model: Model, t: int, tolerance: float, seed: int) -> Answer:
    def least(within: Callable[[int, int], bool]) -> int | None:
        return least_size_where(lambda N: within(N, t), model)

    cut = separable(model.in_floats())
    if t <= _last_with_rare_crossovers(cut) and not is_coalescence_quick(cut, t):
        answer = _roughly(coarsened(cut), tolerance, least)
    else:
        answer = _solve(cut, t, tolerance, seed, least)
    if is_coalescence_quick(cut, limits.GENERATIONS):
        return answer
    # `last_generation` may choose other paths, or another method, and must reach `t` all the same.
    N, share = answer.value, _PRECISION / 4
    while N and or_endless(last_generation(model, N, tolerance, seed).value) < t:
        N, share = model.size_from(N * (1 + share)), 2 * share
        N = N if N <= limits.POPULATION else None
    if N == answer.value:
        return answer
    low, high = answer.interval or (answer.value, answer.value)
    return replace(answer, value=N, method="simulated", interval=(low, in_order([N, high])[1]))


def _last_with_rare_crossovers(model: Model) -> int:
    """Until then, too few simulated paths would have any."""
    return int(min(_RARE / max(model.rho.sum(), 1e-300), limits.GENERATIONS))


def coarsened(model: Model, links: int = _STRETCHES) -> Model:
    """On a few evenly spaced sites. It misses only a second crossover between the same two."""
    places = np.append(0, model.mean_rho.clip(max=1).cumsum())
    sites = np.searchsorted(places, np.linspace(0, places[-1], links + 1))
    return model.marginal(np.unique(sites).tolist())


def _roughly(coarse: Model, tolerance: float, search: Search) -> Answer:
    value = search(lambda N, t: theory.coalescence_probability(coarse, N, t) <= tolerance)
    return Answer(
        value, "asymptotic", note=f"crossovers are rare, so {coarse.n} links stand for all"
    )


def _solve(model: Model, t: int, tolerance: float, seed: int, search: Search) -> Answer:
    """Give `search` a test of (N, t): exact if that is within reach near `t`, or else simulated."""
    if is_coalescence_quick(model, t):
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
    if not has_cut_sets(model):  # whole chromosomes have costly paths, but ones that vary little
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
