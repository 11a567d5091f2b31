"""The number of segments into which the ancestry cuts a chromosome.

A junction is a link, or a point, whose two sides have different ancestors. It arises by a crossover
there, and heals with the chance 1/N in each generation, whatever happens elsewhere, if mating
is random. Under every life cycle, the mean needs only pairs of neighbouring sites.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_generation, genome
from wfrecomb.model.arguments import as_flag
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.life_cycles import ENDLESS, Chain

_POINT = 1e-40  # of a continuous chromosome: so short that it never has two crossovers


class Junctions(NamedTuple):
    """Of their number, which is one less than that of the segments. Each is over the times."""

    mean: Array
    square_bound: Array
    spread: Array  # the variance, if links were independent: 0 where nothing is left to chance


def _generations_kept(loss: Any, t: int) -> Any:
    """Σ (1 - loss)^a over the ages a = 0..t-1, for 0 < loss < 2, accurate where it is tiny."""
    small = -np.expm1(t * np.log1p(-np.minimum(loss, 0.5)))
    return np.where(loss < 0.5, small, 1 - (1 - loss) ** t) / loss


def _arising(model: Model, N: int) -> float:
    """The share of crossovers that make a junction: haploid halves may choose one parent."""
    return 1.0 if model.ploidy == 2 else 1 - 1 / N


def recombination_fractions(model: Model) -> Array:
    """Of every link, by Mather's formula: half the chance of any chiasma."""
    from scipy.special import gammainc, gammaincc

    if model.is_single:
        return model.rho
    m, p = model.interference.m, model.interference.p
    lengths, index = np.unique(model.rho.clip(max=1e100), return_inverse=True)
    points = 2 * (m + 1) * (1 - p) * lengths
    if model.interference.is_whole:  # the next interfering chiasma is 1 to m + 1 points ahead
        bound = np.mean([gammainc(j + 1, points) for j in range(int(m) + 1)], 0)
    else:
        bound = gammainc(m + 2, points) + points / (m + 1) * gammaincc(m + 1, points)
    return np.asarray((bound - (1 - bound) * np.expm1(-2 * p * lengths))[index] / 2)


def _short_square(mean: float, length: float, N: int, t: int) -> float:
    """A bound on E X² for the number X of junctions on `length` Morgans, under every model.

    Take two junctions, and the crossovers that made them. The older one has lasted its age a with
    a chance of at most q^a, q = 1 - 1/N. Given the past, a generation has a mean of L crossovers in
    the ancestral material. Given one of these, it has a mean of at most L others in that meiosis,
    since the gaps between chiasmata are new better than used, and of at most L in the other
    meioses. So E X(X - 1) ≤ L² Σ (2a + 2) q^a ≤ L² min(t + 1, 2N) Σ q^a.
    """
    return float(mean + length * length * min(t + 1, 2 * N) * _generations_kept(1 / N, t))


def _on_a_continuum(model: Model, N: int, t: int) -> tuple[float, float, float]:
    length = float(model.rho.sum())
    mean = float(length * _arising(model, N) * _generations_kept(1 / N, t))
    return mean, _short_square(mean, length, N, t), mean


def _on_sites(model: Model, gain: Array, N: int, t: int) -> tuple[float, float, float]:
    """A link is a junction with the chance u, and u' = u (1 - 1/N) + (1 - u) r among diploids.

    Among haploids, u' = (u + (1 - u) r)(1 - 1/N). Either is u' = u (1 - 1/N) + (1 - u) gain.
    """
    return _summed((gain * _generations_kept(gain + 1 / N, t)).clip(0, 1), model.rho, N, t)


def _summed(u: Array, rho: Array, N: int, t: int) -> tuple[float, float, float]:
    # Links that are cut again and again are added one by one, by Minkowski's inequality.
    is_long = rho >= 1 / max(min(t, N), 1)
    rest = _short_square(u[~is_long].sum(), rho[~is_long].sum(), N, t)
    return u.sum(), (np.sqrt(rest) + np.sqrt(u[is_long]).sum()) ** 2, (u * (1 - u)).sum()


