"""The covariance of the fluctuations under any crossover law and ploidy.

It is carried in an orthogonal basis: products of one function for each site, which is 1 or a
contrast of its alleles. A meiosis only shares such a product's factors between the two parents, so
the Jacobian is sparse there, and the diploids' term is a sum over two such splits.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from wfrecomb.jit import kernel
from wfrecomb.model import Array, Model
from wfrecomb.theory.infinite.dynamics import phi
from wfrecomb.theory.meiosis.patterns import Splits, variable_sites

_LANES = 32  # splits that are paired with every other at once


def _helmert(alleles: int) -> Array:
    """Orthogonal rows with a mean square of 1, of which the first is constant."""
    rows = np.tri(alleles, k=-1) - np.diag(np.arange(alleles))
    rows[0] = 1
    return np.asarray(rows / np.sqrt((rows**2).mean(axis=1, keepdims=True)))


def _transformed(bases: Sequence[Array], columns: Array) -> Array:
    shape, before = columns.shape, 1
    for basis in bases:
        columns = basis @ columns.reshape(before, len(basis), -1)
        before *= len(basis)
    return columns.reshape(shape)


def _both_sides(bases: Sequence[Array], symmetric: Array) -> Array:
    return _transformed(bases, _transformed(bases, symmetric).T)


@kernel
def _pair_splits(
    some: Splits, every: Splits, spread: Array, first: Array, second: Array, out: Array
) -> None:
    """Add Σ chance chance' spread[first, first'] spread[second, second'] to a lower triangle."""
    total = first[-1]
    for base in range(0, len(some.whole), _LANES):
        wholes = some.whole[base : base + _LANES]
        for lane in range(len(wholes)):
            split = base + lane
            for x in range(wholes[-1] + 1):
                first[x, lane] = some.chance[split] * spread[some.first[split], x]
                second[x, lane] = spread[some.second[split], x]
        for split in range(len(every.whole)):
            whole, chance = every.whole[split], every.chance[split]
            if whole > wholes[-1]:
                break
            u, v = first[every.first[split]], second[every.second[split]]
            for lane in range(len(total)):
                total[lane] += chance * u[lane] * v[lane]
            if split + 1 == len(every.whole) or every.whole[split + 1] != whole:
                for lane in range(len(wholes)):
                    out[wholes[lane], whole] += total[lane]
                for lane in range(len(total)):
                    total[lane] = 0.0


def _pairing_term(splits: Splits, spread: Array) -> Array:
    """2 E k kᵀ: what the chance pairing of genomes adds, given one genome's covariance."""
    proper = (splits.first > 0) & (splits.second > 0)
    every = Splits(*(column[proper] for column in splits))
    # Exchanging the parents in both splits gives the same term.
    some = Splits(*(column[every.first > every.second] for column in every))
    (first, second), out = np.zeros((2, len(spread) + 1, _LANES)), np.zeros_like(spread)
    _pair_splits(some, every, spread, first, second, out)
    return np.asarray(4 * (np.tril(out) + np.tril(out, -1).T))


def _multinomial(p: Array) -> Array:
    return np.asarray(np.diag(p.ravel()) - np.outer(p, p))


def covariances_by_contrasts(model: Model, p: Array) -> Iterator[tuple[Array, Array]]:
    """C_t and p_t for t = 1, 2, ..."""
    from scipy.sparse import csr_array

    sites = variable_sites(p.shape)
    shape = [p.shape[site] for site in sites]
    splits, bases = Splits.of(model.marginal(sites), shape), list(map(_helmert, shape))
    inverses = [basis.T / len(basis) for basis in bases]
    covariance, spread = np.zeros((p.size, p.size)), _both_sides(bases, _multinomial(p))
    while True:
        means = _transformed(bases, p.ravel())
        # The constant function has no variance, and an error in it would grow.
        slopes = 2 * splits.chance * means[splits.second] * (splits.first > 0)
        jacobian = csr_array((slopes, (splits.whole, splits.first)), covariance.shape)
        covariance = jacobian @ (jacobian @ covariance).T
        if model.ploidy == 2:
            covariance += _pairing_term(splits, spread)
        p = phi(model, p)
        spread = _both_sides(bases, _multinomial(p))
        covariance += spread
        yield _both_sides(inverses, covariance), p
