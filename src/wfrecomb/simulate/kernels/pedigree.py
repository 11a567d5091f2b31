"""Forward populations without types: the paper's step (F1)."""

from typing import NamedTuple

import numpy as np

from wfrecomb.jit import kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.kernels.links import distances, link_at
from wfrecomb.simulate.kernels.philox import Bits, below, new_stream, start, uniform
from wfrecomb.simulate.streams import Block


class Pedigrees(NamedTuple):
    """Arrays over [replicate, time, individual], then over sites or links."""

    founder: Array
    crossover: Array  # whether the individual was pieced together at the link
    parent: Array  # in the generation before; -1 for founders


@kernel
def _evolve(
    key: Bits,
    first: int,
    distance: Array,
    times: Array,
    state: Array,
    stream: Array,
    out: Pedigrees,
) -> None:
    """A site's state is twice its founder, plus 1 if the link before it is a crossover."""
    parents, children = state[0], state[1]
    N, sites = parents.shape
    for replicate in range(len(out.founder)):
        start(stream, key, first + replicate, 0)
        for child in range(N):
            for site in range(sites):
                parents[child, site] = 2 * child
        now = 0
        for when in range(len(times)):
            while now < times[when]:
                now += 1
                for child in range(N):
                    left = right = below(stream, N)
                    link, u = sites - 1, uniform(stream)
                    if u < distance[-1]:
                        link = link_at(distance, 0, sites - 1, u / distance[-1])
                        right = below(stream, N)
                    for site in range(sites):
                        parent = left if site <= link else right
                        children[child, site] = parents[np.uint64(parent), site] | (
                            site == link + 1
                        )
                        if now == times[when]:
                            out.parent[replicate, when, child, site] = parent
                parents, children = children, parents
            for child in range(N):
                for site in range(sites):
                    out.founder[replicate, when, child, site] = parents[child, site] >> 1
                for link in range(sites - 1):
                    out.crossover[replicate, when, child, link] = parents[child, link + 1] & 1


def run(model: Model, N: int, times: Array, block: Block) -> Pedigrees:
    shape, sites = (len(block), len(times), N), model.n + 1
    out = Pedigrees(
        np.zeros((*shape, sites), dtype=np.int32),
        np.zeros((*shape, sites - 1), dtype=bool),
        np.full((*shape, sites), -1, dtype=np.int32),
    )
    state, key = np.zeros((2, N, sites), dtype=np.int32), block.key("pedigree", model, N)
    _evolve(key, block.start, distances(model.rho), times, state, new_stream(), out)
    return out
