"""The mean and standard deviation of each type's frequency in one finite population."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.horizon.sampling import cheapest_engine, least_replicates
from wfrecomb.horizon.start import Start
from wfrecomb.model import Array, Haplotypes, Model, as_counts
from wfrecomb.model.marginals import WHOLE_TYPES, Marginal
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory import support
from wfrecomb.theory.finite.moments import expected_path, variance_path
from wfrecomb.theory.finite.partitions import MOST_SLOTS
from wfrecomb.theory.infinite.dynamics import trajectory
from wfrecomb.theory.infinite.fluctuations import covariances

_MOST_TYPES, _MOST_VALUES = 2**16, 2**25
_SECONDS = {"wanted": 5.0, "most": 60.0}
_MOST_REPLICATES = 4000


@dataclass(frozen=True)
class Spread:
    """Arrays over [time, type], with the method that gave each."""

    mean: Array
    sd: Array  # NaN if it is out of reach
    method: str
    mean_method: str


def spread(
    model: Model,
    z0: Haplotypes,
    marginal: Marginal,
    times: Sequence[int],
    seed: int = 0,
) -> Spread:
    """On the types of `marginal` at rising `times`, from the counts `z0`."""
    # Sites that do not vary are left out, and keep their one allele.
    counts = marginal.project(z0)
    varying, present = Haplotypes.of(counts).varying_sites(), np.argwhere(counts)[0]
    index = tuple(slice(None) if i in varying else allele for i, allele in enumerate(present))
    model = model.marginal([marginal.sites[i] for i in varying])
    start = Start(model, as_counts(model, marginal.restrict(z0).on_sites(varying)))
    mean, variance, method = _moments(start, times, seed)
    if is_exact := method == "exact" or _reaches_mean(start, times):
        mean = expected_path(model, start.population, times)
    if mean is None:
        raise InputError(
            f"Following {marginal.size:,} types for {times[-1]:,} generations at finite N would "
            "take too long. Choose a few sites, as in --marginal 0,5,9, or run a sweep."
        )
    listed = np.zeros((2, len(times), *counts.shape))
    listed[:, :, *index] = np.reshape([mean, np.sqrt(variance.clip(0))], (2, -1, *start.p0.shape))
    mean, sd = listed.reshape(2, len(times), -1)
    return Spread(mean, sd, method, "exact" if is_exact else method)


def exact_mean_sites(model: Model) -> int:
    """Those that vary, on which the mean can be exact."""
    return MOST_SLOTS if model.is_standard else support.law_sites(model)


def _reaches_mean(start: Start, times: Sequence[int]) -> bool:
    model, sites = start.model, start.population.sites
    steps = times[-1] if model == model.at_constant_size() else sum(times)
    is_soon = model.is_standard or steps <= support.stepped_generations(
        model, min(sites, MOST_SLOTS)
    )
    return sites <= exact_mean_sites(model) and is_soon


def _moments(start: Start, times: Sequence[int], seed: int) -> tuple[Array | None, Array, str]:
    """The mean where it comes with the variance, the variance, and their method."""
    model, p0, N, t = start.model, start.p0, int(start.population.weights.sum()), times[-1]
    reach = start.exact_reach if model.is_standard else start.chained_reach(len(times), seconds=10)
    if p0.size <= _MOST_TYPES and t <= reach:
        return None, variance_path(model, start.initial, N, times), "exact"
    has_limit = support.has_constant(model) and p0.size <= WHOLE_TYPES
    if has_limit and t <= min(start.last_in_limit(N), 10 * start.limit_reach):
        steps = enumerate(islice(covariances(model, p0), t), start=1)
        known = {s: np.diag(C) / N for s, (C, _) in steps if s in times} | {0: 0 * p0.ravel()}
        mean = trajectory(model, p0, times).reshape(len(times), -1)
        return mean, np.array([known[s] for s in times]), "asymptotic"
    step, engine = cheapest_engine(model, start.population, N, t)
    seconds, values, least = step * max(t, 1), len(times) * p0.size, least_replicates(start, N, t)
    if least * seconds > _SECONDS["most"] or least * values > _MOST_VALUES:
        return None, np.full((len(times), p0.size), np.nan), "out of reach"
    wanted = min(_SECONDS["wanted"] / seconds, _MOST_VALUES / values, _MOST_REPLICATES)
    block = Block(seed, 0, max(least, int(wanted)))
    sample = engine(model, start.population, np.array(times), [Marginal.of(p0.shape)], block)
    sample = sample / sample.sum(axis=-1, keepdims=True)
    variance = (sample - sample[0]).var(axis=0, ddof=1)
    return sample.mean(axis=0), variance, f"simulated ({len(sample):,} populations)"
