"""The number of segments into which the ancestry cuts a chromosome.

A junction is a link, or a point, whose two sides have different ancestors. It arises by a crossover
there, and heals with the chance 1/N in each generation, whatever happens elsewhere. So the mean
needs only pairs of neighbouring sites.
"""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from wfrecomb.model import Array, Crossovers, Model, Rho, as_generation
from wfrecomb.model.chromosome import continuous


def _generations_kept(loss: Any, t: int) -> Any:
    """Σ (1 - loss)^a over the ages a = 0..t-1, for 0 < loss < 2, accurate where it is tiny."""
    small = -np.expm1(t * np.log1p(-np.minimum(loss, 0.5)))
    return np.where(loss < 0.5, small, 1 - (1 - loss) ** t) / loss


def _arising(model: Model, N: int) -> float:
    """The share of crossovers that make a junction: haploid halves may choose one parent."""
    return 1.0 if model.ploidy == 2 else 1 - 1 / N


def recombination_fractions(model: Model) -> Array:
    """Of every link, by Mather's formula: half the chance of any chiasma."""
    from scipy.special import gammainc

    if model.is_single:
        return model.rho
    m, p = model.interference.m, model.interference.p
    lengths, index = np.unique(model.rho.clip(max=1e100), return_inverse=True)
    # The next interfering chiasma is 1 to m + 1 points ahead, each as likely.
    bound = np.mean([gammainc(j + 1, 2 * (m + 1) * (1 - p) * lengths) for j in range(m + 1)], 0)
    return np.asarray((bound - (1 - bound) * np.expm1(-2 * p * lengths))[index] / 2)


def junction_chances(model: Model, N: int, times: Sequence[int]) -> Iterable[Array]:
    """For each of `times`, the chance u_t that the two sites of each link have different ancestors.

    It solves u' = (u + (1 - u) r)(1 - 1/N) for haploids, and u' = u (1 - 1/N) + (1 - u) r for
    diploids, with r the recombination fraction.
    """
    gain = recombination_fractions(model) * _arising(model, N)
    return (gain * _generations_kept(gain + 1 / N, t) for t in times)


def junctions_path(model: Model, N: int, times: Sequence[int], is_continuous: bool) -> Array:
    """The mean number of junctions, which is one less than that of segments."""
    if not is_continuous:
        return np.array([u.sum() for u in junction_chances(model, N, times)])
    gain = model.rho.sum() * _arising(model, N)
    return np.array([gain * _generations_kept(1 / N, t) for t in times])


def junctions_square_bound(
    model: Model, N: int, times: Sequence[int], is_continuous: bool
) -> Array:
    """A bound on E X² for the number X of junctions, under every model.

    Take two junctions on a stretch of L Morgans, and the crossovers that made them. The older one
    has lasted its age a with a chance of at most q^a, q = 1 - 1/N. Given the past, a generation has
    a mean of L crossovers in the ancestral material. Given one of these, it has a mean of at most L
    others in that meiosis, since the gaps between chiasmata are new better than used, and of at
    most L in the other meioses. So E X(X - 1) ≤ L² Σ (2a + 2) q^a ≤ L² min(t + 1, 2N) Σ q^a.

    Links that are long enough to be cut again and again are taken one by one instead, and
    Minkowski's inequality adds them to the rest.
    """

    def short(mean: float, length: float, t: int) -> float:
        return float(mean + length**2 * min(t + 1, 2 * N) * _generations_kept(1 / N, t))

    if is_continuous:
        means = junctions_path(model, N, times, is_continuous)
        return np.array([short(x, model.rho.sum(), t) for x, t in zip(means, times, strict=True)])
    roots = []
    for u, t in zip(junction_chances(model, N, times), times, strict=True):
        is_long = model.rho >= 1 / max(min(t, N), 1)
        rest = short(u[~is_long].sum(), model.rho[~is_long].sum(), t)
        roots.append(np.sqrt(rest) + np.sqrt(u[is_long]).sum())
    return np.square(roots)


def expected_segments(
    rho: float | Rho | Model,
    N: int,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> float:
    """The mean number of segments of one genome, `t` generations back among `N`.

    `rho` is either the links between sites, or one number: the length L in Morgans of a continuous
    chromosome. That has 1 + L M (1 - (1 - 1/N)^t) under every crossover law, with M = N - 1 for
    haploids and N for diploids.
    """
    links: Any = rho
    is_continuous = isinstance(rho, Real)
    model = (continuous if is_continuous else Model.of)(links, crossovers, ploidy)
    times = [as_generation(t)]
    return 1 + float(junctions_path(model, model.check_size(N), times, is_continuous)[0])