def _apart(
    model: Model, N: int, times: Sequence[int], fractions: Array, founders: Haplotypes | None
) -> Array:
    """[time, link]: the chance of a junction, from the links' recombination `fractions` by sex.

    A generation of the chain on two sites is linear in those, so three chains serve every link.
    """
    plain = replace(
        model, rho=np.zeros(1), crossovers="single", male_rho=None, male_crossovers=None
    )
    maps = (
        [(0, 0), (1, 0), (0, 1)] if model.males and not model.x_linked else [(0, None), (1, None)]
    )
    chains = [Chain(replace(plain, rho=np.array([a]), male_rho=b), N, 1, founders) for a, b in maps]
    fractions, links = np.unique(fractions[: len(chains) - 1], axis=1, return_inverse=True)
    chain, found = chains[0], {}
    chances = np.tile(np.append(chain.space.own[0] == 1, 0.0), (fractions.shape[1], 1))[..., None]
    changes = {each.first for each in chain.epochs if each.first < times[-1]}
    for before, now in pairwise([0, *sorted({*times, *changes})]):
        none, *cut = (x.generation(chain.epoch(before))(np.eye(len(chain.space))) for x in chains)
        steps = none + np.einsum("sl,sij->lij", fractions, np.array(cut) - none)
        chances = np.linalg.matrix_power(steps, now - before) @ chances
        found[now] = chances[..., 0] @ chain.start(chain.epoch(now))
    return np.array([found[t][links.ravel()] for t in times]).clip(0, 1)


def _in_a_life_cycle(
    model: Model, N: int, times: Sequence[int], is_continuous: bool, founders: Haplotypes | None
) -> Junctions:
    """The bound on the square lets no junction heal, and takes each link from its longer map."""
    lengths = np.array([meiosis.rho for meiosis in model.meioses])
    if is_continuous:
        u = _apart(model, N, times, _POINT * lengths, founders) / _POINT
        rows = [
            (x, _short_square(x, lengths.max(), ENDLESS, t), x)
            for (x,), t in zip(u, times, strict=True)
        ]
    else:
        u = _apart(
            model, N, times, np.array([*map(recombination_fractions, model.meioses)]), founders
        )
        rows = [_summed(x, lengths.max(axis=0), ENDLESS, t) for x, t in zip(u, times, strict=True)]
    return Junctions(*np.transpose(rows))


def junction_moments(
    model: Model,
    N: int,
    times: Sequence[int],
    is_continuous: bool,
    founders: Haplotypes | None = None,
) -> Junctions:
    """A continuous chromosome is the one link of `model`. `founders` may give the sexes."""
    if not model.has_standard_ancestry:
        return _in_a_life_cycle(model, N, times, is_continuous, founders)
    if is_continuous:
        return Junctions(*np.transpose([_on_a_continuum(model, N, t) for t in times]))
    gain = recombination_fractions(model) * _arising(model, N)
    return Junctions(*np.transpose([_on_sites(model, gain, N, t) for t in times]))


@documented(
    rho="The map distance in Morgans between each two neighbouring sites, or a `Model`. One "
    "number is the length in Morgans of a continuous chromosome.",
    continuous="Whether the one link of a `Model` is the length of a continuous chromosome.",
)
def expected_segments(
    rho: float | Rho | Model,
    N: int,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
    continuous: bool = False,
) -> float:
    """The mean number of segments into which its ancestors `t` generations ago divide a genome.

    Returns
    -------
    The exact mean, which is at least 1.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> round(theory.expected_segments(1.5, N=1000, t=20, crossovers="poisson"), 2)
    30.69
    """
    links: Any = rho
    is_continuous = as_flag(continuous, "continuous") or isinstance(rho, Real)
    given = links, crossovers, ploidy, "expected_segments"
    model = genome.continuous(*given) if is_continuous else Model.of(*given)
    times = [as_generation(t)]
    return 1 + float(junction_moments(model, model.check_size(N), times, is_continuous).mean[0])
