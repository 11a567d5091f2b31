"""The mean and standard deviation of each type's frequency in one finite population."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.horizon.start import Start
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import WHOLE_TYPES, Marginal
from wfrecomb.theory.dynamics import trajectory
from wfrecomb.theory.finite import expected_path, variance_path
from wfrecomb.theory.fluctuations import covariances

_MOST_TYPES = 2**16
_EXACT_MEAN_SITES = 7


@dataclass(frozen=True)
class Spread:
    """Arrays over [time, type]."""

    mean: Array
    sd: Array
    method: str


def spread(
    model: Model, z0: Haplotypes, marginal: Marginal, times: Sequence[int], seed: int = 0
) -> Spread:
    """On the types of `marginal` at rising `times`, from the counts `z0`."""
    if marginal.size > _MOST_TYPES:
        raise InputError(
            "There are too many types to follow at finite N. Choose a few sites, as in "
            "--marginal 0,5,9."
        )
    N, start, t = int(z0.weights.sum()), Start.on(marginal, model, z0), times[-1]
    if t <= start.exact_reach:
        mean = expected_path(start.model, start.counts(N), times)
        variance, method = variance_path(start.model, start.p0, N, times), "exact"
    elif start.is_in_limit(N, t) and start.p0.size <= WHOLE_TYPES and t <= 10 * start.limit_reach:
        mean = trajectory(start.model, start.p0, times).reshape(len(times), -1)
        steps = enumerate(islice(covariances(start.model, start.p0), t), start=1)
        known = {s: np.diag(C) / N for s, (C, _) in steps if s in times} | {0: 0 * mean[0]}
        variance, method = np.array([known[s] for s in times]), "asymptotic"
    elif (sample := start.sample(N, times, seed)) is not None:
        mean, variance = sample.mean(axis=0), (sample - sample[0]).var(axis=0, ddof=1)
        method = f"simulated ({len(sample):,} populations)"
    else:
        raise InputError(
            f"Following {marginal.size:,} types for {t:,} generations would take too long. Choose "
            "up to three sites, as in --marginal 0,5,9, or run a sweep."
        )
    if method != "exact" and start.p0.ndim <= _EXACT_MEAN_SITES and t <= start.limit_reach:
        mean = expected_path(start.model, start.counts(N), times)
    # Sites that do not vary were left out, and keep their one allele.
    counts = marginal.project(z0)
    present = np.argwhere(counts)
    kept = (present != present[0]).any(axis=0)
    kept[0] |= not kept.any()
    index = tuple(slice(None) if keep else a for keep, a in zip(kept, present[0], strict=True))
    listed = np.zeros((2, len(times), *counts.shape))
    listed[:, :, *index] = np.reshape([mean, np.sqrt(variance.clip(0))], (2, -1, *start.p0.shape))
    mean, sd = listed.reshape(2, len(times), -1)
    return Spread(mean, sd, method)
