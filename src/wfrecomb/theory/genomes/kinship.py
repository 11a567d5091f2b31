"""Two alleles traced back through a recorded pedigree: the tabular method, for two sites.

Without recombination, the chance that they come from one founding genome is their kinship. Most of
the table is the product of the two alleles' own chances. Only the rest is held, which concerns
parents alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfrecomb.model import Array
from wfrecomb.model.records.pedigree import Pedigree

_VALUES = 2**23  # of the tables that are followed at once


class Origins(NamedTuple):
    """Over the founders' genomes."""

    one: Array  # the chance that an allele comes from each
    both: Array  # [case, genome, genome]: the same for the two


def widest(pedigree: Pedigree) -> int:
    """The most genomes that the table has at a time."""
    depth = np.searchsorted(pedigree.layers, np.arange(len(pedigree.ids)), side="right") - 1
    needed = depth.copy()  # the depth of the latest child
    children = slice(pedigree.founders, None)
    np.maximum.at(needed, pedigree.parents[children], depth[children, None])
    held = [np.sum((depth < now) & (now <= needed)) for now in range(len(pedigree.layers))]
    return 2 * (int(max(held)) + pedigree.founders)


def _meioses(pedigree: Pedigree, x_linked: bool) -> Iterator[tuple[Array, Array, Array]]:
    """From the last layer back: genomes, the two [2, genome] that each is made of, and its sex."""
    for first, stop in zip(pedigree.layers[-2:0:-1], pedigree.layers[:1:-1], strict=True):
        made = np.arange(2 * first, 2 * stop)
        sources, sex = 2 * pedigree.parents[first:stop].ravel() + [[0], [1]], made % 2
        sources[1] -= sex * x_linked
        yield made, sources, sex
    # A founding male keeps either of his genomes, with no crossover, as a father on the X has none.
    males = 2 * np.flatnonzero(pedigree.male[: pedigree.founders] & x_linked)
    yield males, males + np.array([[0], [1]]), np.ones(len(males), int)


def _traced(pedigree: Pedigree, t: int, x_linked: bool, fractions: Array, linked: bool) -> Origins:
    from scipy.sparse import csr_array

    sampled, cases = pedigree.genomes(t, x_linked), len(fractions)
    one = np.zeros(2 * len(pedigree.ids))
    one[sampled] = 1 / len(sampled)
    own = one * linked  # the chance of both in a sampled genome that has not been left yet
    held, rest = np.zeros(0, int), np.zeros((0, 0, cases))
    for made, sources, sex in _meioses(pedigree, x_linked):
        reached = one[made] > 0
        made, sources, sex = made[reached], sources[:, reached], sex[reached]
        moving, is_held = np.isin(held, made), np.isin(made, held)
        together = np.outer(own[made] if linked else one[made] ** 2, np.ones(cases))
        together[is_held] += np.einsum("iic->ic", rest)[moving]
        after = np.union1d(held[~moving], sources)
        targets = np.tile(held, (2, 1))
        targets[:, moving] = sources[:, is_held]
        entries = np.searchsorted(after, targets).ravel(), np.tile(np.arange(len(held)), 2)
        step = csr_array((np.full(2 * len(held), 0.5), entries), (len(after), len(held)))
        for _ in range(2):
            flat = step @ rest.reshape(len(held), rest.shape[1] * cases)
            rest = flat.reshape(len(after), rest.shape[1], cases).swapaxes(0, 1)
        # Two alleles of one genome stay together more often than two that choose independently.
        excess, places = (
            together * (1 - 2 * fractions[:, sex].T) / 4,
            np.searchsorted(after, sources),
        )
        for a in range(2):
            for b in range(2):
                more = own[made, None] / 4 + (excess if a == b else -excess)
                np.add.at(rest, (places[a], places[b]), more)
        halves, one[made], own[made], held = one[made] / 2, 0, 0, after
        for source in sources:
            np.add.at(one, source, halves)
    one, own = one[: 2 * pedigree.founders], own[: 2 * pedigree.founders]
    both = np.tile(np.diag(own) if linked else np.outer(one, one), (cases, 1, 1))
    both[:, held[:, None], held] += np.moveaxis(rest, 2, 0)
    return Origins(one, both)


def origins(
    pedigree: Pedigree, t: int, x_linked: bool, fractions: Array, linked: bool = False
) -> Iterator[Origins]:
    """Of two alleles of generation `t`, for a few of the cases at a time.

    `fractions[case, sex]` are the recombination fractions between their sites. The two are drawn
    independently or, if `linked`, from one genome.
    """
    step = max(1, _VALUES // widest(pedigree) ** 2)
    for first in range(0, len(fractions), step):
        yield _traced(pedigree, t, x_linked, fractions[first : first + step], linked)


def mean_junctions(pedigree: Pedigree, t: int, x_linked: bool, fractions: Array) -> float:
    """Of a genome of generation `t`, from the links' `fractions[sex, link]`.

    A link's chance of a junction is a polynomial in those, of at most the pedigree's depth. So its
    values at Chebyshev's points give it for every link.
    """
    from numpy.polynomial.chebyshev import chebpts1, chebvander

    if not fractions.any():
        return 0.0
    is_alike = np.array_equal(*fractions)
    tops = fractions.max(axis=1) * [1, not is_alike]
    degrees = [(len(pedigree.layers) - 2) * bool(top) for top in tops]
    nodes = [chebpts1(degree + 1) for degree in degrees]
    grid = np.meshgrid(*((x + 1) / 2 * top for x, top in zip(nodes, tops, strict=True)))
    cases = np.column_stack([each.T.ravel() for each in grid])[:, [0, 0 if is_alike else 1]]
    found = origins(pedigree, t, x_linked, cases, linked=True)
    apart = np.concatenate([1 - np.einsum("cii->c", each.both) for each in found])
    left, right = (np.linalg.inv(chebvander(x, len(x) - 1)) for x in nodes)
    coefficients, total = left @ apart.reshape(len(left), -1) @ right.T, 0.0
    for part in np.array_split(fractions, 1 + fractions.size // 2**17, axis=1):
        x, y = 2 * part / np.maximum(tops, 1e-300)[:, None] * (tops > 0)[:, None] - 1
        total += np.sum(chebvander(x, degrees[0]).T @ chebvander(y, degrees[1]) * coefficients)
    return max(float(total), 0.0)
